"""The options that choose a filter."""

from argparse import ArgumentParser, Namespace
from typing import Any


def add_algorithm_options(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--algorithm",
        default="krr_apsp",
        help="krr_apsp (default), cgrrf, matched_filter, nlms or rls",
    )
    parser.add_argument("--variant", help="of krr_apsp: robust (default) or paper")


def filter_options(options: Namespace) -> dict[str, Any]:
    return {"variant": options.variant} if options.variant else {}
