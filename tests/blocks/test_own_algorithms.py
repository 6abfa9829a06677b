"""A plain class in flowgraphs and studies."""

import numpy as np
import pytest
from gnuradio import blocks, dscdma, gr
from gnuradio.dscdma.errors import AlgorithmError, BlockError
from support.flowgraphs import post, run, stored, through
from support.own_algorithms import Faulty, Lms, OncePerCall, Tapless, Unconjugated
from support.signals import draw, others

USERS = [{"code": "gold5:3", "name": "me", "phase": 0.5}, *others(1, 6, name="A")]
_, U, D = draw(USERS, 600)


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
def test_it_trains_decides_and_skips_bad_symbols_as_ours_does(modulation):
    _, u, d = draw(USERS, 600, modulation=modulation, snr_db=20)
    u[100:110], u[200, 3], u[400] = 0, np.nan, np.inf
    shared = {"training_length": 300, "modulation": modulation}
    own = through(dscdma.custom_receiver(Lms, "gold5:3", pace=0.2, **shared), u)[0]
    ours = through(dscdma.nlms_receiver("gold5:3", step=0.2, **shared), u, d)[0]
    np.testing.assert_allclose(own, ours, atol=1e-4)


def test_the_cut_of_the_stream_changes_nothing_even_if_the_class_would_mind():
    whole, cut = (
        through(dscdma.custom_receiver(OncePerCall, "gold5:3"), U, D, most=most)[0]
        for most in (None, 7)
    )
    assert np.array_equal(whole, cut) and whole.all()


def test_freeze_and_reset():
    post(block := dscdma.custom_receiver(Lms, "gold5:3"), "command", "freeze")
    code = dscdma.spreading_code("gold5:3")
    np.testing.assert_allclose(through(block, U, D)[0], U @ code, atol=1e-5)
    block.set_freeze(False)
    first = through(block, U, D)[0]
    block.reset()
    assert np.array_equal(through(block, U, D)[0], first)
    with pytest.raises(ValueError, match="Tapless has no taps"):
        dscdma.custom_receiver(Tapless, "gold5:3", freeze=True)


def last_report(receiver):
    flowgraph, meter, store = gr.top_block(), dscdma.link_meter(), blocks.message_debug()
    flowgraph.connect(dscdma.cdma_source(USERS, symbols=1100), receiver, meter)
    flowgraph.msg_connect(meter, "report", store, "store")
    run(flowgraph)
    return stored(store)[-1]


def test_taps_give_the_exact_sinr_the_bound_and_the_powers(capfd):
    ours = last_report(dscdma.nlms_receiver("gold5:3"))
    own, tapless = (last_report(dscdma.custom_receiver(k, "gold5:3")) for k in (Lms, Tapless))
    for key in ("sinr_db", "exact_sinr_db", "bound_db"):
        assert own[key] == pytest.approx(ours[key], abs=1e-3)
    assert own["powers"]["A"] == pytest.approx(ours["powers"]["A"], abs=0.01)
    assert own["receiver"] == "Lms" and tapless["sinr_db"] == own["sinr_db"]
    assert not {"exact_sinr_db", "powers"} & tapless.keys() and not "".join(capfd.readouterr())


def test_taps_that_do_not_give_the_output_give_no_exact_sinr():
    with pytest.warns(UserWarning, match="conjugate"):
        assert "exact_sinr_db" not in last_report(dscdma.custom_receiver(Unconjugated, "gold5:3"))


FAULTS = {
    "raise": r"raised IndexError\nTraceback.*\n.*own_algorithms.py.*\n.*the user's own line",
    "exit": "raised SystemExit",
    "shape": r"shape \(1, 31\) for u.*\n.*own_algorithms.py",
    "none": "returned None",
    "nan": "nan.* after 150 symbols",
    "taps": r"taps of shape \(30,\)",
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_told_in_the_users_terms(fault, capfd):
    receivers = [{"algorithm": Faulty, "fault": fault}]
    with pytest.raises(AlgorithmError, match=FAULTS[fault]) as told:
        dscdma.monte_carlo({"users": USERS, "receivers": receivers}, 1)
    with pytest.raises(BlockError, match="Faulty"):
        last_report(dscdma.custom_receiver(Faulty, "gold5:3", fault=fault))
    assert str(told.value) in capfd.readouterr().err and "/dscdma/" not in str(told.value)


@pytest.mark.parametrize(
    "algorithm, options, reason",
    [
        (Lms, {"pase": 1}, "did you mean 'Pace'"),
        (Tapless, {"pase": 1}, "(?s)__init__ raised TypeError.*pase"),
        (Lms(np.ones(3)), {}, "the class Lms, not an instance"),
        (dict, {}, "needs a method process"),
        ("Mine", {}, "must be one of"),
    ],
)
def test_mistakes_are_refused_at_construction(algorithm, options, reason):
    with pytest.raises(ValueError, match=reason):
        dscdma.custom_receiver(algorithm, "gold5:3", **options)


@pytest.mark.parametrize("settings", [{}, {"real": True}, {"modulation": "qpsk"}])
def test_a_study_sweeps_its_options_and_finds_what_it_finds_for_ours(settings):
    receivers = [{"algorithm": Lms}, {"algorithm": Tapless, "Pace": 1}, {"algorithm": "nlms"}]
    scenario = {"users": USERS, "symbols": 400, "snr_db": 6, "receivers": receivers, **settings}
    own, tapless, ours = dscdma.monte_carlo(scenario, 2, sweep={"Pace": [0.2], "step": [0.2]}).rows
    assert own == pytest.approx(ours | {"receiver": "Lms"}, abs=1e-3)
    assert (tapless["exact_sinr_db"], tapless["sinr_db"]) == (None, own["sinr_db"])


class Hinge:
    """Its `margin` is not a number of chips."""

    def __init__(self, signature, margin=0.25):
        self.taps = margin * signature

    def process(self, u, d=None):
        return u @ self.taps.conj()


@pytest.mark.parametrize("options, gain", [({}, 0.25), ({"margin": 0.5}, 0.5)])
def test_a_class_keeps_an_option_of_its_own_called_margin(options, gain):
    output = through(dscdma.custom_receiver(Hinge, "gold5:3", **options), U)[0]
    np.testing.assert_allclose(output, gain * U @ dscdma.spreading_code("gold5:3"), atol=1e-5)
    scenario = {"users": USERS, "symbols": 300, "receivers": [{"algorithm": Hinge} | options]}
    assert dscdma.monte_carlo(scenario, 1).rows[0]["bits"] == 300


def test_packet_receivers_refuse_a_wider_window():
    with pytest.raises(ValueError, match="one stream"):
        dscdma.packet_receiver("gold5:3", antennas=2)
