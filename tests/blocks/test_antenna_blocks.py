"""Sources, receivers and meters with several antennas and a margin."""

import numpy as np
import pytest
from gnuradio import blocks, dscdma, gr
from gnuradio.dscdma.blocks.link import AirSimulation, Simulation
from gnuradio.dscdma.dsp.simulation.study import parse_study
from support.flowgraphs import run, stored
from support.signals import noise


def test_receivers_with_different_windows_share_a_source():
    drawn = dict.fromkeys(("delay", "phase", "direction"), "random") | {"amplitude": 3}
    windows = [{"antennas": 1}, {"antennas": 1, "margin": 15}, {"antennas": 2, "margin": 2}, {}]
    receivers = [
        {"name": f"r{k}", "algorithm": "rls", "training_length": 400, **window}
        for k, window in enumerate(windows)
    ]
    users = [{}, *[drawn] * 10, drawn | {"amplitude": 0.1, "join": 1000}]
    study = {"users": users, "antennas": 3, "symbols": 3000, "receivers": receivers}
    run(link := Simulation(parse_study(study), 100, 1000))
    last = [meter.stretches()[-1] for meter in link.meters]
    assert np.all(np.diff([row["bound_db"] for row in last]) > 1)
    for row in last:
        assert row["start"] == 1000
        assert row["sinr_db"] == pytest.approx(row["exact_sinr_db"], abs=0.5)
        assert 0 < row["bound_db"] - row["exact_sinr_db"] < 1


def test_a_wrong_vector_length_is_told_with_the_right_one():
    source, receiver = dscdma.cdma_source(antennas=2, margin=3), dscdma.nlms_receiver("gold5:3")
    with pytest.raises(ValueError, match="vectors of 74, for 2 antennas of 31 . 2·3.*of 31, for 1"):
        gr.top_block().connect(source, receiver)


def test_another_layout_of_the_same_size_is_named(capfd):
    flowgraph, meter = gr.top_block(), dscdma.link_meter()
    source = dscdma.cdma_source(antennas=3, symbols=300)
    flowgraph.connect(source, dscdma.nlms_receiver("gold5:3", margin=31), meter)
    run(flowgraph)
    assert "bound_db" not in meter.result()
    assert "the source has antennas=3" in "".join(capfd.readouterr())


def test_a_change_to_one_antenna_voids_the_exact_sinr():
    flowgraph, meter = gr.top_block(), dscdma.link_meter()
    source = dscdma.scenario_source(antennas=2, symbols=300)
    turn = blocks.multiply_const_vcc([1] * 31 + [1j] * 31)
    flowgraph.connect(source, turn, dscdma.nlms_receiver("gold5:3", antennas=2), meter)
    run(flowgraph)
    assert np.isnan(meter.result().get("exact_sinr_db", np.nan))


def test_the_pattern_needs_no_simulated_source():
    d = dscdma.training_symbols(0, 1200)
    u = np.outer(d, np.kron([1, 1j], dscdma.spreading_code("gold5:3")))  # from 30°
    u += 0.3 * noise(np.random.default_rng(0), u.size).reshape(u.shape)
    flowgraph, meter, reports = gr.top_block(), dscdma.link_meter(), blocks.message_debug()
    source = blocks.vector_source_c(u.ravel(), False, 62)
    flowgraph.connect(source, dscdma.rls_receiver("gold5:3", antennas=2), meter)
    flowgraph.msg_connect(meter, "report", reports, "store")
    run(flowgraph)
    last = [report for report in stored(reports) if "pattern" in report][-1]
    assert np.argmax(last["pattern"]) - 90 == pytest.approx(30, abs=3) and "directions" not in last


def test_the_modelled_radios_carry_every_antenna():
    jammers = [{"bandwidth": 1, "amplitude": 10, "direction": 40}]
    receivers = [{"algorithm": "rls", "margin": 1}]
    study = {"users": [{}], "jammers": jammers, "antennas": 2, "receivers": receivers}
    run(link := AirSimulation(parse_study(study | {"symbols": 4000}), 100, 1000))
    assert link.meters[0].result()["sinr_db"] > 14  # one antenna has −2 dB
