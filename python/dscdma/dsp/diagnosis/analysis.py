"""The analysis of one capture: its findings, with the likeliest cause first."""

from dataclasses import replace

import numpy as np

from ..frontend.samples import usable
from ..frontend.waveform import Waveform
from ..units import decibels
from . import level, mismatches, spectrum
from .findings import Expectation, Finding, Kind, quantity, signed
from .period import find_period, is_spread
from .presence import CLOCK_ERROR, Presence, find_codes
from .symbols import likeliest_sender

_FEWEST_SAMPLES = 1024  # for a spectrum
_HEAVY_CLIPPING = 0.05  # its distortion is then 20 dB down, and can bury a weak user
_COMB = 4  # tones
_DROOP = 4.0  # in power, from the middle of a passband to its edges
_MOSTLY = 0.7  # of the power: the lines of FSK hold at most half
_GAUSSIAN = 0.03  # how far noise's kurtosis may be from 1, beyond chance: converters bend it


def diagnose(samples: np.ndarray, expected: Expectation, first: int = 0) -> list[Finding]:
    """Why a receiver finds nothing in these samples, of which the first has the number `first`."""
    if len(samples) < _FEWEST_SAMPLES:
        return [Finding("short", f"there are only {len(samples)} samples, too few to examine")]
    words = expected.words
    fault = level.unusable(samples, words)
    if fault and not (expected.is_radio and fault.cause == "format"):
        return [fault]
    samples = usable(samples)
    share, low = level.clipped_share(samples, expected.is_radio), level.too_low(samples, words)
    certain, possible = _of_the_signal(samples, expected, first)
    levels = [level.clipping(share, words)] if share else [low] if low else []
    if low or share > _HEAVY_CLIPPING:  # the converter then shapes what is left of any signal
        possible = [
            each for each in possible if each.cause not in ("noise", "other signal", "rate")
        ]
    if share > _HEAVY_CLIPPING or (low and all(each.cause != "code" for each in possible)):
        return certain + levels + possible
    return certain + possible + levels


def _of_the_signal(
    samples: np.ndarray, expected: Expectation, first: int
) -> tuple[list[Finding], list[Finding]]:
    """Those that no level explains, and those that a wrong level may."""
    centred = samples - samples.mean()
    centred /= np.float32(centred.astype(complex).std() or 1)
    tones = spectrum.tones(centred)
    rest = spectrum.without(centred, tones)
    # A code without data is a comb of tones, which must stay.
    if len(tones) >= _COMB and (period := find_period(centred, expected.waveform)):
        rest = centred
    else:
        period = find_period(rest, expected.waveform)
    expected = _at_the_rate_seen(expected, period)
    is_direct_sequence = period is not None and is_spread(rest, period)
    if presence := find_codes(rest if period else centred, period, expected, is_direct_sequence):
        return _of_the_codes(presence, expected, first)
    if period and is_direct_sequence:
        return [], [_unknown_code(period, expected)]
    band = spectrum.occupied_band(rest)
    # A tone's phase noise is no second signal, and the lines in a signal's spectrum are no tones.
    if tones and (not band or sum(tone.share for tone in tones) > _MOSTLY):
        return [], [_tones(tones, expected)]
    other = _other_signal(rest, band, expected)
    return [], [other or (_tones(tones, expected) if tones else _noise(samples, expected))]


def _at_the_rate_seen(expected: Expectation, period: float | None) -> Expectation:
    """If the receiver tries that one too."""
    for rate in expected.other_rates:
        waveform = replace(expected.waveform, sample_rate=rate)
        if period and abs(period / waveform.period - 1) <= CLOCK_ERROR:
            return replace(expected, waveform=waveform)
    return expected


def _of_the_codes(
    presence: Presence, expected: Expectation, first: int
) -> tuple[list[Finding], list[Finding]]:
    if not expected.codes:
        return [], [mismatches.heard(presence)]
    rate = list(mismatches.wrong_rate(presence, expected))
    own = [signal for signal in presence.signals if signal.code in expected.codes]
    others = [signal for signal in presence.signals if signal.code not in expected.codes]
    signal, content = sender = likeliest_sender(presence, own or others, expected)
    carrier = list(mismatches.wrong_carrier(presence, signal, expected))
    if not own:
        return rate + carrier, [mismatches.other_codes(presence, sender, expected)]
    wrong = list(mismatches.wrong_content(content, signal, expected))
    also = []
    if others and content.kind is Kind.ANY and expected.kind is not Kind.ANY:
        # The expected code may be only an interferer of the user that is meant.
        meant = likeliest_sender(presence, others, expected)
        if meant.content.kind is not Kind.ANY:
            also.append(mismatches.also_heard(others, meant))
    if certain := rate + wrong + carrier:
        return certain, also
    seconds = (first + presence.start) / expected.waveform.sample_rate
    return [], [mismatches.as_expected(content, signal, seconds, expected), *also]


def _unknown_code(period: float, expected: Expectation) -> Finding:
    nominal = expected.waveform
    text = (
        f"a direct-sequence signal has a period of {period:.2f} samples, but no code tried fits it"
    )
    if not expected.codes:
        return Finding("signal", text)
    if abs(period / nominal.period - 1) <= CLOCK_ERROR:
        return Finding("code", f"{text}. The period is right, so check {expected.words.code}")
    remedy = mismatches.rate_remedy(nominal.length * nominal.sample_rate / period, expected)
    return Finding("rate", f"{text}. If it has {nominal.length} chips, {remedy}")


def _tones(tones: list[spectrum.Tone], expected: Expectation) -> Finding:
    share, rate = sum(tone.share for tone in tones), expected.waveform.sample_rate
    where = signed(tones[0].frequency * rate)
    what = f"{len(tones)} tones, the strongest at {where}, hold"
    what = f"a tone at {where} holds" if len(tones) == 1 else what
    text = f"{what} {share:.0%} of the power, and no direct-sequence signal was seen"
    return Finding("tone", f"{text}: {_look_elsewhere(expected)}")


def _is_no_passband(band: spectrum.Band, waveform: Waveform) -> bool:
    """A radio's filter passes at least our signal's width, though with a droop."""
    return band.width * waveform.samples_per_chip < (1 if band.rise > _DROOP else 0.25)


def _other_signal(
    samples: np.ndarray, band: spectrum.Band | None, expected: Expectation
) -> Finding | None:
    waveform, kurtosis = expected.waveform, spectrum.kurtosis(samples)
    is_gaussian = abs(kurtosis - 1) < _GAUSSIAN + 8 / np.sqrt(len(samples))
    if band and (_is_no_passband(band, waveform) or not is_gaussian):
        width = quantity(band.width * waveform.sample_rate, digits=2)
        centre = signed(band.centre * waveform.sample_rate, 3)
        what = (
            f"a signal {width} wide at {centre} stands {decibels(band.rise):.0f} dB over the floor"
        )
    elif not is_gaussian:
        shape = "steadier" if kurtosis < 1 else "more impulsive"
        what = f"something {shape} than noise is there, with {kurtosis:.2f} times its kurtosis"
    else:
        return None
    text = f"{what}, and no direct-sequence code was seen in it: {_look_elsewhere(expected)}"
    return Finding("other signal", text)


def _noise(samples: np.ndarray, expected: Expectation) -> Finding:
    milliseconds = 1e3 * len(samples) / expected.waveform.sample_rate
    figures = f"at {level.full_scale_db(samples):.0f} dBFS over {milliseconds:.0f} ms"
    return Finding("noise", f"only noise was seen, {figures}: {_look_elsewhere(expected)}")


def _look_elsewhere(expected: Expectation) -> str:
    return f"check the transmitter, the antenna and {expected.words.frequency}"
