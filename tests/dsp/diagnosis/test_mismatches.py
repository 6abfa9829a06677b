"""The figures and the remedies in each sentence, for a link of 250 kchip/s at an IF."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio.dscdma.dsp.acquisition.survey import Signal
from gnuradio.dscdma.dsp.diagnosis import mismatches
from gnuradio.dscdma.dsp.diagnosis.findings import Expectation, Kind, Words, quantity, signed
from gnuradio.dscdma.dsp.diagnosis.presence import Presence
from gnuradio.dscdma.dsp.diagnosis.symbols import Content
from gnuradio.dscdma.dsp.frontend.waveform import waveform_for

WAVEFORM = waveform_for("gold5:3", 1e6, 250e3, intermediate_frequency=200e3)
EXPECTED = Expectation(WAVEFORM, {"gold5:3": "gold5:3"}, 5e3, Kind.STREAM)


def seen(hertz=0.0, chip_rate=250e3, snrs=(10,)):
    signals = [Signal(f"gold5:{k}", hertz, 0, snr) for k, snr in enumerate(snrs)]
    return Presence(
        SimpleNamespace(waveform=replace(WAVEFORM, chip_rate=chip_rate)), 0, signals, {}
    )


def test_figures_have_their_prefix_and_sign():
    assert [*map(quantity, (999.4, 999.96, 12_345.6))] == ["999.4 Hz", "1 kHz", "12.35 kHz"]
    assert [*map(signed, (-0.3, -1_234_567))] == ["+0 Hz", "-1.235 MHz"]


@pytest.mark.parametrize(
    "chip_rate, is_radio, remedy",
    [
        (250_060, False, None),
        (250_100, False, "would explain it, or Chip Rate 250.1e3"),
        (250e3 / 1.2 * 1.0001, False, "Sample Rate 1.2e6 would explain it, or Chip Rate 208.35e3"),
        (300e3, False, "Chip Rate 300e3 would explain it, or Sample Rate 833.3e3"),
        (300_060, False, "Sample Rate 833.2e3 would explain it, or Chip Rate 300.06e3"),
        (
            31_250,
            False,
            "Sample Rate 8e6 would explain it, or Chip Rate 31.25e3, or another Format",
        ),
        (
            250e3 / 1.2,
            True,
            "Chip Rate 208.33e3 would explain it, or a radio that runs at 1.2 MS/s",
        ),
    ],
)
def test_a_rate_over_300_ppm_off_gets_the_rounder_remedy_first(chip_rate, is_radio, remedy):
    found = mismatches.wrong_rate(seen(0, chip_rate), replace(EXPECTED, is_radio=is_radio))
    assert [each.text.endswith(remedy) for each in found] == [True] * (remedy is not None)


@pytest.mark.parametrize(
    "hertz, chip_rate, words, off, remedy",
    [
        (4900, 250e3, Words(), None, None),
        (-40e3, 200e3, Words(), None, None),  # as a wrong sample rate explains
        (0, 200e3, Words(), None, None),  # and a wrong chip rate
        (-6234, 250e3, Words(), "-6.234 kHz", "IF 193.77e3 or Max Offset 7.2e3"),
        (16_234, 250e3, Words(), "+16.23 kHz", "IF 216.2e3 or Max Offset 19e3"),
        (50e3, 250e3, Words(given_centre=1e3), "+50 kHz", "IF 51e3 or Max Offset 57e3"),
        (60e3, 250e3, Words(given_centre=-2e5, is_mirrored=True), "+60 kHz", "IF -260e3"),
        (450e3, 250e3, Words(), "-550 kHz", "IF -350e3"),  # beyond the band's edge
        (-399e3, 250e3, Words(), "-399 kHz", "a Complex Conjugate block or IF -199e3"),
    ],
)
def test_a_carrier_beyond_the_search_gets_settings_that_reach_it(
    hertz, chip_rate, words, off, remedy
):
    presence = seen(hertz, chip_rate)
    found = mismatches.wrong_carrier(presence, *presence.signals, replace(EXPECTED, words=words))
    text = f"the carrier of gold5:0 is {off} off, beyond the search of ±5 kHz: use {remedy}"
    assert [each.text for each in found] == [text] * bool(off)


@pytest.mark.parametrize("count, end", [(12, " and gold5:11 (9 dB)"), (15, " and 3 more")])
def test_a_listener_hears_a_dozen_codes_by_name(count, end):
    text = mismatches.heard(seen(-3e3, 125e3, [np.nan] + [9.2] * (count - 1))).text
    assert text.startswith("heard gold5:0, gold5:1 (9 dB), ") and text.count("gold5") == 12
    assert text.endswith(f"{end} at 125 kchip/s and +197 kHz")


@pytest.mark.parametrize("snr_db, verdict", [(5, "too weak to follow"), (8, "gave no lock")])
def test_unknown_symbols_are_blamed_only_if_they_could_be_read(snr_db, verdict):
    given = Content(Kind.ANY), Signal("gold5:3", 0, 0, snr_db)
    assert len(list(mismatches.wrong_content(*given, EXPECTED))) == (snr_db > 6)
    assert mismatches.as_expected(*given, 0.5, EXPECTED).text.endswith(verdict)
