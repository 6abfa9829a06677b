"""The adaptive receivers. Each is the common block and the name of a filter."""

from typing import Any, ClassVar

import numpy as np

from .. import checks
from ..dsp.filters.catalog import make_filter
from ..dsp.sequences import checked_seed, training_symbols
from ..dsp.simulation.study import checked_training_length
from ..formats.files import PathLike
from . import messages
from .filter_block import FilterBlock

_DEFAULT_RETRAINING = 200  # symbols, where `training_length` gives no number


class _Receiver(FilterBlock):
    """Input 0: a vector of N complex chips for each symbol. Input 1: training symbols; left open,
    they are `training_symbols(seed, …)`. Output 0: soft symbols.

    `signature` is a code name or a vector. The receiver trains on the first `training_length`
    symbols and then follows its own decisions; None trains always. A `retrain` tag or command
    trains it again. `status` gets a message every `report_interval` symbols. `state_file` continues
    from a saved filter. Other options go to the filter.
    """

    algorithm: ClassVar[str]
    _COMMANDS = (*FilterBlock._COMMANDS, "retrain")

    def __init__(
        self,
        signature: Any,
        *,
        training_length: int | None = None,
        seed: int = 0,
        freeze: bool = False,
        report_interval: int = 100,
        state_file: PathLike | None = None,
        **options: Any,
    ) -> None:
        self._training_length = checked_training_length(training_length)
        self._seed = checked_seed(seed)
        adaptive = make_filter(self.algorithm, signature, **options)
        inputs = [(np.complex64, (len(adaptive.taps),)), np.complex64]
        name = f"{self.algorithm}_receiver"
        super().__init__(name, adaptive, report_interval, freeze, inputs, [np.complex64], (1, 0))
        self._training_left = self._training_length or 0
        self._is_simulated = False
        if state_file:
            self.load_state(state_file)

    def __init_subclass__(cls) -> None:
        cls.__doc__ = f"{cls.__doc__}\n\n    {_Receiver.__doc__}"

    def retrain(self, symbols: int | None = None) -> None:
        """Train on the next `symbols`: by default `training_length`, or 200 if that is 0."""
        length = self._retraining_length(True if symbols is None else symbols)
        with self._lock:
            self._training_left = length

    def reset(self) -> None:
        """Forget everything learnt, and train as at the start."""
        with self._lock:
            super().reset()
            self._training_left = self._training_length or 0

    def _retraining_length(self, value: Any) -> int:
        if value is True or value is None:
            return self._training_length or _DEFAULT_RETRAINING
        return checks.integer("retrain", value, 0)

    def _carry_out(self, commands: dict[str, Any]) -> None:
        length = self._retraining_length(commands["retrain"]) if "retrain" in commands else None
        super()._carry_out(commands)
        if length is not None:
            self._training_left = length

    def _tags_taps(self) -> bool:
        # The link meter needs the taps for the exact SINR, which exists only in simulation.
        return self._is_simulated

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        chips, soft, first = input_items[0], output_items[0], self.nitems_read(0)
        count = len(soft)
        for index, _ in [] if self._is_simulated else messages.tags(self, count, "channel")[:1]:
            self._is_simulated, count = (True, count) if index == 0 else (False, index)
        for index, value in messages.tags(self, count, "retrain"):
            if index:
                count = index  # the next call starts at the tag
                break
            try:
                self._training_left = self._retraining_length(messages.from_pmt(value))
            except ValueError as error:
                messages.warn(self, f"ignored a retrain tag: {error}")

        trained = count if self._training_length is None else min(self._training_left, count)
        self._training_left = max(self._training_left - trained, 0)
        if trained:
            connected = len(input_items) > 1
            known = input_items[1] if connected else training_symbols(self._seed, trained, first)
            self._filter_span(first, chips[:trained], known[:trained], soft[:trained])
        if trained < count:
            self._filter_span(first + trained, chips[trained:count], None, soft[trained:count])
        return count


class krr_apsp_receiver(_Receiver):
    """Suppresses other users with a `KrrApsp` filter."""

    algorithm = "krr_apsp"


class cgrrf_receiver(_Receiver):
    """Suppresses other users with a `Cgrrf` filter."""

    algorithm = "cgrrf"


class matched_filter_receiver(_Receiver):
    """Despreads with a `MatchedFilter`, which ignores training."""

    algorithm = "matched_filter"


class nlms_receiver(_Receiver):
    """Suppresses other users with an `Nlms` filter."""

    algorithm = "nlms"


class rls_receiver(_Receiver):
    """Suppresses other users with an `Rls` filter."""

    algorithm = "rls"


RECEIVERS = {block.algorithm: block for block in _Receiver.__subclasses__()}
