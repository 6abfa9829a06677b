"""The search for codes, on a link whose rates and IF are not the usual ones."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.dsp.diagnosis.findings import Expectation, Kind
from gnuradio.dscdma.dsp.diagnosis.presence import find_codes, labelled, with_family
from gnuradio.dscdma.dsp.frontend.waveform import waveform_for
from gnuradio.dscdma.dsp.sequences import KnownSequence
from support.captures import captured, user

RATE, CHIP_RATE, CENTRE = 750e3, 250e3, 60e3


def expecting(code="gold5:3", max_offset=100.0, kind=Kind.ANY):
    waveform = waveform_for(code, RATE, CHIP_RATE, intermediate_frequency=CENTRE)
    return Expectation(waveform, {code: code}, max_offset, kind)


def sender(code, symbols, snr_db, hertz=0.0, ratio=3):
    return user(code, symbols, snr_db, ratio, (CENTRE + hertz) / RATE)


def names(presence):
    return [signal.code for signal in presence.signals] if presence else []


@pytest.mark.parametrize(
    "code, count",
    [("gold5:3", 33), ("gold7:3", 129), ("gps:3", 32), ("sbas:120", 39), ("gold9:3", 1)]
    + [("mseq10:3", 1), ("glonass:2", 1), ("barker:11", 1), (dscdma.spreading_code("gold5:3"), 33)],
)
def test_a_family_is_searched_once_if_it_is_small_and_on_the_same_carrier(code, count):
    assert len(with_family({"ours": code})) == count


def test_chips_get_the_name_of_their_code():
    for name in ("gold5:3", "gold6:9", "gold7:100", "random31:1"):
        (label,) = labelled(dscdma.spreading_code(name))
        assert label == (name if "gold" in name else "our code")


@pytest.mark.parametrize(
    "max_offset, hertz, is_found",
    [(100, -11e3, True), (100, 40e3, False), (45e3, 40e3, True), (500e3, -55e3, True)],
)
def test_with_no_period_it_searches_the_usual_offset_or_the_receivers(max_offset, hertz, is_found):
    samples = captured(sender("gold5:3", 100, 14, hertz))
    found = find_codes(samples, None, expecting(max_offset=max_offset), False)
    assert names(found) == ["gold5:3"] * is_found
    assert not found or found.carrier_hz(found.signals[0]) == pytest.approx(CENTRE + hertz, abs=30)


@pytest.mark.parametrize(
    "code, ratio, hertz", [("gold5:3", 3.6, -2e5), ("gold6:40", 3, 9e3), ("gold7:40", 2.2, 1e5)]
)
def test_with_a_period_it_finds_any_usual_code_at_any_rate_and_carrier(code, ratio, hertz):
    # QPSK shows its carrier only roughly.
    symbols = 1j ** np.random.default_rng(0).integers(4, size=60)
    samples = captured(sender(code, symbols, 22, hertz, ratio))
    found = find_codes(samples, len(dscdma.spreading_code(code)) * ratio, expecting(), True)
    assert names(found) == [code]
    assert found.buffer.waveform.chip_rate == pytest.approx(RATE / ratio)
    assert found.carrier_hz(found.signals[0]) == pytest.approx(CENTRE + hertz, abs=4100)


@pytest.mark.parametrize("ppm, others", [(250, ["gold5:9"]), (400, [])])
def test_a_doubtful_period_names_other_codes_only_at_the_expected_rate(ppm, others):
    ratio = 3 * (1 + ppm * 1e-6)
    samples = captured(sender("gold5:9", 60, 20, ratio=ratio))
    assert names(find_codes(samples, 31 * ratio, expecting(), False)) == others


def test_users_are_listed_strongest_first_and_the_expected_one_is_always_examined():
    users = {"gold7:50": 22, "gold7:9": 19, "gold7:3": 15}
    samples = sum(np.roll(sender(code, 80, db, 50 * db), 9 * db) for code, db in users.items())
    assert names(find_codes(captured(samples), 381, expecting("gold7:3"), True)) == list(users)


def test_a_long_code_of_the_family_is_named_with_no_period():
    samples, waveform = captured(user("kasami8:5", 20, 12)), waveform_for("kasami8:1", 2e6)
    expected = Expectation(waveform, {"kasami8:1": "kasami8:1"}, 2e3)
    assert names(find_codes(samples, None, expected, False)) == ["kasami8:5"]


@pytest.mark.parametrize("before, after", [(0, 900), (700, 400), (900, 130)])
def test_the_search_starts_at_a_burst_and_gives_its_code_phase(before, after):
    samples = captured(np.pad(sender("gold5:3", 130, 18), (93 * before + 40, 93 * after)))
    found = find_codes(samples, None, expecting(), False)
    assert -40 <= found.start / 93 - before <= 32
    # The first chip is centred on sample 64, so it begins at 63.
    assert (found.start + found.signals[0].code_phase_samples) % 93 == pytest.approx(63, abs=0.3)


@pytest.mark.parametrize("symbols, is_found", [(1, False), (5, False), (7, True)])
def test_a_capture_of_a_few_periods_is_searched_or_passed_over(symbols, is_found):
    found = find_codes(captured(sender("gold5:3", symbols, 25)), 93, expecting(), True)
    assert names(found) == ["gold5:3"] * is_found


def test_known_symbols_show_a_user_that_no_blind_detector_sees():
    sent = KnownSequence.for_the_air(dscdma.spreading_code("gold5:3"), 0).symbols(0, 600)
    samples = sender("gold5:3", sent, 8, 3e3)
    for k in range(12):
        samples += np.roll(sender(f"random31:{k}", 600 + k, 20, 700 * k)[: len(samples)], 7 * k)
    assert not find_codes(captured(samples), None, expecting(), False)
    found = find_codes(captured(samples), None, expecting(kind=Kind.STREAM), False)
    (signal,) = found.signals
    assert np.isnan(signal.snr_db) and signal.frequency_hz == pytest.approx(3e3, abs=30)
    assert (found.start + signal.code_phase_samples) % 93 == pytest.approx(23, abs=0.6)
    assert not find_codes(captured(samples), None, replace(expecting(kind=Kind.STREAM), seed=1), 0)
