"""What the receivers share: training, and the tags that steer it."""

import inspect
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from .. import checks
from ..dsp.codes import as_code
from ..dsp.estimation.differential import DifferentialDecoder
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
from ..dsp.signalling import USUAL_TRAINING, Signalling
from ..dsp.simulation.study import checked_training_length
from . import internals, known_symbols, messages
from .exact_sinr import Prober
from .filter_block import FilterBlock
from .live_changes import check_same_length
from .pilot_stage import PilotStage

_EVERY_FILTERS = ["modulation", "antennas", "margin"]


def _signalling(algorithm: Algorithm, arguments: Mapping[str, Any]) -> tuple[Signalling, dict]:
    """And the options of the same names that a user's class has of its own."""
    given = {key: arguments.get(key) for key in ("pilots", "differential")}
    own = {key: given.pop(key) for key in option_names(algorithm) if given.get(key) is not None}
    return Signalling.checked(given.get("pilots"), given.get("differential") or False), own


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

    With `pilots`, every so many symbols are known even after training, which None then limits to
    200 symbols. The output keeps its sign and phase through fades, and comes up to 128 symbols
    late, or four pilots if that is more. With `differential`, it is the change from each symbol to
    the next. Behind our sources and `stream_receiver`, a tag sets both.

    The other options are the filter's, and ours may be given in any letter case.
    """

    algorithm: ClassVar[str]
    _MORE_COMMANDS = ("retrain",)

    def __init__(self, arguments: Mapping[str, Any]) -> None:
        """`arguments` are those of the subclass's constructor, by name."""
        self._training_length = checked_training_length(arguments["training_length"])
        self._seed = arguments["seed"]
        algorithm = checked_algorithm(arguments.get("algorithm") or self.algorithm)
        self._signalling, own = _signalling(algorithm, arguments)
        options = _filter_options(algorithm, arguments) | own
        self._samples_per_chip = arguments["samples_per_chip"]
        self._algorithm, self._options = algorithm, options
        adaptive = _new_filter(algorithm, arguments["signature"], self._samples_per_chip, options)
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
        self._forget_stream()
        self._training_left = self._usual_training or 0
        self.title = title_of(algorithm, options)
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

    @property
    def _usual_training(self) -> int | None:
        return self._known.signalling.training(self._training_length)

    def configure(self, **options: Any) -> None:
        """Change `step`, `error_bound`, `refresh` or `forgetting` while running."""
        with self._lock:
            super().configure(**options)
            self._options = self._options | options

    def set_signature(self, signature: Signature) -> None:
        """Start anew on this code. One of another length is logged and ignored."""
        with messages.ignoring(self), self._lock:
            step = self._samples_per_chip
            adaptive = _new_filter(self._algorithm, signature, step, self._options)
            check_same_length(self.window.length // step, adaptive.window.length // step)
            self._filter, self._training_left = adaptive, self._usual_training or 0

    def retrain(self, symbols: int | None = None) -> None:
        """Train on the next `symbols`: by default `training_length`, or 200 if that is 0."""
        length = self._retraining_length(True if symbols is None else symbols)
        with self._lock:
            self._training_left = length

    def reset(self) -> None:
        """Forget everything learnt, and train as at the start."""
        with self._lock:
            super().reset()
            self._training_left = self._usual_training or 0

    def _retraining_length(self, value: object) -> int:
        if value is True or value is None:
            return self._training_length or USUAL_TRAINING
        return checks.integer("retrain", value, 0)

    def _carry_out(self, commands: dict[str, Any]) -> None:
        length = self._retraining_length(commands["retrain"]) if "retrain" in commands else None
        super()._carry_out(commands)
        if length is not None:
            self._training_left = length

    def _begin_run(self) -> None:
        self._forget_stream()
        if self._count:  # training is part of the schedule, which begins anew
            self._training_left = max(self._training_left, self._usual_training or 0)
        super()._begin_run()

    def _forget_stream(self) -> None:
        alphabet = self._filter.constellation
        self._known = known_symbols.KnownSymbols(self._seed, alphabet, self._signalling)
        self._decoder = DifferentialDecoder(alphabet)
        self._resume()

    def _resume(self) -> None:
        """The source describes its channel again, and what was read ahead is gone."""
        self._prober: Prober | None = None
        self._told: tuple[Signalling, int] | None = None
        self._set_stage()

    def _set_stage(self) -> None:
        signalling, self._reads_ahead = self._known.signalling, bool(self._known.signalling.pilots)
        self._stage = (
            PilotStage(self._filter, signalling, self._filter_span) if signalling.pilots else None
        )

    def _follow_tags(self, count: int, is_wired: bool, ahead: int = 0) -> int:
        """Returns how many of `count` symbols, from so far `ahead`, come before the next tag that
        matters."""
        keys, symbol = ("retrain", "channel", *known_symbols.KEYS), self._count + ahead
        count, leading = messages.leading_tags(self, count, *keys, ahead=ahead)
        if leading["channel"] or self.window.antennas > 1:  # an array's taps give its pattern
            self._prober = self._prober or Prober(
                self._input, self.window, self._surroundings.readers() == {"link_meter"}
            )
            for tag in leading["channel"]:
                self._prober.follow(self, tag)
        signalling, training = self._known.signalling, self._usual_training
        self._known.follow(self, leading, symbol)
        if self._known.signalling != signalling:
            self._set_stage()
        is_new_lock = leading[known_symbols.KEY] and self._known.is_named
        if is_new_lock or self._usual_training != training:
            self._training_left = self._usual_training or 0
        if leading["channel"] and self._prober and (channel := self._prober.channel):
            ignores_seed = self._training_length == 0 or self._filter.algorithm == "matched_filter"
            ignores_seed &= not self._stage
            self._known.agrees_with(self, channel.sequence, is_wired or ignores_seed)
        for tag in leading["retrain"]:
            with messages.ignoring(self, "a retrain tag"):
                self._training_left = self._retraining_length(messages.from_pmt(tag))
        return count

    def _train(self, count: int, ahead: int = 0) -> int:
        """How many of the next `count` symbols are for training. A meter is told."""
        symbol, signalling = self._count + ahead, self._known.signalling
        left = 0 if signalling.sync else self._training_left  # no data are known to train on
        self._known.trained_until = (
            symbol + left if left else min(self._known.trained_until, symbol)
        )
        if self._told != (told := (signalling, self._known.trained_until)):
            offset, self._told = self.nitems_written(0) + ahead, told
            known_symbols.tag_signalling(self, offset, signalling, training=left)
        self._training_left = max(left - count, 0)
        return count if self._usual_training is None else min(left, count)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        stage = self._stage
        if not stage or not stage.taken or stage.ready or self._has_taken_all(stage):
            return [1] * ninputs
        return [stage.taken + 1] * ninputs

    def _has_taken_all(self, stage: PilotStage) -> bool:
        return self._surroundings.input_length() == self.nitems_read(0) + stage.taken

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        (given, *wired), soft = input_items, output_items[0][: self._room]
        if not (self._stage and self._stage.taken):
            count = self._follow_tags(len(soft), bool(wired))
            if self._stage:
                self._take(self._stage, count, input_items)
        elif not self._stage.ready:
            self._read_ahead(self._stage, input_items)
        soft = soft[: self._stage.ready if self._stage else count]
        rows = range(-self._count % self._interval, len(soft), self._interval)
        taps = self._stage.give(soft, rows) if self._stage else self._filter_now(soft, input_items)
        if self._known.signalling.differential:
            soft[:] = self._decoder.decode(soft)
        if self._prober and len(soft):
            first, is_widely = self._count + self._known.shift, self._filter.widely_linear
            self._prober.tag(self, given[: len(soft)], rows, taps, first, is_widely)
        return len(soft)

    def _filter_now(self, soft: np.ndarray, input_items: list[np.ndarray]) -> np.ndarray:
        """Without pilots. Returns the taps at each report, if they are probed."""
        chips, probed = (
            self._input.crop(input_items[0][: len(soft)], self.window),
            bool(self._prober),
        )
        trained = self._train(len(soft))
        known = self._known.symbols(self, self._count, trained, input_items[1:])
        taps = self._filter_span(0, chips[:trained], known, soft[:trained], probed)
        taps += self._filter_span(trained, chips[trained:], None, soft[trained:], probed)
        return np.vstack([chips[:0], *taps])

    def _read_ahead(self, stage: PilotStage, input_items: list[np.ndarray]) -> None:
        """Pilots do not reach across the tags of a new stream."""
        count, ahead = len(input_items[0]) - stage.taken, stage.taken
        leading = messages.leading_tags(self, min(count, 1), *known_symbols.KEYS, ahead=ahead)[1]
        if any(leading.values()) or self._has_taken_all(stage):
            stage.finish()
        elif count:
            self._take(stage, self._follow_tags(count, len(input_items) > 1, ahead), input_items)

    def _take(self, stage: PilotStage, count: int, input_items: list[np.ndarray]) -> None:
        given, *wired = (items[stage.taken :][:count] for items in input_items)
        first = self._count + stage.taken
        stage.aid.adaptive, stage.aid.is_frozen = self._filter, self._frozen  # setters change both
        self._train(count, stage.taken)
        known = np.where(
            self._known.is_known(first, count), self._known.symbols(self, first, count, wired), 0
        )
        stage.take(self._input.crop(given, self.window), known)
