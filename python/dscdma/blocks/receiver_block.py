"""What the receivers share: training, and the tags that steer it."""

import inspect
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from .. import checks
from ..dsp.codes import as_code
from ..dsp.filters.base import AdaptiveFilter, Signature
from ..dsp.filters.catalog import (
    Algorithm,
    checked_algorithm,
    checked_options,
    make_filter,
    option_names,
    title_of,
    window_options,
)
from ..dsp.filters.window import MAX_ANTENNAS, MAX_TAPS, Window
from ..dsp.frontend.pulse import ROLLOFF, half_chip_signature
from ..dsp.simulation.study import checked_training_length
from . import internals, known_symbols, messages
from .exact_sinr import Prober
from .filter_block import FilterBlock

_DEFAULT_RETRAINING = 200  # symbols, if `training_length` gives none: 6 for each of 31 taps
_EVERY_FILTERS = ["modulation", "antennas", "margin"]


def _filter_options(algorithm: Algorithm, arguments: Mapping[str, Any]) -> dict[str, Any]:
    # A user's class may have options that are named like the block's own, such as `seed`.
    names = option_names(algorithm) if isinstance(algorithm, str) else _EVERY_FILTERS
    options = {name: arguments[name] for name in names if name in arguments}
    options = {k: v for k, v in options.items() if v is not None or k not in _EVERY_FILTERS}
    return checked_options(algorithm, options) | checked_options(algorithm, arguments["options"])


def _new_filter(
    algorithm: Algorithm, signature: Signature, samples_per_chip: int, options: dict[str, Any]
) -> AdaptiveFilter:
    if checks.integer("samples_per_chip", samples_per_chip, 1, 2) == 1:
        return make_filter(algorithm, signature, **options)
    code = as_code(signature)
    response = half_chip_signature(code, ROLLOFF)
    size = np.linalg.norm(response)
    # The samples between chips add nothing for a filter that cannot adapt.
    start = np.kron(code, [size, 0]) if algorithm == "matched_filter" else response / size
    if "margin" in window_options(algorithm, options):
        options = options | {"margin": 2 * checks.integer("margin", options["margin"], 0)}
    return make_filter(algorithm, start, **options)


def _input_window(own: Window, arguments: Mapping[str, Any]) -> Window:
    """In samples, as the filter's `own` is."""
    step = int(arguments["samples_per_chip"])
    antennas, margin = arguments["input_antennas"], arguments["input_margin"]
    if antennas is not None:
        antennas = checks.integer("input_antennas", antennas, own.antennas, MAX_ANTENNAS)
    if margin is not None:
        margin = step * checks.integer("input_margin", margin, own.margin // step, MAX_TAPS // 2)
    return Window(own.length, antennas or own.antennas, margin or own.margin)


class ReceiverBlock(FilterBlock):
    """Input 0: a vector of N complex chips for each symbol. Input 1: training symbols; left open,
    they are `training_symbols(seed, …)`. Output 0: soft symbols.

    `signature` is a code name or a vector. The receiver trains on the first `training_length`
    symbols and then follows its own decisions; None trains always. A `retrain` tag or command
    trains it again. `status` gets a message every `report_interval` symbols. `state_file` continues
    from a saved filter. `freeze` applies the filter without adapting. `modulation` is "bpsk" or
    "qpsk".

    With `antennas` and a `margin`, the vector holds N + 2·margin chips of each antenna in turn,
    with the symbol in the middle. If the source gives more than this receiver is to use, say what
    it gives in `input_antennas` and `input_margin`; the receiver takes the first antennas.

    Behind a `stream_receiver`, set `samples_per_chip` to 2: the vector is twice as long, training
    symbols follow that block's tags, and training starts again at each lock.

    The other options are the filter's, and ours may be given in any letter case.
    """

    algorithm: ClassVar[str]
    _MORE_COMMANDS = ("retrain",)

    def __init__(self, arguments: Mapping[str, Any]) -> None:
        """`arguments` are those of the subclass's constructor, by name."""
        self._training_length = checked_training_length(arguments["training_length"])
        self._seed = arguments["seed"]
        algorithm = checked_algorithm(arguments.get("algorithm") or self.algorithm)
        options = _filter_options(algorithm, arguments)
        adaptive = _new_filter(
            algorithm, arguments["signature"], arguments["samples_per_chip"], options
        )
        self._known = known_symbols.KnownSymbols(self._seed, adaptive.constellation)
        self._input = _input_window(adaptive.window, arguments)
        inputs = [(np.complex64, (self._input.taps,)), np.complex64]
        super().__init__(
            f"{adaptive.algorithm}_receiver",
            adaptive,
            arguments["report_interval"],
            arguments["freeze"],
            inputs,
            [np.complex64],
            (1, 0),
        )
        self.layout = f"The receiver takes vectors of {self._input.taps}, for {self._input}"
        internals.VECTOR_BLOCKS[self.unique_id()] = self
        self._training_left = self._training_length or 0
        self.title = title_of(algorithm, options)
        self._prober: Prober | None = None
        if arguments.get("state_file"):
            self.load_state(arguments["state_file"])

    def __init_subclass__(cls) -> None:
        if ReceiverBlock in cls.__bases__:
            # Python 3.13 strips a docstring's indentation by itself, and older ones do not.
            parts = (inspect.cleandoc(each.__doc__ or "") for each in (cls, ReceiverBlock))
            cls.__doc__ = "\n\n".join(parts)

    @property
    def window(self) -> Window:
        """What the filter sees of each symbol, in samples."""
        return self._filter.window

    @property
    def trains_on_other_symbols(self) -> bool:
        """Whether the training symbols differ from those that the source says it sends."""
        return self._known.has_disagreed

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

    def _retraining_length(self, value: object) -> int:
        if value is True or value is None:
            return self._training_length or _DEFAULT_RETRAINING
        return checks.integer("retrain", value, 0)

    def _carry_out(self, commands: dict[str, Any]) -> None:
        length = self._retraining_length(commands["retrain"]) if "retrain" in commands else None
        super()._carry_out(commands)
        if length is not None:
            self._training_left = length

    def _begin_run(self) -> None:
        if self._count:  # training is part of the schedule, which begins anew
            self._training_left = max(self._training_left, self._training_length or 0)
        super()._begin_run()
        self._known = known_symbols.KnownSymbols(self._seed, self._filter.constellation)
        self._prober = None

    def _resume(self) -> None:
        self._prober = None  # the source describes its channel again

    def _follow_tags(self, count: int, is_wired: bool) -> int:
        """Returns how many of `count` symbols come before the next tag that matters."""
        count, leading = messages.leading_tags(self, count, "retrain", known_symbols.KEY, "channel")
        if leading["channel"] or self.window.antennas > 1:  # an array's taps give its pattern
            self._prober = self._prober or Prober(
                self._input, self.window, self._surroundings.readers() == {"link_meter"}
            )
            for tag in leading["channel"]:
                self._prober.follow(self, tag)
        for tag in leading[known_symbols.KEY]:
            self._known.follow(self, tag, self._count)
            if self._known.is_named:
                self._training_left = self._training_length or 0
        if leading["channel"] and self._prober and (channel := self._prober.channel):
            ignores_seed = self._training_length == 0 or self._filter.algorithm == "matched_filter"
            self._known.agrees_with(self, channel.sequence, is_wired or ignores_seed)
        for tag in leading["retrain"]:
            try:
                self._training_left = self._retraining_length(messages.from_pmt(tag))
            except ValueError as error:
                messages.warn(self, f"ignored a retrain tag: {error}")
        return count

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        count = self._follow_tags(len(output_items[0]), len(input_items) > 1)
        given, soft, probed = input_items[0][:count], output_items[0], bool(self._prober)
        chips = self._input.crop(given, self.window)
        trained = count if self._training_length is None else min(self._training_left, count)
        self._training_left = max(self._training_left - trained, 0)
        known = self._known.symbols(self, self._count, trained, input_items[1:])
        taps = self._filter_span(0, chips[:trained], known, soft[:trained], probed)
        taps += self._filter_span(trained, chips[trained:], None, soft[trained:count], probed)
        if self._prober:
            rows = range(-self._count % self._interval, count, self._interval)
            stack, first = np.vstack([chips[:0], *taps]), self._count + self._known.shift
            self._prober.tag(self, given, rows, stack, first, self._filter.widely_linear)
        return count
