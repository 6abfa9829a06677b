"""What every filter promises."""

import copy
import json
import pickle

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.dsp.filters.catalog import make_filter
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtr
from support.signals import FILTERS, cut, draw, error_rate, others, sinr_db

CHANNEL, U, D = draw([{"code": "gold5:3"}, *others(3, 0), *others(1, 6, join=700)], 3000)


@pytest.fixture(params=FILTERS)
def make(request):
    algorithm, options = FILTERS[request.param]
    return lambda **more: make_filter(algorithm, "gold5:3", **options, **more)


def test_starts_as_the_matched_filter(make):
    np.testing.assert_allclose(make().apply(U[:9]), U[:9] @ CHANNEL.signature, atol=1e-5)
    np.testing.assert_allclose(make().process(U[:1], D[:1]), U[:1] @ CHANNEL.signature, atol=1e-5)


def test_apply_is_the_next_output_and_changes_nothing(make):
    probed, plain = make(), make()
    for adaptive in (probed, plain):
        adaptive.process(U[:333], D[:333])
    applied = probed.apply(U[333:400])
    np.testing.assert_allclose(applied, U[333:400] @ probed.taps.conj(), atol=1e-5)
    output = probed.process(U[333:], D[333:])
    assert output[0] == pytest.approx(applied[0], abs=1e-5)
    assert np.array_equal(output, plain.process(U[333:], D[333:]))


def test_output_does_not_see_its_own_training_symbol(make):
    assert make().process(U[:50], D[:50])[-1] == make().process(U[:50], np.r_[D[:49], -D[49]])[-1]


@pytest.mark.parametrize("trained", [True, False])
def test_the_cut_of_the_stream_changes_no_bit(make, trained):
    adaptive = make()
    pieces = [
        adaptive.process(U[k], D[k] if trained else None) for k in cut(np.arange(3000), 0, 300)
    ]
    assert np.array_equal(np.concatenate(pieces), make().process(U, D if trained else None))


@pytest.mark.parametrize("bad", [0, np.nan, np.inf, 1e30, 1e-30])
def test_bad_samples_give_zero_and_leave_no_trace(make, bad):
    spoiled = np.insert(U, 500, np.full((2000, 31), bad), axis=0)
    output = make().process(spoiled, np.insert(D, 500, np.ones(2000)))
    assert not output[500:2500].any()
    assert np.array_equal(np.delete(output, np.s_[500:2500]), make().process(U, D))


def test_bad_training_symbols_are_not_learnt_from(make):
    spoiled = np.where(np.arange(3000) % 100 == 50, np.nan, D)
    output = make().process(U, spoiled)
    assert np.isfinite(output).all()
    assert sinr_db(output[2000:], D[2000:]) > sinr_db(make().process(U, D)[2000:], D[2000:]) - 0.3


def test_lone_user_error_rate_matches_theory(make):
    _, u, d = draw([{"code": "gold5:3"}], 200_000, snr_db=7)
    theory = ndtr(-np.sqrt(10**0.7))
    assert 0.94 * theory < error_rate(make().process(u, d), d) < 1.25 * theory


@pytest.mark.parametrize("options", [{}, {"widely_linear": True}])
def test_saved_state_continues_exactly(make, options, tmp_path):
    adaptive = make(**options)
    adaptive.process(U[:655], D[:655])
    adaptive.save(tmp_path / "state")
    assert np.array_equal(
        dscdma.load_filter(tmp_path / "state").process(U[655:]), adaptive.process(U[655:])
    )


def test_reset_forgets(make):
    adaptive = make()
    first = adaptive.process(U, D)
    for _ in range(2):
        adaptive.reset()
        assert np.array_equal(adaptive.process(U, D), first)


@pytest.mark.parametrize(
    "edit, reason",
    [
        (
            lambda a: a.update(header=json.dumps(json.loads(str(a["header"])) | {"version": 99})),
            "upgrade",
        ),
        (lambda a: a.update(taps=a["taps"] * np.nan), "damaged"),
        (lambda a: a.update({"windows.recent.waiting": np.array(99)}), "damaged"),
        (lambda a: a.update(taps=np.array([{}])), "not a saved filter"),
        (lambda a: a.pop("header"), "not a saved filter"),
    ],
)
def test_unusable_state_is_refused(edit, reason, tmp_path):
    dscdma.KrrApsp("gold5:3").save(path := tmp_path / "state.npz")
    edit(arrays := dict(np.load(path)))
    np.savez(path, **arrays)
    with pytest.raises(ValueError, match=reason):
        dscdma.load_filter(path)


@pytest.mark.parametrize(
    "options, reason",
    [
        ({"rank": 0}, "rank.*1 to 256"),
        ({"rank": 2.5}, "rank"),
        ({"projections": 10**9}, "projections.*1 to 256"),
        ({"order": -1}, "order"),
        ({"step": 2.1}, "step.*0 to 2.*2.1"),
        ({"error_bound": np.nan}, "error_bound"),
        ({"refresh": 0}, "refresh"),
        ({"forgetting": 0}, "forgetting.*above 0"),
        ({"weights": [1, -1]}, "weights"),
        ({"variant": "papr"}, "did you mean 'paper'"),
        ({"dtype": np.float64}, "dtype"),
        ({"toeplitz": True}, "paper"),
        ({"signature": []}, "signature"),
        ({"signature": [1, np.nan]}, "signature"),
        ({"signature": np.ones(5000)}, "4095"),
        ({"signature": [1j], "dtype": np.float32}, "complex signature"),
    ],
)
def test_impossible_options_are_refused(options, reason):
    with pytest.raises(ValueError, match=reason):
        dscdma.KrrApsp(**{"signature": "gold5:3"} | options)


@pytest.mark.parametrize(
    "u, d, reason",
    [(U[:, :30].real, D, "shape"), (U.real, D[:5], "d must have shape"), (U, D, "complex")],
)
def test_wrong_data_is_refused(u, d, reason):
    with pytest.raises(ValueError, match=reason):
        dscdma.Cgrrf("gold5:3", dtype=np.float32).process(u, d)


def test_rls_survives_a_long_stream_that_excites_one_direction():
    adaptive, d = dscdma.Rls("gold5:3", forgetting=0.95), dscdma.training_symbols(0, 300_000)
    np.testing.assert_allclose(
        adaptive.process(np.outer(d, CHANNEL.signature), d)[100:], d[100:], atol=1e-3
    )
    assert sinr_db(adaptive.process(U, D)[2000:], D[2000:]) > 9


def test_cgrrf_survives_an_indefinite_toeplitz_estimate():
    u = sliding_window_view(np.random.default_rng(0).standard_normal(3049), 50)[:, ::-1]
    assert (
        np.linalg.eigvalsh((u[:12, 0] @ u[:12])[abs(np.arange(50) - np.arange(50)[:, None])])[0] < 0
    )
    output = dscdma.Cgrrf(np.zeros(50), dtype=np.float32, toeplitz=True).process(u, u[:, 3])
    assert abs(output).max() < 10 and np.mean((output - u[:, 3])[2500:] ** 2) < 0.02


@pytest.mark.parametrize("options", [{}, {"widely_linear": True}])
def test_trace_gives_the_taps_that_stopping_would(make, options):
    stopped, expected = make(**options), []
    for first, end in zip([0, *range(7, 1000, 50)], range(7, 1000, 50)):
        stopped.process(U[first:end], D[first:end])
        expected.append(stopped.taps)
    output, taps = make(**options).trace(U[:1000], D[:1000], first=7, interval=50)
    assert np.array_equal(taps, expected)
    assert np.array_equal(output, make(**options).process(U[:1000], D[:1000]))


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_copy_goes_on_by_itself(make, duplicate):
    adaptive = make()
    adaptive.process(U[:100], D[:100])
    output = duplicate(adaptive).process(U[100:300], D[100:300])
    assert np.array_equal(output, adaptive.process(U[100:300], D[100:300]))
