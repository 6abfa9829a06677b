"""The packet link on NumPy arrays."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ..frontend.samples import chunks_of
from ..packets.modulator import Modulator
from .engine import Gateway, Packet


def modulate_packets(
    payloads: Iterable[bytes | str],
    code: str | ArrayLike,
    sample_rate: float = 2e6,
    *,
    chip_rate: float = 1e6,
    fec: bool = False,
    gap: float = 0.0,
) -> np.ndarray:
    """The complex64 samples that `dscdma tx` would write, with a burst for each payload.

    Text is sent as UTF-8. Rates are in Hz, and `gap` is the seconds of silence between bursts.
    `fec` sends coded frames, which take twice as long and need 10 dB less SNR.

    >>> from gnuradio import dscdma
    >>> dscdma.modulate_packets([b"one", "two"], "gold5:3", fec=True).shape
    (40672,)
    """
    if isinstance(payloads, (bytes, bytearray, str)) or not isinstance(payloads, Iterable):
        raise ValueError(
            f"payloads must be a list, such as [b'hello'], not {checks.brief(payloads)}"
        )
    modulator = Modulator(code, sample_rate, chip_rate, fec=fec)
    silence, parts = np.zeros(modulator.gap_samples(gap), np.complex64), []
    for payload in payloads:
        if not isinstance(payload, (bytes, bytearray, str)):
            raise ValueError(f"a payload must be bytes or text, not {checks.brief(payload)}")
        data = payload.encode() if isinstance(payload, str) else bytes(payload)
        parts += [silence, modulator.burst(data)]
    return np.concatenate(parts[1:] or [silence[:0]])


def decode_packets(
    samples: ArrayLike,
    codes: str | Sequence[str | ArrayLike],
    sample_rate: float = 2e6,
    *,
    chip_rate: float = 1e6,
    intermediate_frequency: float = 0.0,
    max_offset: float | None = None,
) -> list[Packet]:
    """The good packets of either version in `samples`, in the order of their starts.

    Each has `code`, `payload`, `sample`, `sinr_db`, `frequency_hz` and `demodulator`. `codes` is a
    code, a family or a list. Rates and frequencies are in Hz, as for `packet_gateway`.

    >>> from gnuradio import dscdma
    >>> strong = dscdma.modulate_packets(["near"], "gold5:3", fec=True)
    >>> weak = dscdma.modulate_packets(["afar"], "gold5:9", fec=True) / 30
    >>> sorted((p.code, p.payload) for p in dscdma.decode_packets(strong + weak, "gold5"))
    [('gold5:3', b'near'), ('gold5:9', b'afar')]
    """
    settings = checks.arguments(locals())
    chunks = chunks_of(settings.pop("samples"))
    found = Gateway(**settings, is_live=False).stream(chunks)
    return sorted((p for p in found if p.payload is not None), key=lambda packet: packet.sample)
