"""Which codes are in a capture."""

import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...defaults import UNSET_OFFSET
from ..codes import as_code, named_codes
from ..frontend.samples import SampleBuffer, chunks_of
from ..frontend.waveform import Waveform, is_in_band, waveform_for
from ..units import decibels
from .correlator import CROWDED, PADDING, SHORTEST_CAPTURE, Correlator, crowding
from .mvdr import Covariance, MvdrDetector
from .reach import search_reach


@dataclass(frozen=True)
class Signal:
    code: str
    frequency_hz: float  # from the code's own carrier
    code_phase_samples: float  # from the first sample to the next start of the code
    snr_db: float  # A²/σ², where σ² holds the interference that neither detector could null


def waveforms_for(
    codes: Mapping[str, Any], sample_rate: float, centre: float, is_real: bool, **pulse: Any
) -> dict[str, Waveform]:
    """For the `codes` whose carriers lie within the samples. `pulse` goes to `waveform_for`."""
    heard = [name for name, code in codes.items() if is_in_band(code, sample_rate, centre, is_real)]
    make: Callable[..., Waveform] = partial(waveform_for, intermediate_frequency=centre, **pulse)
    waveforms = {name: make(codes[name], sample_rate) for name in heard or codes}
    if not heard:
        raise ValueError(f"the carrier of {', '.join(codes)} is below 0 Hz in these real samples")
    if len({(waveform.chip_rate, waveform.pulse) for waveform in waveforms.values()}) > 1:
        raise ValueError("these codes differ in chip rate or pulse, so search for them apart")
    if missed := [name for name in codes if name not in heard]:
        text = f"not searched, since their carriers are outside these samples: {', '.join(missed)}"
        warnings.warn(text, stacklevel=1)
    return waveforms


class Survey:
    """Searches the start of one capture for one code after another."""

    def __init__(
        self,
        waveforms: Iterable[Waveform],
        max_offset: float,
        false_alarm: float,
        dwell: int | None,
        excision: bool,
    ) -> None:
        waveform = min(waveforms, key=lambda each: abs(each.intermediate_frequency))
        self._correlator = Correlator(waveform, max_offset, false_alarm, dwell)
        self._mvdr = MvdrDetector(waveform, max_offset, false_alarm)
        self._buffer = SampleBuffer(waveform, PADDING, excision)
        self.frequencies_hz = self._correlator.frequencies_hz
        self.searched = 0  # samples, by the searches so far

    def read(self, chunks: Iterable[np.ndarray | None]) -> None:
        """As much as the search can use, up to any loss of samples."""
        buffer, period = self._buffer, self._buffer.waveform.period
        enough = (max(self._correlator.dwell, self._mvdr.dwell) + 1) * period
        for chunk in chunks:
            if chunk is None:
                break
            buffer.append(chunk)
            if buffer.reaches(enough):
                break
        buffer.close()
        if buffer.received < SHORTEST_CAPTURE * period:
            raise ValueError(too_short(buffer.received, buffer.waveform, SHORTEST_CAPTURE))
        self._periods = round(buffer.received / period)  # the last may lack its end

    @cached_property
    def _covariance(self) -> Covariance | None:
        """Only a crowd needs it."""
        whole = int(self._buffer.received / self._buffer.waveform.period)
        return self._mvdr.prepare(self._buffer, 0.0, min(whole, self._mvdr.dwell))

    def find(
        self, name: str, code: str | ArrayLike, waveform: Waveform
    ) -> tuple[Signal | None, np.ndarray]:
        """The code, if it is there, and the correlator's surface."""
        chips, periods = as_code(code), min(self._periods, self._correlator.dwell)
        buffer = self._buffer.seen_as(waveform)
        found, surface = self._correlator.detect(buffer, 0.0, periods, chips)
        if crowding(surface, periods) >= CROWDED and self._covariance:
            beneath, periods = self._mvdr.detect(self._covariance, chips), self._covariance.periods
            if found and beneath:  # or a strong user would be listed below those that it hides
                found = replace(found, snr=max(found.snr, beneath.snr))
            found = found or beneath
        self.searched = max(self.searched, min(round(periods * waveform.period), buffer.received))
        if not found:
            return None, surface
        phase = max(waveform.code_phase(found.time), 0.0)
        return Signal(name, float(found.frequency_hz), phase, float(decibels(found.snr))), surface


def too_short(samples: int, waveform: Waveform, periods: int) -> str:
    needed = periods * waveform.period
    return (
        f"the capture is too short to search: it has {samples} samples, and {periods} code periods "
        f"take {needed:.0f}. Record at least {1e3 * needed / waveform.sample_rate:.3g} ms, "
        "or check the format and the rate"
    )


def acquire(
    samples: ArrayLike,
    codes: str | Iterable[str | ArrayLike] | ArrayLike,
    sample_rate: float,
    *,
    chip_rate: float | None = None,
    pulse: str | None = None,
    rolloff: float = 0.5,
    intermediate_frequency: float = 0.0,
    max_offset: float = UNSET_OFFSET,
    false_alarm: float = 1e-6,
    dwell: int | None = None,
    excision: bool = True,
) -> list[Signal]:
    """Those of `codes` that are at the start of `samples`, as `dscdma acquire` lists them.

    `codes` is a family, a code, a vector of chips, or a list of names and vectors; a vector is
    named by its place. Each result has `code`, `frequency_hz`, `code_phase_samples` and `snr_db`.
    The other arguments are those of `synchronizer`; rates and frequencies are in Hz. Left alone,
    `max_offset` is 5 % of the chip rate for a code of up to 127 chips, if that is more. Two code
    periods are enough for a strong signal.

    >>> import numpy as np
    >>> from gnuradio import dscdma
    >>> n = np.arange(20_460)  # 5 ms at four samples a chip
    >>> chips = dscdma.spreading_code("gps:7")[(n - 1000) // 4 % 1023]
    >>> samples = chips * np.exp(2j * np.pi * 2500 / 4.092e6 * n)
    >>> (found,) = dscdma.acquire(samples, ["gps:6", "gps:7"], 4.092e6)
    >>> found.code, round(found.frequency_hz, -1), round(found.code_phase_samples)
    ('gps:7', 2500.0, 1000)
    """
    if isinstance(codes, Iterable) and not isinstance(codes, (str, Mapping, np.ndarray)):
        codes = list(codes)  # from a set or a generator too
    chunks, named = chunks_of(samples), named_codes(codes)
    shape = {"chip_rate": chip_rate, "pulse": pulse, "rolloff": rolloff}
    if is_real := np.isrealobj(samples):  # which hold a higher carrier as its alias
        centre = checks.frequency("intermediate_frequency", intermediate_frequency)
        intermediate_frequency = math.remainder(centre, checks.rate("sample_rate", sample_rate))
    waveforms = waveforms_for(named, sample_rate, intermediate_frequency, is_real, **shape)
    reach = search_reach(next(iter(waveforms.values())), max_offset)
    survey = Survey(waveforms.values(), reach, false_alarm, dwell, excision)
    survey.read(chunks)
    results = (survey.find(name, named[name], each)[0] for name, each in waveforms.items())
    return [found for found in results if found]
