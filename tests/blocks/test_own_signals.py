"""The spreader, and the source that takes plain settings."""

import numpy as np
import pytest
from gnuradio import blocks, dscdma, gr
from gnuradio.dscdma.blocks.running import run_to_end
from gnuradio.dscdma.dsp.simulation.channel import Channel
from gnuradio.dscdma.dsp.simulation.study import load_study
from support.paths import EXAMPLES


def output_of(length, *chain):
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c(length)
    flowgraph.connect(*chain, sink)
    run_to_end(flowgraph, 30)
    return np.reshape(sink.data(), (-1, length))


@pytest.mark.parametrize("code", ["gold5:3", "gps:26", [3, -4], [2]])
def test_spreader(code):
    symbols = dscdma.training_symbols(1, 701) * (1 + 0.5j)
    chips = dscdma.spreading_code(code) if isinstance(code, str) else code / np.linalg.norm(code)
    spread = output_of(len(chips), blocks.vector_source_c(symbols), dscdma.spreader(code))
    np.testing.assert_allclose(spread, np.outer(symbols, chips), atol=1e-6)


def test_interferers_have_their_power_for_their_time():
    group = dscdma.interferers(2, 20, join=1000, leave=3000)
    source = dscdma.scenario_source("gold6:3", group, snr_db=100, symbols=4000)
    energy = (np.abs(output_of(63, source)) ** 2).sum(1)
    means = [stretch.mean() for stretch in np.split(energy, [1000, 3000])]
    assert means == pytest.approx([1, 201, 1], rel=0.03)


def test_a_scenario_file_plays_as_it_does_elsewhere():
    scenario = load_study(path := EXAMPLES / "tour.yml").scenario
    source = dscdma.scenario_source(
        scenario.users[0].code, path=path, seed=scenario.seed, symbols=3100
    )
    np.testing.assert_allclose(output_of(31, source), Channel(scenario).chips(0, 3100), atol=1e-4)


def test_a_files_users_follow_the_family_of_the_code():
    source = dscdma.scenario_source("gold7:3", path=EXAMPLES / "dynamic.yml", symbols=5)
    assert output_of(127, source).shape == (5, 127)


def test_pacing_asks_to_sleep_until_each_batch_is_due_and_changes_no_chip(monkeypatch):
    slept = [0.0]
    clock = {"monotonic": lambda: 100 + sum(slept), "sleep": slept.append}
    monkeypatch.setattr("gnuradio.dscdma.blocks.scenario_source.time", type("Clock", (), clock))
    paced, free = (
        output_of(31, dscdma.scenario_source(symbols=2000, symbol_rate=rate))
        for rate in (500, None)
    )
    assert sum(slept) == pytest.approx(4) and max(slept) == pytest.approx(0.04)
    np.testing.assert_array_equal(paced, free)


@pytest.mark.parametrize(
    "make, cause",
    [
        (lambda: dscdma.interferers(-1), "count"),
        (lambda: dscdma.interferers(1, join=5, leave=5), "leave"),
        (lambda: dscdma.scenario_source("gold5"), "is a family"),
        (lambda: dscdma.scenario_source("gold5:3", 3), r"dscdma.interferers\(3\)"),
        (lambda: dscdma.scenario_source("gold5:3", dscdma.interferers(40)), "only 33 codes"),
        (lambda: dscdma.scenario_source(symbol_rate=0), "symbol_rate"),
        (lambda: dscdma.spreader([0, 0]), "not all zero"),
    ],
)
def test_refusals(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
