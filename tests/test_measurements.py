"""Every study behind the manual's tables runs, briefly, and its rows and columns differ.

The endurance run has its test in blocks/test_runtime.py.
"""

import re
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest
from support.paths import ROOT, shared

import measurements
from measurements.__main__ import _TABLES

RECORDING = "recordings/gps_4msps_ci8.bin"
SIZES = {
    "anywhere": {"_RUNS": 2, "_WIDE_RUNS": 1, "STRETCH": 200},
    "receivers": {"_RUNS": 1, "_ERROR_RUNS": 8},
    "own_decisions": {"_RUNS": 1, "_JOIN_RUNS": 2, "_SYMBOLS": 950},
    "own_data": {
        **{"_RUNS": 1, "_SYMBOLS": 600, "_FADES": 1, "_FADING_SYMBOLS": 1500},
        **{"_DRAWS": 1, "_FRAMES": 1, "_LINK_CASES": [(0, 0, 0, 0), (20, 1, 10, 0)]},
    },
    "near_far": {"_RUNS": 1, "_SYMBOLS": 800},
    "mobile": {"_SEEDS": 1, "_PACKETS": 12},
    "capacity": {"_RUNS": 1, "_TRAINING": 200, "_WINDOWS": ((1, 0), (2, 4))},
    "antennas": {"_RUNS": 1, "_SYMBOLS": 1500},
    "wifi": {"received": partial(measurements.wifi.received, frames=2)},
    "excision": {"_PACKETS": 1, "_GPS_CASES": [("five tones", 40)]},
    "diagnosis": {"_DRAWS": 1},
    "gps_jamming": {"_SATELLITES": ("gps:26",)},
    "packet_errors": {"_DRAWS": 1, "_PACKETS": 1},
    "gateway": {"_SEEDS": 1, "_PACKETS": 2, "_PANELS": dict.fromkeys("ab", ((12, 35), (2, 8)))},
}
# So few runs give many equal counts of packets or of lost runs. These tables hold decibels.
DISTINCT = {"tracking", "ablation", "channels", "rivals", "moving", "moving-ablation", "capacity"}


@pytest.fixture
def executor(monkeypatch):
    for module, sizes in SIZES.items():
        for name, size in sizes.items():
            monkeypatch.setattr(f"measurements.{module}.{name}", size)
    with ThreadPoolExecutor(1) as threads:
        yield threads


def cells(rows):
    """Without the labels in the first column."""
    assert rows and all(row.keys() == rows[0].keys() for row in rows)
    table = [tuple(map(str, row.values()))[1:] for row in rows]
    assert not re.search(r"\b(nan|inf)\b", str(table))
    return table


@pytest.mark.parametrize("name", _TABLES)
@pytest.mark.slow
def test_table(name, executor):
    table = cells(_TABLES[name](executor))
    assert len(set(table)) > 1
    if name in DISTINCT:
        assert len(set(table)) == len(table), "two rows are the same"
        assert len(set(zip(*table))) == len(table[0]), "two columns are the same"


@pytest.mark.parametrize("module", ["packet_errors", "gateway"])
@pytest.mark.slow
def test_table_with_a_plot(module, executor, tmp_path):
    assert len(set(cells(getattr(measurements, module).measure(executor, tmp_path / "a.png")))) > 1
    assert (tmp_path / "a.png").stat().st_size > 10_000


@pytest.mark.slow
def test_tables_from_a_recording(executor):
    assert len(set(cells(measurements.excision.on_gps(executor, shared(RECORDING))))) == 2
    assert len(set(*cells(measurements.gps_jamming.measure(shared(RECORDING))))) == 3


def test_the_manual_names_only_studies_that_exist():
    pages = "".join(page.read_text() for page in (ROOT / "docs").rglob("*.md"))
    others = {"packets", "gateway", "jamming", "excision", "endurance"}
    assert set(re.findall(r"\./run measure ([a-z-]+)", pages)) == _TABLES.keys() | others
