"""Makes a user's own class work wherever one of our filters does."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import copy
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...errors import AlgorithmError
from ...formats.files import PathLike
from ..codes import as_code
from ..detectors.knowledge import Truth
from ..kernels.symbols import OVERLOAD, SILENCE
from .audit import PEEKS, Replay
from .base import AdaptiveFilter, Signature
from .plugins import OwnAlgorithm, users_code
from .told import Informant
from .window import Window

# The exact SINR is true only if the output is tapsᴴu, so the first symbols are checked. They are
# enough for the taps to leave the signature, and so to show a missing conjugate.
_CHECKED_SYMBOLS = 100
_TOLERANCE = 0.01  # of the output: far above rounding, and under 0.1 dB
SHARED_OPTIONS = ("dtype", "modulation", "antennas", "margin")  # every class takes these


class CustomFilter(AdaptiveFilter):
    """Calls the class's `process` one symbol at a time, in double precision, and checks the result.

    So nothing depends on how a stream is cut, even in a class that adapts once in each call. A
    symbol that our filters would skip gives 0, and the class never sees it. It gets `modulation`
    and `dtype` if its constructor names them, and QPSK also through `**options`.

    A class that names both `antennas` and `margin` gets them, the N-chip signature, and rows of
    (antennas, N + 2·margin). Any other sees one long code: flat rows, and the signature placed in
    as many zeros. If it names just one of them, that one is its own option.

    A class that asks for the channel gets each symbol's, from `truth_of` its window.
    """

    def __init__(
        self,
        own: OwnAlgorithm,
        signature: Signature,
        truth_of: Callable[[Window], Truth] | None = None,
        /,
        **options: Any,
    ) -> None:
        self._own, self.algorithm, dtype = own, own.name, options.pop("dtype", np.complex64)
        spelled = getattr(dtype, "__name__", str(dtype))
        dtype = checks.choice("dtype", spelled, ("float32", "complex64"))
        modulation = options.pop("modulation", "bpsk")
        antennas = 1 if own.keeps("antennas") else options.pop("antennas", 1)
        margin = 0 if own.keeps("margin") else options.pop("margin", 0)
        # The options go as one, since the class may use any names for them.
        super().__init__(
            as_code(signature), dtype, False, modulation, antennas, margin, given=options
        )
        self.informant = Informant(truth_of(self.window)) if truth_of else None
        self._watches_for_peeking = not truth_of

    def _set_up(self, options: dict[str, Any]) -> None:
        own, options = self._own, options["given"]
        self._options, self._precise = options, complex if self.dtype.kind == "c" else float
        if self._precise is float:
            self._signature = self._signature.real
        shared = {"dtype": self.dtype, "modulation": self.modulation}
        self._shape: tuple[int, ...] = (self.window.taps,)
        if {"antennas", "margin"} <= set(own.option_names):
            options |= {"antennas": self.antennas, "margin": self.margin}
            self._shape = self.antennas, self.window.width
        options |= {name: shared[name] for name in own.option_names if name in shared}
        if own.takes_any_option and self.modulation != "bpsk":
            options["modulation"] = self.modulation
        self.reset()

    def reset(self) -> None:
        signature = self._signature if len(self._shape) > 1 else self.window.place(self._signature)
        # A class may adapt an array in place, and the next instance must not start from that.
        options = {
            k: v.copy() if isinstance(v, np.ndarray) else v for k, v in self._options.items()
        }
        with users_code(f"{self.algorithm}.__init__"):
            self._instance = self._own.kind(signature.copy(), **options)
            self.widely_linear = bool(getattr(self._instance, "widely_linear", False))
        self._symbols, self._mismatches = 0, 0
        self._trained: list[tuple[np.ndarray, complex]] = []  # the first symbols

    def join_study(self) -> None:
        """The instance gets its own copies of arrays that the class holds, which it would otherwise
        share with other runs. A study looks harder for peeking, so we need not."""
        self._watches_for_peeking = False
        own = getattr(self._instance, "__dict__", {})
        for kind in type(self._instance).__mro__:
            for name, value in vars(kind).items():
                if isinstance(value, np.ndarray) and getattr(self._instance, name) is value:
                    own[name] = value.copy()

    @property
    def updates(self) -> int:
        return self._symbols

    @property
    def taps(self) -> np.ndarray:
        """NaN if the class has none, or if its output does not follow from them."""
        with users_code(f"{self.algorithm}.taps"):
            given = getattr(self._instance, "taps", None)
            if given is None or self._mismatches > _CHECKED_SYMBOLS // 2:
                return np.full(self.window.taps, np.nan, self.dtype)
            with np.errstate(over="ignore"):
                taps = np.array(given, np.complex64)
        if taps.shape not in (self._shape, (self.window.taps,)):
            raise self._fault(f"has taps of shape {taps.shape}, not {self._shape}")
        if not np.isfinite(taps).all():
            raise self._fault(f"has NaN or Inf in its taps after {self._symbols} symbols")
        return self._as_result(taps.ravel())

    @property
    def has_taps(self) -> bool:
        return not np.isnan(self.taps[0])

    def process(self, u: ArrayLike, d: ArrayLike | None = None) -> np.ndarray:
        return self.trace(u, d, first=checks.MAX_SYMBOL_INDEX)[0]

    def trace(
        self, u: ArrayLike, d: ArrayLike | None = None, *, first: int = 0, interval: int = 1
    ) -> tuple[np.ndarray, np.ndarray]:
        rows, is_usable = self._usable_rows(u)
        wanted = np.full(len(rows), np.nan) if d is None else self._as_precise("d", d)
        is_known = (np.abs(wanted) ** 2 < OVERLOAD).tolist()
        output, traced = np.zeros(len(rows), np.complex64), range(first, len(rows), interval)
        taps = np.empty((len(traced), rows.shape[1]), self.dtype)
        with users_code(f"{self.algorithm}.process"):
            for k, (told, is_used) in enumerate(zip(self._told(len(rows)), is_usable.tolist())):
                if k in traced and not told:
                    taps[traced.index(k)] = self.taps
                if is_used:
                    step = self._checked_step if self._symbols < _CHECKED_SYMBOLS else self._step
                    output[k] = step(
                        rows[k : k + 1], wanted[k : k + 1] if is_known[k] else None, told
                    )
                if k in traced and told:  # only now has it heard of this symbol's channel
                    taps[traced.index(k)] = self.taps
        return self._as_result(output), taps

    def _told(self, count: int) -> Iterator[dict[str, Any]]:
        """The further arguments of `process`, for each of the next symbols."""
        if not self.informant:
            return repeat({}, count)
        return (
            {"channel": channel.at(k)}
            for part, channel in self.informant.next(count)
            for k in range(part.stop - part.start)
        )

    def _step(self, u: np.ndarray, d: np.ndarray | None, told: dict[str, Any]) -> complex:
        u = u.reshape(1, *self._shape)
        result = self._instance.process(u, d, **told)
        values = np.asarray(result)
        if values.shape != (1,) or values.dtype.kind not in "iufc":
            is_array = isinstance(result, np.ndarray)
            given = f"{values.dtype} of shape {values.shape}" if is_array else checks.brief(result)
            raise self._fault(
                f"returned {given} for u of shape {u.shape}, but must return an array of shape "
                "(1,): a number for each row of u"
            )
        if not abs(value := values.item()) < OVERLOAD:
            raise self._fault(f"returned {value} after {self._symbols} symbols; has it diverged?")
        self._symbols += 1
        return value

    def _checked_step(self, u: np.ndarray, d: np.ndarray | None, told: dict[str, Any]) -> complex:
        """A blind algorithm may fairly adapt first, so the taps before or after may match."""
        chips, before = u[0].copy(), self.taps
        if d is not None and self._watches_for_peeking:
            self._trained.append((chips, d[0]))
        value = self._step(u, d, told)
        expected = np.array([before, self.taps]).conj() @ chips
        differs = np.abs(expected.real - value.real) > _TOLERANCE * abs(value)
        if differs.tolist() == [True, False] and d is not None and self._watches_for_peeking:
            self._warn_if_peeking()
        if differs.all():
            self._mismatches += 1
            if self._mismatches > _CHECKED_SYMBOLS // 2:
                warnings.warn(
                    f"the output of {self.algorithm} is not np.vdot(taps, u), so it gets no exact "
                    "SINR; is a conjugate missing?",
                    stacklevel=1,
                )
        return value

    def _warn_if_peeking(self) -> None:
        """Its output has followed the taps that it had just adapted. Did d[k] play a part?"""
        self._watches_for_peeking = False
        u, d = map(np.array, zip(*self._trained))

        def twin() -> CustomFilter:
            other = copy(self)
            other.reset()
            return other

        with suppress(AlgorithmError):
            if Replay(twin, u, d).peeks([len(u) - 1]):
                warnings.warn(f"{self.algorithm} {PEEKS}", stacklevel=1)

    def apply(self, u: ArrayLike) -> np.ndarray:
        if np.isnan(taps := self.taps).any():
            raise ValueError(f"{self.algorithm} has no taps, so it cannot be frozen")
        rows, is_usable = self._usable_rows(u)
        output = np.zeros(len(rows), np.complex64)
        output[is_usable] = (rows[is_usable] * taps.conj()).sum(1)
        return self._as_result(output.real + 0j if self.widely_linear else output)

    def configure(self, **options: float) -> None:
        if options:
            raise ValueError(f"{self.algorithm} is your own class, so its options cannot change")

    def save(self, path: PathLike) -> None:
        raise ValueError(f"{self.algorithm} is your own class, and a saved filter holds no code")

    def _as_precise(self, name: str, values: ArrayLike) -> np.ndarray:
        """Always a copy, which the class may keep or change."""
        if np.iscomplexobj(values) and self.dtype.kind != "c":
            raise ValueError(f"{name} is complex, but the filter's dtype is {self.dtype}")
        return np.array(values, self._precise, order="C")

    def _usable_rows(self, u: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        rows = self.window.flatten(self._as_precise("u", u))
        energies = np.einsum("kn,kn->k", rows.view(float), rows.view(float))
        return rows, (energies > SILENCE) & (energies < OVERLOAD)

    def _fault(self, problem: str) -> AlgorithmError:
        """With no traceback to show, it points at the user's method."""
        code = getattr(getattr(self._instance, "process", None), "__code__", None)
        place = (
            f'\n  File "{code.co_filename}", line {code.co_firstlineno}, in process' if code else ""
        )
        return AlgorithmError(f"{self.algorithm} {problem}{place}")
