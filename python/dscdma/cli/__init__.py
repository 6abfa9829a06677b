"""The `dscdma` command. Each subcommand imports what it needs only when it runs."""

import argparse
import io
import os
import re
import signal
import sys
import textwrap
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from .. import __version__
from ..errors import AlgorithmError, BlockError
from ..text import escaped
from .console import say, warn
from .examples import EXAMPLES

_MISTAKE, _FAILURE, _INTERRUPTED = 2, 1, 130


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviated flag that works today would break when another flag is added.
        super().__init__(
            allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **settings
        )
        self._negative_number_matcher = re.compile(r"^-\.?\d")  # or -1e6 is taken for a flag

    def error(self, message: str) -> NoReturn:
        super().error(escaped(message))

    def flags(self) -> dict[str, str]:
        """By the names of the Python arguments that they become."""
        flags = {
            each.dest: each.option_strings[-1] for each in self._actions if each.option_strings
        }
        return flags | ({"sample_rate": flags["rate"]} if "rate" in flags else {})


def _epilog(examples: Sequence[str]) -> str:
    return "\n  ".join(["examples:", *examples])


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="dscdma",
        description="Adaptive DS-CDMA receivers",
        epilog=_epilog(["dscdma demo", "dscdma simulate --help"]),
    )
    parser.add_argument("--version", action="version", version=f"gr-dscdma {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, examples in EXAMPLES.items():
        module = import_module(f".{name}", __name__)
        command = commands.add_parser(
            name,
            help=module.__doc__,
            description=textwrap.fill(module.__doc__ or "", 78),
            epilog=_epilog(examples),
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run, flags=command.flags())
    return parser


def _fail(message: object, status: int) -> int:
    text = str(message)  # only a user's own traceback has several lines
    say(f"dscdma: {text if isinstance(message, AlgorithmError) else escaped(text)}")
    return status


def _as_typed(error: ValueError, flags: dict[str, str]) -> object:
    """The checks name a Python argument, which the user gave as an option."""
    name, must, rest = str(error).partition(" must ")
    return f"{flags[name]}{must}{rest}" if name in flags else error


def _run(options: argparse.Namespace) -> int | None:
    if not getattr(options, "plugin", None):
        return options.run(options)
    from .plugin_guard import guarded

    with guarded():
        return options.run(options)


def main(arguments: Sequence[str] | None = None) -> int:
    # The matrices here are small: BLAS threads would only fight the flowgraph's and the workers'.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("GR_CONF_LOG_LOG_FILE", "stderr")  # standard output is for results
    options = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")  # a name must never cost the results
    warnings.showwarning = lambda message, *_, **__: warn(message)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that partial files are removed
    try:
        status = _run(options) or 0
        sys.stdout.flush()
        return status
    except ValueError as error:
        return _fail(_as_typed(error, options.flags), _MISTAKE)
    except BlockError as error:  # the block has printed its traceback
        return _fail(error, _MISTAKE if isinstance(error.__cause__, AlgorithmError) else _FAILURE)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        mistakes = (
            FileNotFoundError,
            FileExistsError,
            IsADirectoryError,
            NotADirectoryError,
            PermissionError,
        )
        reason = f"{error.filename}: {error.strerror}" if error.filename else error
        return _fail(reason, _MISTAKE if isinstance(error, mistakes) else _FAILURE)
    except ImportError as error:
        return _fail(
            f"{sys.executable} cannot run this: {error}. `dscdma doctor` gives the fix", _FAILURE
        )
    except KeyboardInterrupt:
        return _fail("interrupted", _INTERRUPTED)
