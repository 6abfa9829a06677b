"""What an editor, a type checker and `help` can see."""

import inspect
import pydoc
import shutil
import sys

import pytest
from gnuradio import dscdma
from gnuradio.dscdma.blocks.receivers import RECEIVERS
from gnuradio.dscdma.dsp.filters.catalog import FILTERS
from support.commands import execute
from support.paths import ROOT


@pytest.mark.parametrize("algorithm", RECEIVERS)
def test_help_shows_every_option_with_the_filters_own_default(algorithm):
    block = RECEIVERS[algorithm]
    shown, text = inspect.signature(block).parameters, pydoc.plain(pydoc.render_doc(block))
    for name, option in inspect.signature(FILTERS[algorithm]).parameters.items():
        assert shown[name].default == option.default and f"{name}:" in text


def test_an_option_may_still_be_spelled_in_any_case():
    assert dscdma.krr_apsp_receiver("gold5:3", Variant="Paper", RANK=3).taps().shape == (31,)


def test_a_type_checker_knows_the_names_and_their_arguments(tmp_path):
    shutil.copytree(
        ROOT / "python/dscdma",
        tmp_path / "gnuradio/dscdma",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    program = """from gnuradio import dscdma
dscdma.krr_apsp_receiver("gold5:3", rank=5)
dscdma.krr_apsp_receiver("gold5:3", rank="5")
dscdma.krr_apsp_reciever
"""
    flags = ["--no-site-packages", "--ignore-missing-imports", "--follow-imports=silent"]
    said = execute(
        sys.executable, "-m", "mypy", *flags, "-c", program, cwd=tmp_path, status=1
    ).stdout
    assert [line.split(":")[1] for line in said.splitlines() if ": error:" in line] == ["3", "4"]
