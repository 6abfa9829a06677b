"""What all adaptive filters share: the verbs, the checks and the data layout."""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ... import checks
from ...formats import saved_filter
from ...formats.files import PathLike
from ...formats.saved_filter import SavedFilter
from ..codes import as_signature
from ..constellation import constellation
from ..kernels.jit import kernel
from ..kernels.snapshots import Snapshots, new_snapshots
from ..kernels.symbols import read_symbol
from ..kernels.vectors import aligned_copy, aligned_zeros, from_planar, inner, to_planar
from . import entries
from .counters import Counters
from .training import TrainingCheck
from .window import Window

MAX_RANK = 256  # far above any use; it bounds what a slip or a damaged file can allocate

_NO_TRAINING = np.zeros(0, np.complex64)
LIVE_OPTION_CHECKS: dict[str, Callable[[str, object], float]] = {
    "step": partial(checks.number, low=0, high=2),
    "error_bound": partial(checks.number, low=0, high=1e30),
    "refresh": partial(checks.integer, low=1, high=10**9),
    "forgetting": partial(checks.number, low=0, high=1, above_low=True),
}

# A code's name, such as "gold5:3", or any vector.
Signature: TypeAlias = str | ArrayLike


class FilterState(Protocol):
    """A Struct of arrays and records, which a kernel takes whole."""

    @property
    def scalars(self) -> Counters: ...

    @property
    def taps(self) -> np.ndarray: ...

    @property
    def memory(self) -> list[np.ndarray]: ...


Filter = TypeVar("Filter", bound="AdaptiveFilter")


@kernel
def apply_taps(taps: np.ndarray, chips: np.ndarray, rows: np.ndarray, output: np.ndarray) -> None:
    for k in range(len(rows)):
        output[k] = inner(taps, chips) if read_symbol(chips, rows, k) else 0


def checked_rank(rank: object) -> int:
    return checks.integer("rank", rank, 1, MAX_RANK)


def checked_toeplitz(toeplitz: object, widely_linear: object) -> bool:
    if checks.flag("toeplitz", toeplitz) and widely_linear:
        raise ValueError("toeplitz and widely_linear exclude each other: that R is not Toeplitz")
    return bool(toeplitz)


def _checked_dtype(dtype: object) -> np.dtype:
    for allowed in (np.float32, np.complex64):
        if dtype is allowed or (isinstance(dtype, (str, np.dtype)) and dtype == allowed.__name__):
            return np.dtype(allowed)
    raise ValueError(f"dtype must be float32 or complex64, not {checks.brief(dtype)}")


class AdaptiveFilter:
    """A filter h with output y = hᴴu.

    A row of u is one symbol's `window`: N + 2·`margin` chips from each of the `antennas` in turn.
    The filter starts as the signature, in the middle of the first antenna's chips.

    A subclass names itself in `algorithm`, and gives `_new_state` and `_kernel`. If it learns more
    than its taps, it lists the rest in `_entries`.
    """

    algorithm: str
    _kernel: Callable[..., None]
    changes: list[int]
    """Rows of the last `process` call at which the channel was seen to change (robust KRR-APSP)."""
    informant: Any = None  # of a receiver that is told the channel

    def __init__(
        self,
        signature: Signature,
        dtype: DTypeLike,
        widely_linear: bool,
        modulation: str = "bpsk",
        antennas: int = 1,
        margin: int = 0,
        **options: Any,
    ) -> None:
        self._signature = as_signature(signature)
        self.window = Window.checked(len(self._signature), antennas, margin)
        self.antennas, self.margin = self.window.antennas, self.window.margin
        self.dtype = _checked_dtype(dtype)
        self.widely_linear = checks.flag("widely_linear", widely_linear)
        is_complex = self.dtype.kind == "c"
        if not is_complex and self._signature.imag.any():
            raise ValueError("a complex signature needs dtype complex64, not float32")
        self.constellation = constellation(modulation)
        self.modulation = self.constellation.name
        if self.constellation.bits_per_symbol > 1 and not is_complex:
            raise ValueError(f"{self.modulation} needs dtype complex64, not float32")
        if self.constellation.bits_per_symbol > 1 and self.widely_linear:
            raise ValueError(
                f"widely_linear is for bpsk only: its output is real, and {self.modulation} "
                "leaves no real dimension unused for it to gain from"
            )
        self.changes = []
        self._set_up(options)

    def _set_up(self, options: dict[str, Any]) -> None:
        """Lay out the state for a kernel. A filter that has no kernel does this its own way."""
        if options.get("toeplitz") and self.antennas > 1:
            raise ValueError("toeplitz is for one antenna: the R of several is not Toeplitz")
        self._training_check = TrainingCheck(self.constellation, bool(self._signature.any()))
        # Re(hᴴu) is a real filter on (re, im, re, im, …), which is how complex samples are stored.
        self._interleaved = self.dtype.kind == "c" and self.widely_linear
        self._planes = 2 if self.dtype.kind == "c" and not self._interleaved else 1
        start = self._placed_signature()
        self._length = len(start)
        self._start = to_planar(start, self._planes)
        self._options = options | self._checked_live(options)
        self._no_snapshots = new_snapshots(self._start, range(0))
        self._state: Any = self._new_state()  # each subclass declares its own type
        self._blank: FilterState | None = None
        self._push_options()
        # Compile now, so that no stream waits for it.
        nothing = np.zeros((0, self.window.taps))
        self.process(nothing)
        self.apply(nothing)

    def _new_state(self) -> FilterState:
        raise NotImplementedError

    def _run(
        self, rows: np.ndarray, training: np.ndarray, output: np.ndarray, snapshots: Snapshots
    ) -> None:
        self._kernel(self._state, rows, training, output, snapshots)

    def process(self, u: ArrayLike, d: ArrayLike | None = None) -> np.ndarray:
        """Filter and adapt. y[k] is computed before d[k] is used.

        `u` is (symbols, antennas, N + 2·margin), or the same with each symbol flattened.
        Without `d` the filter follows its own hard decisions. A symbol that is silent or holds NaN
        or Inf gives 0 and leaves the filter alone; a d[k] that is not finite is not learnt from.
        """
        return self._process(self._as_rows(u), d, self._no_snapshots)

    def trace(
        self, u: ArrayLike, d: ArrayLike | None = None, *, first: int = 0, interval: int = 1
    ) -> tuple[np.ndarray, np.ndarray]:
        """As `process`, but also returns the taps in use at every `interval`th row from `first`."""
        rows, first = self._as_rows(u), checks.integer("first", first, 0)
        traced = range(first, len(rows), checks.integer("interval", interval, 1))
        snapshots = new_snapshots(self._state.taps, traced)
        return self._process(rows, d, snapshots), self._as_taps(snapshots.taps)

    def _process(self, rows: np.ndarray, d: ArrayLike | None, snapshots: Snapshots) -> np.ndarray:
        training = _NO_TRAINING if d is None else self._as_training(d, len(rows))
        if d is not None:
            self._training_check.note_training(d)
        elif len(rows):
            self._training_check.note_decisions()
        output = np.empty(len(rows), np.complex64)
        self._run(rows, training, output, snapshots)
        return self._as_result(output)

    def apply(self, u: ArrayLike) -> np.ndarray:
        """The output of the filter as it stands. Changes nothing."""
        rows = self._as_rows(u)
        output = np.empty(len(rows), np.complex64)
        apply_taps(self._state.taps, aligned_zeros(*self._start.shape), rows, output)
        return self._as_result(output)

    @property
    def taps(self) -> np.ndarray:
        """A copy of h. The output is hᴴu, or its real part if the filter is widely linear."""
        return self._as_taps(self._state.taps)

    @property
    def has_taps(self) -> bool:
        """Whether it can be applied without learning. A user's own class need not."""
        return True

    def _as_taps(self, planar: np.ndarray) -> np.ndarray:
        taps = from_planar(planar, self._length)
        return taps.view(np.complex64) if self._interleaved else taps

    @property
    def updates(self) -> int:
        """How often the filter has moved since the last reset."""
        return int(self._state.scalars.updates)

    def reset(self) -> None:
        """Forget everything learnt, and start again from the signature."""
        # The packet receiver does this for each packet, and a copy is far quicker than a new state.
        self._blank = self._blank or self._new_state()
        for part, blank in zip(self._state.memory, self._blank.memory):
            part[:] = blank
        self._push_options()

    def configure(self, **options: float) -> None:
        """Change `step`, `error_bound`, `refresh` or `forgetting`, keeping what was learnt."""
        live = [name for name in LIVE_OPTION_CHECKS if name in self._options]
        self._options |= self._checked_live(checks.fields("configure()", options, live))
        self._push_options()

    def save(self, path: PathLike) -> None:
        """Write options and state to a file that `load_filter` continues from exactly."""
        arguments = {"dtype": self.dtype.name, "widely_linear": self.widely_linear}
        arguments |= {"antennas": self.antennas, "margin": self.margin}
        arguments |= {"modulation": self.modulation} | self._options
        learnt = {name: entry.get() for name, entry in self._entries().items()}
        saved_filter.write(path, SavedFilter(self.algorithm, arguments, self._signature, learnt))

    @classmethod
    def from_saved(cls: type[Filter], saved: SavedFilter) -> Filter:
        """For `load_filter`."""
        adaptive = cls(saved.signature, **saved.options)
        entries.restore(cls._entries(adaptive), saved.entries)
        return adaptive

    def train(self, u: np.ndarray, d: np.ndarray) -> None:
        """Learn from known symbols whose output nobody needs, which may be quicker."""
        self.process(u, d)

    def _entries(self) -> entries.Entries:
        """All that the filter has learnt, as a saved file names it."""
        counters = entries.numbers(self._state.scalars, ("count", "updates"))
        return counters | {"taps": entries.vectors(self._state.taps, self._length)}

    def _checked_live(self, options: dict[str, Any]) -> dict[str, Any]:
        return {
            name: check(name, options[name])
            for name, check in LIVE_OPTION_CHECKS.items()
            if name in options
        }

    def _push_options(self) -> None:
        self._state.scalars.bits_per_symbol = self.constellation.bits_per_symbol
        for name in LIVE_OPTION_CHECKS.keys() & self._options.keys():
            setattr(self._state.scalars, name, self._options[name])

    def _placed_signature(self) -> np.ndarray:
        """The starting filter, with an element for each of the kernel's taps."""
        placed = self.window.place(self._signature)
        return placed.view(float) if self._interleaved else placed

    def _starting_taps(self) -> np.ndarray:
        return aligned_copy(self._start)

    def _as_rows(self, u: ArrayLike) -> np.ndarray:
        return self._cast("u", self.window.flatten(np.asarray(u)), self.dtype).view(np.float32)

    def _as_training(self, d: ArrayLike, symbols: int) -> np.ndarray:
        wanted = np.asarray(d)
        if wanted.shape != (symbols,):
            raise ValueError(f"d must have shape ({symbols},), to match u, not {wanted.shape}")
        return self._cast("d", wanted.real if self._interleaved else wanted, np.dtype(np.complex64))

    def _cast(self, name: str, values: np.ndarray, dtype: np.dtype) -> np.ndarray:
        if values.dtype.kind == "c" and self.dtype.kind != "c":
            raise ValueError(f"{name} is complex, but the filter's dtype is float32")
        if values.dtype != dtype or not values.flags.carray:
            # A read-only array would compile a second kernel, so it is copied too.
            with np.errstate(over="ignore"):
                return np.array(values, dtype, order="C")
        return values

    def _as_result(self, output: np.ndarray) -> np.ndarray:
        return output if self.dtype.kind == "c" else output.real.copy()
