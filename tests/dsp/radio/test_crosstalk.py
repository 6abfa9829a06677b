"""The synchronizer never goes on with a stronger user in place of its own."""

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.dsp.frontend.waveform import waveform_for
from gnuradio.dscdma.dsp.simulation.radio import Air, Link
from gnuradio.dscdma.dsp.tracking.crosstalk import CrosstalkTest
from gnuradio.dscdma.dsp.tracking.synchronizer import Synchronizer
from support.commands import dscdma as command
from support.signals import cut, noise

SYMBOLS, HALF, CODE = 1600, 800, dscdma.spreading_code("gold5:3")


def scene(seed, wanted_symbols=SYMBOLS, link=None):
    """The wanted user, and one who is 6 to 15 dB stronger on the same carrier."""
    rng, link = np.random.default_rng(seed), link or Link(20)
    air, sent = Air(62 * SYMBOLS, rng), rng.choice([-1.0, 1.0], (2, SYMBOLS))
    air.add(np.outer(sent[0, :wanted_symbols], CODE), 0, link)
    other = np.outer(sent[1], dscdma.spreading_code(f"gold5:{rng.integers(4, 33)}"))
    air.add(other, rng.uniform(0, 62), Link(link.snr_db + rng.uniform(6, 15)))
    return air.listen(), sent[0]


def with_a_gap(seed):
    samples, sent = scene(seed)
    lost = np.random.default_rng(seed).integers(8, 54)
    return np.delete(samples, 62 * HALF + np.arange(lost)), sent


def follow(chunks):
    engine = Synchronizer(CODE, waveform_for(CODE, 2e6), report_interval=10**6)
    pieces = list(engine.stream(chunks))
    changes = [(s["symbol"], s["locked"]) for piece in pieces for _, s in piece.statuses]
    return np.concatenate([piece.chips for piece in pieces]), changes


def agreement(soft, sent):
    """At the best lag and sign."""
    return abs(np.correlate(sent, np.sign(soft.real))).max() / len(soft)


@pytest.mark.parametrize("seed", range(12))
def test_after_lost_samples_it_finds_its_own_user_again(seed):
    samples, sent = with_a_gap(seed)
    chips, changes = follow([samples])
    assert changes[1][0] == pytest.approx(HALF, abs=10) and changes[-1][1]
    assert agreement(dscdma.Rls(CODE).process(chips[HALF + 100 : -5]), sent) > 0.95


@pytest.mark.parametrize("seed", range(8))
def test_lock_ends_when_the_wanted_user_leaves_a_stronger_one_behind(seed):
    chips, changes = follow([scene(seed, HALF)[0]])
    assert changes == [(0, True), (pytest.approx(HALF, abs=10), False)]
    assert len(chips) >= SYMBOLS - 1 and not chips[HALF + 10 :].any()


@pytest.mark.parametrize("link", [Link(12), Link(35, echoes=((2, -1),)), Link(20, ppm=8)])
def test_a_true_lock_passes(link):
    for seed in range(3):
        assert follow([scene(seed, link=link)[0]])[1] == [(0, True)]


def test_a_slow_deep_fade_passes():
    rng = np.random.default_rng(0)
    levels = 10 ** (-np.interp(np.arange(SYMBOLS), [300, 1300], [0, 20]) / 20)
    air = Air(62 * SYMBOLS, rng)
    air.add(np.outer(levels * rng.choice([-1, 1], SYMBOLS), CODE), 0, Link(35))
    assert follow([air.listen()])[1] == [(0, True)]


@pytest.mark.parametrize("seed", range(3))
def test_the_cut_of_the_stream_changes_nothing(seed):
    samples = with_a_gap(seed)[0]
    whole, pieces = follow([samples]), follow(cut(samples, seed, 100))
    assert np.array_equal(whole[0], pieces[0]) and whole[1] == pieces[1]


def test_track_tells_of_a_loss_even_if_no_symbol_was_without_lock(tmp_path):
    samples, sent = next(
        each for each in map(with_a_gap, range(12)) if follow([each[0]])[0].any(1).all()
    )
    samples.tofile(tmp_path / "in.cf32")
    options = ("--rate", "2M", "--code", "gold5:3", "--out", "out.cf32")
    said = command("track", "in.cf32", *options, cwd=tmp_path).stderr
    assert (said.count("lock lost"), said.count("locked at")) == (1, 2)
    assert agreement(np.fromfile(tmp_path / "out.cf32", "c8")[HALF + 200 : -5], sent) > 0.99


COMPLEX = dscdma.spreading_code("zc63:5")


def rows_of(rng, count, inside=1.0, outside=0.0):
    """A BPSK signal with this amplitude along the code, and this power outside it."""
    rest = noise(rng, 63)
    rest -= COMPLEX * np.vdot(COMPLEX, rest)
    shape = inside * COMPLEX + outside**0.5 * rest / np.linalg.norm(rest)
    return np.outer(rng.choice([-1, 1], count), shape)


def loss(rng, rows, sigma=0.05, snr=100.0):
    rows = (rows + sigma * noise(rng, *rows.shape)).astype(np.complex64)
    return CrosstalkTest(COMPLEX, 1000).loss(rows, np.full(len(rows), snr), 1000, False)


@pytest.mark.parametrize("end, lost", [(0, 1032), (100, 1100), (300, 1300), (512, None)])
def test_the_loss_is_placed_to_the_symbol_in_spite_of_clicks(end, lost):
    rng = np.random.default_rng(end)
    rows = rows_of(rng, 512, 1, 30) + rows_of(rng, 512) * (np.arange(512) < end)[:, None]
    rows[[170, 420]] += 12 * COMPLEX
    assert loss(rng, rows) == (lost and pytest.approx(lost, abs=1))


@pytest.mark.parametrize(
    "inside, outside, sigma, snr, is_lost",
    [
        (1, 1, 0.05, 100, False),  # echoes that match the user's power
        (1, 1.2, 0.25, 16, False),  # which noise often makes seem stronger
        (1, 2.4, 0.05, 100, True),
        (1, 4, 0.2, 25, True),
        (0.2, 0, 0.2, 1, False),  # a fade, which the loops measure too
        (0.2, 0, 0.2, 25, True),  # but here they hear something else
    ],
)
def test_a_lock_is_false_if_under_a_quarter_of_it_is_the_users(
    inside, outside, sigma, snr, is_lost
):
    rng = np.random.default_rng(0)
    losses = [loss(rng, rows_of(rng, 256, inside, outside), sigma, snr) for _ in range(20)]
    assert {each is not None for each in losses} == {is_lost}


def test_a_user_beneath_forty_stronger_ones_passes():
    rng = np.random.default_rng(0)
    assert loss(rng, rows_of(rng, 768) + sum(rows_of(rng, 768, 3, 500) for _ in range(40))) is None


def test_a_user_just_above_a_quarter_is_never_lost_by_chance():
    rng = np.random.default_rng(0)
    assert not any(loss(rng, rows_of(rng, 256, 1, 1.6), 0.3, 100) for _ in range(60))
