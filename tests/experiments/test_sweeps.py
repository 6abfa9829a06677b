"""What a sweep can vary, and the curves and plots that come of a study."""

import csv
import json

import matplotlib
import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.dsp.simulation.study import parse_study
from gnuradio.dscdma.experiments.sweeps import Sweep
from matplotlib.figure import Figure
from scipy.special import ndtr
from support.commands import figures

RECEIVERS = [{"name": "a.b", "algorithm": "nlms"}, {"name": "plain", "algorithm": "lms"}]
PAIR = {"users": [{"code": "gold5:3"}, {"name": "B"}], "jammers": [{}], "receivers": RECEIVERS}
TOLD = {
    "users": [{}, {}],
    "snr_db": 3,
    "symbols": 40,
    "receivers": [RECEIVERS[0], {"algorithm": "rake"}],
}


def varied(**point):
    return Sweep(parse_study(PAIR), {key: [value] for key, value in point.items()}).studies[0]


@pytest.mark.parametrize(
    "text, values",
    [
        ("0:2:10", [0, 2, 4, 6, 8, 10]),
        ("1:3, 7", [1, 2, 3, 7]),
        ("0:0.1:0.3", [0, 0.1, 0.2, 0.3]),
        ("5:-5:-6,1e1", [5, 0, -5, 10]),
        ("10:10:30", [10, 20, 30]),  # which YAML reads as a number in base 60
    ],
)
def test_ranges(text, values):
    assert Sweep(parse_study(PAIR), {"snr_db": text}).points == [{"snr_db": v} for v in values]


@pytest.mark.parametrize(
    "key, field, expected",
    [
        ("doppler", "doppler", [0.25, 0.25]),
        ("Interferers.Doppler", "doppler", [0, 0.25]),
        ("user 1.phase", "phase", [0.25, 0]),
        ("amplitude", "amplitude", [1, 0.25]),
        ("users.delay", "delay", [0.25, 0.25]),
    ],
)
def test_a_users_key_sets_those_that_it_names(key, field, expected):
    assert [vars(user)[field] for user in varied(**{key: 0.25}).scenario.users] == expected


def test_other_keys():
    study = varied(**{"a.b.step": 0.5, "step": 0.1, "duty": 0.5, "symbols": 77, "real": True})
    assert [each.options["step"] for each in study.receivers] == [0.5, 0.1]
    assert (study.scenario.jammers[0].duty, study.symbols) == (0.5, 77)
    assert study.receivers[0].options["dtype"] == "float32"
    assert [jammer.duty for jammer in varied(duty=0.5, jammers=2).scenario.jammers] == [0.5, 0.5]
    for point, codes in (
        ({"code_length": 127, "users": 3}, ["gold7:3", "gold7", "gold7"]),
        ({"code_length": 10, "code": "random31:2"}, ["random10:2", "random10"]),
    ):
        assert [user.code for user in varied(**point).scenario.users] == codes


def test_a_class_keeps_an_option_that_is_named_like_a_users_key():
    class Mine:
        def __init__(self, signature, delay=0):
            pass

        def process(self, u, d=None):
            pass

    study = parse_study(PAIR | {"receivers": [{"algorithm": Mine}]})
    (study,) = Sweep(study, {"delay": [4]}).studies
    assert (study.receivers[0].options["delay"], study.scenario.users[1].delay) == (4, 0)


@pytest.mark.parametrize(
    "sweep, reason",
    [
        ({"snr": [1]}, "did you mean 'snr_db'"),
        ({"plian.step": [1]}, "did you mean 'plain'"),
        ({"plain.rank": [1]}, "plain.step"),
        ({"step": [3]}, "step"),
        ({"step": 3}, "list"),
        ({"step": range(1001)}, "limit"),
        ({"snr_db": "0:0:5"}, "FIRST:STEP:LAST"),
        ({"snr_db": "0:10:2"}, "FIRST:STEP:LAST"),
        ({"snr_db": [1], "ebn0_db": [1]}, "sets the other"),
        ({"code_length": [32]}, "none has 32"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_run(sweep, reason):
    with pytest.raises(ValueError, match=reason):
        dscdma.monte_carlo(PAIR, sweep=sweep)


def test_at_one_ebn0_both_modulations_have_the_same_error_rate():
    sweep = {"ebn0_db": [4], "modulation": "bpsk,qpsk"}
    for row in dscdma.monte_carlo(TOLD | {"users": [{}]}, 1, sweep=sweep).rows:
        assert row["single_user_ber"] == pytest.approx(ndtr(-np.sqrt(2 * 10**0.4)))


def test_a_sweep_of_rank_says_what_it_means_and_gives_the_formula():
    receivers = [{"algorithm": "mmse"}, {"algorithm": "cgrrf"}, {}, {"algorithm": "decorrelator"}]
    scenario = {"users": [{"code": "random64", "count": 33}], "real": True, "snr_db": 10}
    scenario |= {"symbols": 2, "receivers": receivers}
    with pytest.warns(UserWarning, match="rank D means: for mmse.*for cgrrf.*for krr_apsp"):
        results = dscdma.monte_carlo(scenario, 20, sweep={"mmse.rank": [1, 2, None], "rank": [1]})
    assert results.rows[0]["large_system_db"] == pytest.approx(-10 * np.log10(0.1 + 0.5))
    for row in (row for row in results.rows if row["knows_channel"]):
        assert row["exact_sinr_db"] == pytest.approx(row["large_system_db"], abs=0.45)
    labels = [
        text.get_text() for text in results.plot(ax=Figure().subplots()).axes[0].legend_.texts
    ]
    assert {"mmse (knows the channel, D dimensions)", "large-system formula"} < set(labels)
    assert any(label.startswith("cgrrf (D + 1 dimensions") for label in labels)


def test_curves_at_one_symbol_are_the_means_over_the_draws(tmp_path):
    results = dscdma.monte_carlo(TOLD, 6, resolution=1)
    draws = [dscdma.draw(TOLD, run) for run in range(6)]
    soft = np.array([dscdma.Nlms(x.signature).process(x.chips, x.symbols) for x in draws])
    sent, curve = np.array([x.symbols for x in draws]), results.curves[0]["a.b"]
    np.testing.assert_allclose(
        10 ** (curve["mse_db"] / 10), np.mean(abs(sent - soft) ** 2, 0), 1e-4
    )
    np.testing.assert_allclose(curve["ber"], np.mean((soft * sent).real < 0, 0))
    coarse = dscdma.monte_carlo(TOLD, 6, resolution=20).curves[0]["a.b"]
    np.testing.assert_allclose(coarse["ber"], curve["ber"].reshape(2, 20).mean(1))
    probed = np.mean(10 ** (curve["exact_sinr_db"][::10].reshape(2, 2) / 10), 1)
    np.testing.assert_allclose(coarse["exact_sinr_db"], 10 * np.log10(probed), atol=1e-9)

    results.write_curves(tmp_path / "a.csv")
    results.write_curves(tmp_path / "a.json")
    lines = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    ours, rake = json.loads((tmp_path / "a.json").read_text())
    assert [float(line["mse_db"]) for line in lines] == ours["mse_db"] + rake["mse_db"]
    assert ours["mse_db"] == curve["mse_db"].tolist() and lines[-1]["knows_channel"] == "True"


def test_the_resolution_changes_no_count_and_hides_no_warning():
    stuck = {"algorithm": "nlms", "training_length": 0}
    scenario = {"users": [{"phase": 3.14}], "symbols": 200, "receivers": [stuck], "warmup": 33}
    usual, fine, coarse = (
        dscdma.monte_carlo(scenario, 5, resolution=n).rows for n in (None, 1, 200)
    )
    assert figures(usual) == figures(coarse) and "inverted" in usual[0]["warning"]
    assert (fine[0]["errors"], fine[0]["warning"]) == (usual[0]["errors"], usual[0]["warning"])


def test_pilots_are_never_counted_and_cost_a_told_detector_nothing(tmp_path):
    receivers = [{"algorithm": name, "training_length": 10} for name in ("rake", "rls")]
    scenario = {"users": [{"doppler": 0.01}], "snr_db": 3, "symbols": 100, "receivers": receivers}
    results = dscdma.monte_carlo(
        scenario | {"warmup": 0}, 2, sweep={"pilots": [0, 4]}, resolution=1
    )
    is_data = ~dscdma.draw(scenario | {"pilots": 4}).is_pilot & (np.arange(100) >= 10)
    assert [row["bits"] for row in results.rows] == [200, 200, 136, 136]
    without, with_pilots = (curves["rake"] for curves in results.curves)
    for key in ("ber", "mse_db"):
        np.testing.assert_equal(with_pilots[key], np.where(is_data, without[key], np.nan))
    assert np.isnan(results.curves[1]["rls"]["sinr_db"][~is_data]).all()


def test_a_row_gives_each_receivers_own_processor_time(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr("time.process_time", lambda: clock[0])

    class Costly:
        def __init__(self, signature):
            clock[0] += 1000

        def process(self, u, d=None):
            clock[0] += 0.25
            return u[:, 0]

    rows = dscdma.monte_carlo(TOLD | {"receivers": [{"algorithm": Costly}, RECEIVERS[0]]}, 2).rows
    assert [row["cpu_seconds_per_symbol"] for row in rows] == [0.25, 0]


@pytest.mark.parametrize("sweep", [None, {"snr_db": [0, 3]}])
def test_a_plot_obeys_the_user(sweep, tmp_path):
    from matplotlib import pyplot

    results = dscdma.monte_carlo(TOLD, 2, sweep=sweep)
    style = {"figure.figsize": (3.5, 2.5), "lines.linewidth": 3, "font.size": 6}
    with matplotlib.rc_context(style | {"axes.prop_cycle": "cycler(color='km')"}):
        figure = results.plot(panels="mse")
    (axes,), line = figure.axes, figure.axes[0].lines[0]
    assert figure is pyplot.gcf(), "which is what a notebook shows"
    pyplot.close(figure)
    assert figure.get_size_inches().tolist() == [3.5, 2.5] and axes.get_ylabel() == "MSE (dB)"
    assert (line.get_color(), line.get_linewidth(), axes.legend_.texts[0].get_size()) == ("k", 3, 6)
    assert "knows the channel" in axes.legend_.texts[1].get_text()
    figure = results.plot(tmp_path / "a.svg", size=(4, 5))
    assert figure.get_size_inches().tolist() == [4, 5] and not pyplot.get_fignums()
    assert figure._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(ValueError, match="each of the 2 panels"):
        results.plot(ax=axes, panels=["ber", "sinr"])
