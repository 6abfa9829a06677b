"""Only that the benchmarks run: speed is never asserted."""

import json

import pytest
from gnuradio.dscdma.benchmarks import SECTIONS
from support.commands import dscdma


@pytest.mark.slow
def test_every_section_reports_rates():
    sections = json.loads(dscdma("bench", "--repeats", 1, "--json").stdout)
    assert list(sections) == list(SECTIONS) and all(
        row["rate"] > 0 and row["ratio"] > 0 for rows in sections.values() for row in rows
    )
