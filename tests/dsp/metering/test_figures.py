"""What the meter says when it has few symbols or none, and where its verdicts change."""

import numpy as np
import pytest
from gnuradio.dscdma.dsp.constellation import BPSK, QPSK
from gnuradio.dscdma.dsp.metering import figures
from gnuradio.dscdma.dsp.metering.statistics import LinkStatistics, Probes
from gnuradio.dscdma.dsp.metering.sums import RunningSums


def sums_of(soft):
    """For BPSK symbols that were all sent as +1."""
    running = RunningSums(100, BPSK)
    running.add(np.asarray(soft, float), np.ones(len(soft)))
    return running.total


def signs(right, wrong):
    return sums_of([1] * right + [-1] * wrong)


@pytest.mark.parametrize("is_locked, rate", [(None, 0), (False, np.nan), (True, np.nan)])
def test_before_the_first_symbol_there_are_no_errors_and_no_sinr(is_locked, rate):
    statistics = LinkStatistics("x", 100, 200)
    statistics.is_locked = is_locked
    expected = dict(symbol=0, window=0, errors=0, left_out=0, ber=rate, total_ber=rate)
    expected |= dict(sinr_db=np.nan, total_sinr_db=np.nan, median_sinr_db=np.nan)
    result = statistics.result()
    np.testing.assert_equal({key: result[key] for key in expected}, expected)
    assert "warning" not in result and not statistics.stretches()


@pytest.mark.parametrize("alphabet", [BPSK, QPSK], ids=lambda each: each.name)
def test_symbols_out_of_lock_are_left_out_and_a_window_of_them_has_no_rate(alphabet):
    statistics, sent = LinkStatistics("x", 100, 200, alphabet), np.resize(alphabet.points, 100)
    soft = np.where(np.arange(100) < 10, -sent, sent)
    for statistics.is_locked in (False, True, False, False):
        statistics.add(soft, sent, Probes())
    expected = {
        "window": [0, 100, 100, 0],
        "unlocked": [100, 100, 200, 300],
        "left_out": [1, 1 / 2, 2 / 3, 3 / 4],
        "ber": [np.nan, 0.1, 0.1, np.nan],
        "total_ber": [np.nan, 0.1, 0.1, 0.1],
    }
    for key, values in expected.items():
        np.testing.assert_allclose([report[key] for report in statistics.history], values)


def test_a_verdict_on_the_known_symbols_needs_six_standard_errors():
    """One is 50 in 2500 bits."""
    for lead, is_beyond_doubt in [(0, False), (298, False), (302, True)]:
        more, fewer = (2500 + lead) // 2, (2500 - lead) // 2
        assert figures.shows_the_reference(signs(more, fewer)) == is_beyond_doubt
        assert figures.is_inverted(signs(fewer, more)) == is_beyond_doubt
        assert figures.is_chance(signs(fewer, more)) != is_beyond_doubt
        assert not figures.is_inverted(signs(more, fewer))
    assert figures.is_chance(signs(500, 500)) and not figures.is_chance(signs(500, 499))


def test_an_sinr_is_shown_from_three_standard_errors_on():
    assert np.isnan(figures.measured_sinr_db(signs(1324, 1176), BPSK))
    mean = 152 / 2500
    expected = 10 * np.log10(mean**2 / (1 - mean**2))
    assert figures.measured_sinr_db(signs(1326, 1174), BPSK) == pytest.approx(expected)


@pytest.mark.parametrize(
    "snr_db, outliers, expected",
    [(-30, 0, np.nan), (0, 0, np.nan), (1.7, 0, 1.7), (15, 0.1, 15), (15, 0.25, np.nan)],
)
def test_the_blind_sinr_is_true_or_absent(snr_db, outliers, expected):
    rng = np.random.default_rng(0)
    soft = 1 + 10 ** (-snr_db / 20) * rng.normal(size=200_000)
    soft[rng.random(len(soft)) < outliers] = 1000
    np.testing.assert_allclose(figures.blind_sinr_db(sums_of(soft), BPSK), expected, atol=0.3)


def test_noise_gets_no_blind_sinr_and_a_user_at_3_db_does():
    noise = np.random.default_rng(0).standard_normal((300, 400))
    shown = [
        np.isfinite(figures.blind_sinr_db(np.array([*map(sums_of, rows)]), BPSK)).mean()
        for rows in (noise[:, :50], noise, noise + 2)
    ]
    assert shown == [0, 0, 1]
