"""The searches for a known sequence and for a sync word: their pace, their ends, and sound."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.dsp.acquisition.sequence_search import SequenceSearch, is_sound
from gnuradio.dscdma.dsp.acquisition.sync_search import SyncSearch
from gnuradio.dscdma.dsp.frontend.antennas import ArrayBuffer
from gnuradio.dscdma.dsp.frontend.waveform import Waveform
from support.searching import ODD, User, captured, complex_code, on_air, searched
from support.signals import noise

CODE, SENT = complex_code(31), dscdma.training_symbols(0, 512).real
WORD, SOUND = SENT[:128], Waveform(31, 22_050, 6e3, "rrc", 0.5, 5.5e3)
BOTH = pytest.mark.parametrize("kind, known", [(SequenceSearch, SENT), (SyncSearch, WORD)])


def run(search, periods, *users):
    return searched(search, ODD, on_air(ODD, periods, *users), search.reach + 5)


def framed(before, after=300):
    """The word among data."""
    data = np.random.default_rng(before).choice([-1, 1], before + after)
    return np.insert(data, before, WORD)


@BOTH
@pytest.mark.parametrize("periods", [0.5, 100.5, 650.5])
def test_noise_is_passed_over_as_it_comes_and_to_its_last_whole_period(kind, known, periods):
    found, passed, held = run(kind(CODE, known, 1e4), periods)
    assert not found and (passed > 0).all() and (held < 256 + 7).all()
    assert passed.sum() == int(periods)


@pytest.mark.parametrize("start, periods", [(0.3, 300), (140.6, 500), (256.3, 410)])
def test_the_sequence_is_given_near_its_start_with_its_true_position(start, periods):
    user = User(CODE, start, 15, -9e3, SENT[77:])
    found, passed, _ = run(SequenceSearch(CODE, SENT, 1e4), periods, user)
    assert -1 < passed.sum() - start + 0.7 < 3
    assert found.time / ODD.period - start == pytest.approx(found.position - 77, abs=0.01)
    assert found.frequency_hz == pytest.approx(-9e3, abs=5)


@pytest.mark.parametrize("before", [0, 60, 127, 128, 255, 300])
def test_the_word_is_found_anywhere_even_at_the_end_of_the_stream(before):
    user = User(CODE, 0.8, 12, 6e3, framed(before))
    found, passed, _ = run(SyncSearch(CODE, WORD, 1e4), before + 130, user)
    assert found.time / ODD.period == pytest.approx(before + 0.8, abs=0.01)
    assert (found.position, found.onset, found.end) == (0, 0, 128) and passed.sum() <= before + 1


@pytest.mark.parametrize("kind, known, count", [(SequenceSearch, SENT, 2), (SyncSearch, WORD, 3)])
def test_tests_that_fail_begin_at_even_shares_of_a_symbol(kind, known, count):
    """So no user has its symbols split in half by all of them."""
    search, starts = kind(CODE, known, 1e4), []
    search.test = lambda _, start: starts.append(start / ODD.period)
    run(search, 900)
    phases = np.sort(np.round(starts[:count], 6) % 1)
    assert np.diff(phases, append=phases[0] + 1) == pytest.approx(1 / count, abs=1e-3)


@pytest.mark.parametrize("periods", [2300.5, 3100.5])
def test_an_idle_search_skips_nothing_at_the_end_of_a_stream(periods):
    user = User(CODE, periods - 400.2, 15, 0, SENT)
    assert run(SequenceSearch(CODE, SENT, 1e4), periods, user)[0]


@BOTH
@pytest.mark.parametrize("ppm", [-1000, 370, 1000])
def test_sound_is_found_at_the_senders_own_chip_rate(kind, known, ppm):
    fast, search = 1 + ppm / 1e6, kind(CODE, known, 100, is_sound=True)
    sender = replace(SOUND, chip_rate=6e3 * fast, intermediate_frequency=5.5e3 * fast)
    user = User(CODE, 0.3, 20, 0, framed(40) if known is WORD else SENT)
    found, *_ = searched(search, SOUND, on_air(sender, 290, user), search.reach + 5)
    symbols = 40 if known is WORD else found.position
    assert found.time == pytest.approx((symbols + 0.3) * sender.period, abs=0.4)
    assert found.later(100, SOUND).time - found.time == pytest.approx(100 * sender.period, abs=1)
    assert found.frequency_hz == pytest.approx(5.5e3 * (fast - 1), abs=0.3)


def test_a_slow_radio_that_looks_like_sound_keeps_its_chip_rate():
    samples = on_air(SOUND, 290, User(CODE, 0.3, 20, 8, SENT))
    found = SequenceSearch(CODE, SENT, 100, is_sound=True).test(captured(SOUND, samples), 0.0)
    assert found.drift == 0 and found.frequency_hz == pytest.approx(8, abs=0.1)


@pytest.mark.parametrize("late", [3, 12])
def test_an_echo_of_the_word_leads_back_to_the_direct_sound(late):
    """The search is told of the echo, as the test of every place may be."""
    search, sent = SyncSearch(CODE, WORD, 100), framed(40)
    direct, echo = User(CODE, 0.3, 22, 0, sent), User(CODE, late + 0.3, 15, 0, sent)
    buffer = captured(SOUND, on_air(SOUND, 290, direct, echo))
    candidate = search.test(captured(SOUND, on_air(SOUND, 290, echo)), 0.0)
    found = search._detect(buffer, 0.0, candidate)
    assert found.time / SOUND.period == pytest.approx(40.3, abs=0.01)
    assert not search._detect(buffer, 42.5 * SOUND.period, candidate)  # what is passed stays so


@pytest.mark.parametrize(
    "rate, chip_rate, carrier, expected",
    [
        (48e3, 8e3, -8e3, True),
        (96e3, 500, 40e3, True),
        (48e3, 24e3, 13e3, True),
        (48e3, 8e3, 3e3, False),  # its band would reach below 0 Hz
        (192e3, 8e3, 60e3, False),
        (48e3, 48, 8e3, False),  # a slower clock would pass the limit of samples in a chip
    ],
)
def test_what_a_sound_card_could_have_made(rate, chip_rate, carrier, expected):
    assert is_sound(Waveform(31, rate, chip_rate, "rrc", 0.5, carrier)) == expected


@pytest.mark.parametrize("antennas, modulation", [(3, "bpsk"), (3, "qpsk"), (9, "bpsk")])
def test_an_array_gives_the_channel_and_the_covariance_beneath_jammers(antennas, modulation):
    rng, sent = (
        np.random.default_rng(antennas),
        dscdma.training_symbols(0, 512, modulation=modulation),
    )
    channel, *jammers = np.exp(2j * np.pi * rng.random((3, antennas)))
    user = on_air(ODD, 262, User(CODE, 0.3, 80, 4e3, sent)) / 10**3  # 20 dB, and no noise
    clean = np.outer(user, channel) + 10 * noise(rng, len(user), 2) @ jammers
    buffer = ArrayBuffer(ODD, 3, False, antennas)
    buffer.append(clean + noise(rng, *clean.shape))
    buffer.close()
    search = SequenceSearch(CODE, sent, 1e4, antennas)
    beams = np.vstack([group.streams(0.0, 256, 31, 0.0) for group in search._beams(buffer, 0.0)])
    np.testing.assert_allclose(abs(np.corrcoef(beams)), np.eye(antennas), atol=0.01)
    found = search.test(buffer, 0.0)
    found = found.later(-found.position % 512, ODD)  # a neighbour's tails fit as well
    assert found.time == pytest.approx(0.3 * ODD.period, abs=0.2)
    expected = 200 * np.transpose(jammers) @ np.conj(jammers) + 2 * np.eye(antennas)
    expected += 100 / 31 * np.outer(channel, channel.conj())
    covariance = found.steering.covariance * ODD.samples_per_chip
    assert np.linalg.norm(covariance - expected) < 0.06 * np.linalg.norm(expected)
    alone = SequenceSearch(CODE, sent, 1e4).test(captured(ODD, user), 0.0)
    # The jammers leak into the estimate, along their own directions only.
    beside = np.linalg.svd(jammers)[2][2:].conj()
    error = beside @ (found.steering.channel * found.gain / abs(found.gain) - alone.gain * channel)
    assert np.linalg.norm(error) < 0.2 * np.linalg.norm(beside @ (alone.gain * channel))
