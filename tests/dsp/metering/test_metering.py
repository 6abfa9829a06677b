"""The meter's arithmetic, against plain counts and theory."""

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.dsp.constellation import BPSK, QPSK
from gnuradio.dscdma.dsp.metering.fit import FitCheck
from gnuradio.dscdma.dsp.metering.sinr import estimate_sinr_db
from gnuradio.dscdma.dsp.metering.statistics import LinkStatistics, Probes

both = pytest.mark.parametrize("alphabet", [BPSK, QPSK], ids=lambda each: each.name)


def link(alphabet, snr_db, count=20_000, seed=0):
    sent = dscdma.training_symbols(seed, count, modulation=alphabet.name)
    noise = np.random.default_rng(seed).normal(size=2 * count).view(complex)
    return (3 * (sent + 10 ** (-snr_db / 20) * noise)).astype(np.complex64), sent


@both
@pytest.mark.parametrize("snr_db", [-5, 10, 60])
def test_the_estimate_is_the_snr_of_a_lone_user(alphabet, snr_db):
    assert estimate_sinr_db(*link(alphabet, snr_db), alphabet) == pytest.approx(snr_db, abs=0.3)


def test_the_estimate_of_odd_outputs():
    soft, sent = link(BPSK, 15)
    assert estimate_sinr_db(-soft, sent) == estimate_sinr_db([], []) == -100
    assert estimate_sinr_db(sent, sent) == pytest.approx(100)
    assert estimate_sinr_db(soft) == pytest.approx(15, abs=0.1)
    soft[:5000], sent[-5000:] = 0, 0
    assert estimate_sinr_db(soft, sent) == pytest.approx(15, abs=0.2)


def test_a_phase_error_disturbs_qpsk():
    sent = link(QPSK, 0)[1]
    expected = 10 * np.log10(2 / np.tan(0.1) ** 2)
    assert estimate_sinr_db(sent * np.exp(0.1j), sent, QPSK) == pytest.approx(expected, abs=0.1)


@both
def test_reports_count_bits_and_windows_count_symbols(alphabet):
    soft, sent = link(alphabet, 4, 1050)
    wrong = np.sign(soft.real) != np.sign(sent.real)
    wrong = wrong + (alphabet is QPSK) * (np.sign(soft.imag) != np.sign(sent.imag)).astype(int)
    statistics, bits = LinkStatistics("x", 100, 250, alphabet), alphabet.bits_per_symbol
    for part in (slice(0, 130), slice(130, 131), slice(131, None)):
        statistics.add(soft[part], sent[part], Probes())
    for report in (*statistics.history, statistics.result()):
        end = report["symbol"]
        window = slice(max(end // 100 * 100 - 300, 0), end)
        assert (report["errors"], report["window"]) == (wrong[:end].sum(), end - window.start)
        assert report["ber"] == pytest.approx(wrong[window].mean() / bits)
        assert report["total_ber"] == pytest.approx(wrong[:end].mean() / bits)
        assert report["sinr_db"] == pytest.approx(
            estimate_sinr_db(soft[window], sent[window], alphabet)
        )
    (stretch,) = statistics.stretches()
    assert (stretch["end"], stretch["ber"]) == (1050, pytest.approx(wrong.mean() / bits))
    assert [report["symbol"] for report in statistics.history] == list(range(100, 1001, 100))


@both
@pytest.mark.parametrize("snr_db", [7, 25])
def test_the_blind_estimate(alphabet, snr_db):
    statistics = LinkStatistics("x", 1000, 20_000, alphabet)
    statistics.add(link(alphabet, snr_db)[0], link(alphabet, 0, seed=1)[1], Probes())
    assert statistics.result()["sinr_db"] == pytest.approx(snr_db, abs=0.3)


def test_the_median_is_that_of_whole_windows_in_lock_and_ignores_a_clap():
    soft, sent = link(BPSK, 30)
    soft[5000:5003], soft[8000:11_000] = 300, 0  # a clap, and then a signal that is gone
    statistics = LinkStatistics("x", 100, 400)
    assert np.isnan(statistics.result()["median_sinr_db"])
    statistics.is_locked = False
    statistics.add(np.zeros(30_000), np.ones(30_000), Probes())
    statistics.is_locked = True
    for part in np.split(np.arange(20_000), [130, 7777]):
        statistics.add(soft[part], sent[part], Probes())
    windows = [slice(end - 400, end) for end in range(400, 20_001, 100)]
    levels = [estimate_sinr_db(soft[w], sent[w]) if soft[w].all() else -100 for w in windows]
    result = statistics.result()
    assert result["median_sinr_db"] == pytest.approx(np.median(levels), abs=0.01)
    assert result["median_sinr_db"] > 29.5 and result["total_sinr_db"] < 0


@pytest.mark.parametrize("onset", [0, 700, 3000, 65_536 + 5])
@pytest.mark.parametrize("step", [333, 100_000])
def test_a_misfit_is_found_once_and_at_one_place_however_the_stream_is_cut(onset, step):
    symbols = np.r_[link(BPSK, 0, onset)[1], link(QPSK, 0, 70_000)[1]]
    check = FitCheck(BPSK, "these")
    warnings = [check.add(k, symbols[k : k + step]) for k in range(0, len(symbols), step)]
    (warning,) = filter(None, warnings)
    assert warning.startswith("these are not bpsk") and check.onset == (
        65_536 if onset == 3000 else onset
    )
