"""The noncoherent correlator on complex codes, from the shortest captures to its limits."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio.dscdma.dsp.acquisition import correlator
from gnuradio.dscdma.dsp.acquisition.correlator import Correlator
from gnuradio.dscdma.dsp.acquisition.detection import Detection
from support.searching import ODD, User, captured, complex_code, crowd, on_air
from support.signals import noise

LONG, CODE = replace(ODD, length=300), complex_code(300)


def detect(waveform, code, periods, *users, seed=0, false_alarm=1e-6):
    buffer = captured(waveform, on_air(waveform, periods, *users, seed=seed))
    search = Correlator(waveform, waveform.symbol_rate, false_alarm, None)
    return search.detect(buffer, 0.0, round(periods), code)[0]


@pytest.mark.parametrize("periods, within", [(2, 0.14), (3, 0.02), (4, 0.01), (40, 0.001)])
def test_any_capture_gives_the_delay_the_carrier_and_the_snr(periods, within):
    for seed, (start, cycles) in enumerate([(0.13, 0.2), (0.58, -0.68), (0.91, 0.81)]):
        user = User(CODE, start - 1, 30, cycles * LONG.symbol_rate, np.ones(42))
        found = detect(LONG, CODE, periods, user, seed=seed)
        assert found.time == pytest.approx(start * LONG.period, abs=0.3)
        assert found.frequency_hz / LONG.symbol_rate == pytest.approx(cycles, abs=within)
        assert 10 * np.log10(found.snr) == pytest.approx(30, abs=3 if periods > 4 else 1.5)


@pytest.mark.parametrize("start", [3.3, 20.7, 34.2])
def test_a_signal_that_comes_late_is_given_from_its_first_symbol(start):
    found = detect(LONG, CODE, 40, User(CODE, start, 25, 500))
    assert found.time == pytest.approx(start * LONG.period, abs=0.3)
    assert found.frequency_hz == pytest.approx(500, abs=20)


@pytest.mark.parametrize(
    "start, span, counts",
    [
        (0.5, (0, 4), (5, 3)),  # both halves count as evidence
        (0.1, (0, 4), (4, 3)),  # a tenth of a period does not
        (0.9, (0, 4), (4, 3)),
        (0.002, (0, 4), (4, 4)),  # a period that lacks less than a chip is whole
        (1.5, (1, 4), (2, 2)),  # the search of a part keeps to that part
        (0.5, (0, 3), (2, 2)),
    ],
)
def test_the_cut_periods_of_a_snapshot_count_as_evidence_but_not_for_its_snr(start, span, counts):
    buffer = captured(LONG, on_air(LONG, 4.0003))
    found = Detection(start * LONG.period, 0, end=span[1] - span[0] - 1)
    rows = correlator._periods_of(buffer, found, np.multiply(span, LONG.period))
    assert tuple(map(len, rows)) == counts


def test_the_coherent_energy_is_all_along_the_code_and_has_its_stated_deviation_in_noise():
    rng = np.random.default_rng(0)
    rows = np.outer(rng.choice([-1, 1], 20), np.exp(1j) * CODE)
    assert correlator._coherent_energies(rows, CODE)[:2] == pytest.approx((400, 400 - 20))
    draws = (correlator._unit_rows(noise(rng, 20, 300)) for _ in range(100))
    _, energies, deviations = np.array([correlator._coherent_energies(x, CODE) for x in draws]).T
    assert energies.std() == pytest.approx(deviations[0], rel=0.25)


def test_noise_passes_at_a_rate_near_the_stated_one_and_not_above():
    waveform, code = replace(ODD, length=128), complex_code(128)
    buffer, search = captured(waveform, on_air(waveform, 1001)), Correlator(waveform, 0, 0.1, 5)
    found = [search.detect(buffer, k * waveform.period, 5, code)[0] for k in range(1, 995, 2)]
    assert 0.003 < np.mean([bool(each) for each in found]) < 0.1


def test_one_of_several_equal_users_is_found_and_their_cross_talk_is_no_user():
    users = crowd(31, 25, 4)
    assert all(detect(ODD, user.code, 64, *users) for user in users)
    assert not any(detect(ODD, complex_code(31, k), 64, *users) for k in range(12))


@pytest.mark.parametrize(
    "length, rate, max_offset, dwell",
    [(31, 2e6, 0, 1001), (1023, 2e8, 0, 400), (10230, 2e6, 2.5e4, 5)],
)
def test_a_search_that_would_need_gigabytes_is_refused(length, rate, max_offset, dwell):
    waveform = replace(ODD, length=length, sample_rate=rate, chip_rate=1e6)
    with pytest.raises(ValueError, match="max_offset" if max_offset else "dwell"):
        Correlator(waveform, max_offset, 1e-6, dwell)
