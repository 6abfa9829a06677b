"""Which codes are in a capture, by the receivers' own detectors, wherever its signal may lie."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..acquisition.correlator import FEWEST_PERIODS, LONGEST_SHORT_CODE, PADDING, Correlator
from ..acquisition.sequence_search import SequenceSearch
from ..acquisition.survey import Signal, Survey
from ..codes import as_code, code_names, family_like, signal_defaults
from ..frontend.samples import SampleBuffer
from ..frontend.waveform import USUAL_OFFSET, Waveform
from ..sequences import AIR_PERIOD, KnownSequence
from .findings import Expectation, Kind
from .spectrum import likely_carriers

CLOCK_ERROR = 3e-4  # the most that two crystals explain, and that the loops follow
_FALSE_ALARM = 1e-8  # for one code and carrier: a radio's analysis tries many, for hours
_USUAL_FAMILIES = {31: "gold5", 63: "gold6", 127: "gold7"}
_LARGEST_FAMILY = {True: 256, False: 40}  # of short codes and of long ones: more take too long
_EXAMINED_CHIPS, _FEWEST_EXAMINED = 1100, 6  # all of gold5; of other families, the likeliest few
_GLANCE, _LONG_DWELL = 8, 16  # periods that rank the codes, and that search for a long one
# Of SNR. A strong user of another family shows as several of ours, each weaker than this.
_SURE_DB = 9.0
_SEARCHED = 400  # periods that the MVDR detector needs


@dataclass(frozen=True)
class Presence:
    """Codes that were found on one carrier, and at one chip rate."""

    buffer: SampleBuffer  # the capture, with the waveform under which they were found
    start: int  # the sample from which their code phases count
    signals: list[Signal]  # the strongest first
    codes: Mapping[str, Any]

    def carrier_hz(self, signal: Signal) -> float:
        return self.buffer.waveform.intermediate_frequency + signal.frequency_hz


def with_family(codes: Mapping[str, Any]) -> dict[str, Any]:
    """The `codes`, and the others of their family."""
    if not codes:
        return {}
    first = next(iter(codes.values()))
    names = code_names(family := family_like(first))
    if family.startswith("random") and not str(first).lower().startswith("random"):
        return dict(codes)  # it has no family
    is_short = len(as_code(first)) <= LONGEST_SHORT_CODE
    if len(names) > _LARGEST_FAMILY[is_short] or signal_defaults(names[0]) != signal_defaults(
        first
    ):
        return dict(codes)
    own = {np.round(as_code(code), 4).astype(complex).tobytes() for code in codes.values()}
    chips = {name: np.round(as_code(name), 4).astype(complex).tobytes() for name in names}
    return {**codes, **{name: name for name in names if chips[name] not in own}}


def labelled(code: Any) -> dict[str, Any]:
    """One code, by its name if it is one or if its chips have one."""
    if isinstance(code, str):
        return {code_names(code)[0]: code}
    chips = as_code(code)
    names = code_names(family) if (family := _USUAL_FAMILIES.get(len(chips))) else []
    return {next((name for name in names if np.allclose(as_code(name), chips)), "our code"): code}


def find_codes(
    samples: np.ndarray, period: float | None, expected: Expectation, is_spread: bool
) -> Presence | None:
    """`period` is the code's in samples, if it could be measured. Unless the signal `is_spread`
    with it, it may be a fraction of the true one, at which some other code would fit."""
    for waveform, codes, reach in _trials(samples, period, expected):
        if (
            not is_spread
            and abs(waveform.chip_rate / expected.waveform.chip_rate - 1) > CLOCK_ERROR
        ):
            codes = {name: code for name, code in codes.items() if name in expected.codes}
        if codes and (found := _search(samples, waveform, codes, reach, expected)):
            return found
    return None


def _trials(
    samples: np.ndarray, period: float | None, expected: Expectation
) -> Iterator[tuple[Waveform, Mapping[str, Any], float]]:
    """A waveform, the codes, and how far to search each way in Hz. The likeliest comes first."""
    nominal = expected.waveform
    usual = USUAL_OFFSET * nominal.chip_rate
    reach = min(max(expected.max_offset, usual), nominal.chip_rate / 4)
    if period is None:
        if expected.codes:
            yield nominal, expected.codes, reach
        # Only a long code can be received, and yet be too weak to show its period.
        family = with_family(expected.codes) if nominal.length > LONGEST_SHORT_CODE else {}
        if len(family) > len(expected.codes):
            yield nominal, family, min(expected.max_offset, reach)
        return

    def misfit(length: int) -> tuple[bool, bool]:
        is_exact = abs(length * nominal.samples_per_chip / period - 1) < CLOCK_ERROR
        return not is_exact, length != nominal.length

    for length in sorted({nominal.length, *_USUAL_FAMILIES}, key=misfit):
        try:
            seen = replace(nominal, length=length, chip_rate=length * nominal.sample_rate / period)
        except ValueError:  # too few samples for each chip
            continue
        codes = with_family(expected.codes) if length == nominal.length else {}
        codes = codes or {name: name for name in code_names(_USUAL_FAMILIES[length])}
        reach, tried = USUAL_OFFSET * seen.chip_rate, list[float]()
        carriers = [carrier * seen.sample_rate for carrier in likely_carriers(samples, seen)]
        for centre in [*carriers, nominal.intermediate_frequency]:
            if all(abs(centre - earlier) > reach / 2 for earlier in tried):
                tried.append(centre)
                yield replace(seen, intermediate_frequency=centre), codes, reach


def _search(
    samples: np.ndarray,
    waveform: Waveform,
    codes: Mapping[str, Any],
    reach: float,
    expected: Expectation,
) -> Presence | None:
    if len(samples) < (FEWEST_PERIODS + 1) * waveform.period:
        return None
    buffer = SampleBuffer(waveform, PADDING)
    buffer.append(samples)
    buffer.close()
    start = _loudest(buffer)
    dwell = None if waveform.length <= LONGEST_SHORT_CODE else _LONG_DWELL
    survey = Survey([waveform], reach, _FALSE_ALARM, dwell, excision=False)
    survey.read([buffer.samples[start - buffer.origin : len(samples) - buffer.origin]])
    names = _likeliest(buffer, start, codes, reach)
    if len(expected.codes) == 1:
        names += [name for name in expected.codes if name in codes and name not in names]
    signals = [found for name in names if (found := survey.find(name, codes[name], waveform)[0])]
    strongest = max((signal.snr_db for signal in signals), default=0)
    signals = [signal for signal in signals if signal.snr_db > min(_SURE_DB, strongest - _SURE_DB)]
    is_unseen = expected.codes.keys().isdisjoint(signal.code for signal in signals)
    if is_unseen and expected.kind is Kind.STREAM and waveform.length == expected.waveform.length:
        signals += _by_its_sequence(buffer, start, reach, expected)
    signals.sort(key=lambda signal: -np.nan_to_num(signal.snr_db, nan=-np.inf))
    return Presence(buffer, start, signals, codes) if signals else None


def _loudest(buffer: SampleBuffer) -> int:
    """The sample at which a search should start, so that it does not miss a burst."""
    size = round(32 * buffer.waveform.period)
    count = int(buffer.received - _SEARCHED * buffer.waveform.period / 2) // size
    if count < 3:
        return 0
    heard = buffer.samples[-buffer.origin :][: count * size]
    powers = np.mean(np.abs(heard.reshape(count, size)) ** 2, axis=1)
    powers = np.convolve(powers, np.ones(3), "valid")
    return size * int(np.argmax(powers >= powers.max() - 0.2 * np.ptp(powers)))


def _likeliest(
    buffer: SampleBuffer, start: int, codes: Mapping[str, Any], reach: float
) -> list[str]:
    waveform = buffer.waveform
    most = max(_EXAMINED_CHIPS // waveform.length, _FEWEST_EXAMINED)
    if len(codes) <= most:
        return list(codes)
    correlator = Correlator(waveform, reach, _FALSE_ALARM, _GLANCE)
    periods = min(_GLANCE, int((buffer.received - start) / waveform.period))
    peaks = {
        name: correlator.surface(buffer, start, periods, as_code(code)).max()
        for name, code in codes.items()
    }
    return sorted(peaks, key=lambda name: -peaks[name])[:most]


def _by_its_sequence(
    buffer: SampleBuffer, start: int, reach: float, expected: Expectation
) -> list[Signal]:
    """Known symbols show a user in a crowd where no blind detector does, but not its SNR."""
    ((name, code),) = expected.codes.items()
    sequence = KnownSequence.for_the_air(chips := as_code(code), expected.seed, expected.modulation)
    search = SequenceSearch(chips, sequence.symbols(0, AIR_PERIOD).astype(np.complex64), reach)
    waveform = buffer.waveform
    first = start + 2 * waveform.period  # refining a detection reads before it
    if not search.can_test(buffer, first) or not (found := search.test(buffer, first)):
        return []
    return [Signal(name, found.frequency_hz, waveform.code_phase(found.time - start), np.nan)]
