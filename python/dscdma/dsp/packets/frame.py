"""A code's frames: a preamble, then either layout, whitened. See docs/reference/frames.md."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..codes import as_real_code, named_codes
from ..sequences import air_key, seeded_symbols
from .layouts import CODED, MAX_PAYLOAD, PLAIN, Coded, Plain

_CODE_LENGTHS = (31, 63, 127)  # one less than a whole number of SIMD values
_MOST_CODES = 256  # bounds the correlator bank's memory

Codes = str | Sequence[str | ArrayLike] | Mapping[str, str | ArrayLike]


class Header(NamedTuple):
    layout: Plain | Coded
    length: int  # of the payload, in bytes


class FrameFormat:
    """Each code has its own preamble and whitening, so no receiver accepts another's frames.

    Symbols, hard and soft, are counted from the start of the preamble.
    """

    def __init__(self, code: str | ArrayLike) -> None:
        self.code = as_real_code(code)
        if len(self.code) not in _CODE_LENGTHS:
            raise ValueError(
                f"a packet code must have 31, 63 or 127 chips (gold5, gold6 or gold7), "
                f"not {len(self.code)}"
            )
        # Detection fits N taps to the preamble, so it needs several times N symbols.
        size = 4 * (len(self.code) + 1)
        sequence = seeded_symbols(air_key(b"", self.code, 0), 0, size + CODED.symbols(MAX_PAYLOAD))
        self.preamble, self._whitening = sequence[:size], sequence[size:]
        self.known = lru_cache(8)(self._known)  # each attempt at a packet asks again

    def symbols(self, header: Header) -> int:
        return len(self.preamble) + header.layout.symbols(header.length)

    def encode(self, payload: bytes, layout: Plain | Coded = PLAIN) -> np.ndarray:
        check_payload(payload)
        return self._framed(layout.encode(payload))

    def _known(self, header: Header) -> np.ndarray:
        """The symbols that do not depend on the payload, and 0 for the others."""
        return self._framed(header.layout.known(header.length))

    def read_header(self, soft: np.ndarray) -> Header | None:
        """None for a damaged header or another version."""
        clear = self._unwhitened(soft)
        for layout in (PLAIN, CODED):
            if (length := layout.read_length(clear)) is not None:
                return Header(layout, length)
        return None

    def read_payload(self, soft: np.ndarray, header: Header) -> bytes | None:
        """None unless the frame is whole and passes its check."""
        if len(soft) < self.symbols(header):
            return None
        clear = self._unwhitened(soft[: self.symbols(header)])
        return header.layout.decode(clear, header.length)

    def _framed(self, symbols: np.ndarray) -> np.ndarray:
        return np.concatenate([self.preamble, symbols * self._whitening[: len(symbols)]])

    def _unwhitened(self, soft: np.ndarray) -> np.ndarray:
        rest = soft[len(self.preamble) :][: len(self._whitening)]
        return rest * self._whitening[: len(rest)]


def check_payload(payload: bytes) -> None:
    if len(payload) > MAX_PAYLOAD:
        raise ValueError(f"a payload has at most {MAX_PAYLOAD} bytes, not {len(payload)}")


def named_frames(codes: Codes) -> dict[str, FrameFormat]:
    """From codes and families, in a list or with commas between. Each is taken once.

    A code given as chips is named by its place in the list.
    """
    if len(named := named_codes(codes)) > _MOST_CODES:
        raise ValueError(f"a gateway takes at most {_MOST_CODES} codes, not {len(named)}")
    unique: dict[bytes, tuple[str, FrameFormat]] = {}
    for name, code in named.items():
        frame = FrameFormat(code)
        unique.setdefault(frame.code.tobytes(), (name, frame))
    return dict(unique.values())
