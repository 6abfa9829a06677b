"""Saved filters: what the entries mean, and that files of every version go on."""

import numpy as np
import pytest
from gnuradio import dscdma
from support import reference
from support.paths import STORED
from support.signals import draw, others, sinr_db

ALGORITHMS = ["robust", "paper", "cgrrf", "nlms", "rls", "matched_filter"]


@pytest.mark.parametrize("name", ALGORITHMS)
def test_version_2_goes_on(name):
    stored = np.load(STORED / "state_v2_continuation.npz")
    output = dscdma.load_filter(STORED / f"state_v2_{name}.npz").process(stored["u"], stored["d"])
    same = (
        1 if name == "robust" else 4
    )  # that algorithm has changed, so only its filter is the same
    np.testing.assert_allclose(output[:same], stored[name][:same], atol=1e-4)
    assert sinr_db(output, stored["d"]) > sinr_db(stored[name], stored["d"]) - 0.3


@pytest.mark.parametrize("name", ALGORITHMS)
def test_version_1_is_migrated_whole(name, tmp_path):
    stored = np.load(STORED / "state_v1_continuation.npz")
    dscdma.load_filter(STORED / f"state_v1_{name}.npz").save(tmp_path / "migrated")
    output = dscdma.load_filter(tmp_path / "migrated").process(stored["u"], stored["d"])
    # Only the robust variant has changed since, and not by much on a steady channel.
    assert np.sqrt(np.mean(abs(output - stored[name]) ** 2)) < (0.05 if name == "robust" else 1e-4)


def test_entries_are_the_statistics_of_the_paper(tmp_path):
    channel, u, d = draw([{"phase": 1}, *others(3, 6)], 105)
    adaptive = dscdma.Cgrrf(channel.signature)
    adaptive.process(u, d)
    adaptive.save(tmp_path / "state")
    saved = np.load(tmp_path / "state")
    *_, (R, p) = reference.estimates(u[:102], d[:102], 0.999, False)
    np.testing.assert_allclose(saved["statistics.covariance"], R, atol=1e-3)
    np.testing.assert_allclose(saved["statistics.correlation"], p, atol=1e-3)
    assert np.array_equal(saved["statistics.waiting_inputs"], u[102:])
    assert np.array_equal(saved["taps"], adaptive.taps)


@pytest.mark.parametrize(
    "name, value",
    [("recent.waiting", np.array([99])), ("space.basis", np.zeros(3)), ("anchor", None)],
)
def test_a_damaged_version_1_is_refused(name, value, tmp_path):
    arrays = dict(np.load(STORED / "state_v1_robust.npz")) | {name: value}
    np.savez(tmp_path / "state.npz", **{k: v for k, v in arrays.items() if v is not None})
    with pytest.raises(ValueError, match="damaged"):
        dscdma.load_filter(tmp_path / "state.npz")


def test_version_3_goes_on():
    """With QPSK, on decisions, three symbols after a join."""
    stored = np.load(STORED / "state_v3_continuation.npz")
    rls, robust = (
        dscdma.load_filter(STORED / f"state_v3_{name}.npz") for name in ("rls", "robust")
    )
    np.testing.assert_allclose(rls.process(stored["u"]), stored["rls"], atol=1e-3)
    # The robust variant now meets a join in another way, so only the outcome can be the same.
    outputs, errors = (
        (robust.process(stored["u"]), stored["robust"]),
        robust.constellation.bit_errors,
    )
    assert outputs[0][0] == pytest.approx(outputs[1][0], abs=1e-3)
    assert errors(outputs[0], stored["d"]).sum() <= errors(outputs[1], stored["d"]).sum()


def test_migration_keeps_the_robust_variants_statistics(tmp_path):
    dscdma.load_filter(STORED / "state_v2_robust.npz").save(tmp_path / "new")
    old, new = np.load(STORED / "state_v2_robust.npz"), np.load(tmp_path / "new")
    for name in ("old.covariance", "old.correlation", "recent.covariance", "recent.correlation"):
        assert np.array_equal(
            old[f"memories.{name}"], new["windows." + name.replace("old.", "old_")]
        )
    assert new["gain_loop.frequency"] == old["tracking.spin"]


def test_version_4_goes_on():
    """With two antennas and a margin, in the blind spell after a join."""
    stored = np.load(STORED / "state_v4_continuation.npz")
    output = dscdma.load_filter(STORED / "state_v4_robust.npz").process(stored["u"])
    np.testing.assert_allclose(output[:4], stored["robust"][:4], atol=1e-3)
    assert sinr_db(output, stored["d"]) > sinr_db(stored["robust"], stored["d"]) - 0.3


def test_more_outliers_than_there_is_room_for_are_refused(tmp_path):
    arrays = dict(np.load(STORED / "state_v3_robust.npz")) | {"onset.outliers": np.array(7)}
    np.savez(tmp_path / "state.npz", **arrays)
    with pytest.raises(ValueError, match="damaged"):
        dscdma.load_filter(tmp_path / "state.npz")


@pytest.mark.parametrize("trained", [True, False])
def test_a_join_goes_on_exactly_from_any_symbol(trained, tmp_path):
    channel, u, d = draw([{}, *others(2, 6), *others(1, 20, join=300)], 330)
    whole, adaptive = dscdma.KrrApsp(channel.signature), dscdma.KrrApsp(channel.signature)
    for each in (whole, adaptive):
        each.process(u[:299], d[:299])
    for k, expected in enumerate(whole.process(u[299:], d[299:] if trained else None), 299):
        adaptive.save(tmp_path / "state")
        adaptive = dscdma.load_filter(tmp_path / "state")
        assert adaptive.process(u[k : k + 1], d[k : k + 1] if trained else None) == expected
