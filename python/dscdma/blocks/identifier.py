"""System identification, the paper's other application."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import DTypeLike

from .. import checks
from ..dsp.codes import MAX_CODE_LENGTH
from ..dsp.filters.catalog import make_filter
from .filter_block import FilterBlock

_MOST_ELEMENTS = 1 << 19  # of the delay-line matrix at once, to bound memory


class system_identifier(FilterBlock):
    """Learns the FIR system that turns its first input into its second.

    Input 0: the system's input u. Input 1: its output d, the desired signal. Output 0: the model's
    output y. Output 1 (optional): the error d − y. All are float or all complex, by `dtype`.

    `length` is N, in taps. `algorithm` is "krr_apsp", "cgrrf", "nlms" or "rls", and other options
    go to that filter. `status` gets the impulse response every `report_interval` samples.
    """

    def __init__(
        self,
        length: int,
        *,
        algorithm: str = "krr_apsp",
        dtype: DTypeLike = np.complex64,
        freeze: bool = False,
        report_interval: int = 1000,
        **options: object,
    ) -> None:
        length = checks.integer("length", length, 1, MAX_CODE_LENGTH)
        algorithm = checks.choice("algorithm", algorithm, ("krr_apsp", "cgrrf", "nlms", "rls"))
        adaptive = make_filter(algorithm, np.zeros(length), dtype=dtype, **options)
        if adaptive.window.taps != length:
            raise ValueError("a system has one input and no margin; give all its taps in length")
        ports = [adaptive.dtype] * 2
        super().__init__(
            "system_identifier", adaptive, report_interval, freeze, ports, ports, (0, 1)
        )
        self._delay_line = np.zeros(length - 1, adaptive.dtype)

    def taps(self) -> np.ndarray:
        """The impulse response, as GNU Radio's FIR filters take it: the conjugate of h."""
        return super().taps().conj()

    def _begin_run(self) -> None:
        super()._begin_run()
        self._delay_line = np.zeros_like(self._delay_line)

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        length = len(self._delay_line) + 1
        count = min(len(output_items[0]), _MOST_ELEMENTS // length)
        samples = np.concatenate([self._delay_line, input_items[0][:count]])
        self._delay_line = samples[count:]
        desired, output = input_items[1][:count], output_items[0][:count]
        newest_first = sliding_window_view(samples, length)[:, ::-1]
        self._filter_span(0, newest_first, desired, output)
        if len(output_items) > 1:
            output_items[1][:count] = np.where(np.isfinite(desired), desired, output) - output
        return count
