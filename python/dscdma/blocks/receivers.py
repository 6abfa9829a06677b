"""The adaptive receivers. Each is the common block, with its filter's options spelled out so that
editors and `help` can show them."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..formats.files import PathLike
from .receiver_block import ReceiverBlock


class krr_apsp_receiver(ReceiverBlock):
    """Suppresses other users with a `KrrApsp` filter."""

    algorithm = "krr_apsp"

    def __init__(
        self,
        signature: str | ArrayLike,
        *,
        training_length: int | None = None,
        seed: int = 0,
        samples_per_chip: int = 1,
        freeze: bool = False,
        report_interval: int = 100,
        state_file: PathLike | None = None,
        dtype: DTypeLike = np.complex64,
        widely_linear: bool = False,
        modulation: str = "bpsk",
        antennas: int = 1,
        margin: int = 0,
        input_antennas: int | None = None,
        input_margin: int | None = None,
        pilots: int | None = None,
        differential: bool | None = None,
        variant: str = "robust",
        rank: int | None = None,
        projections: int | None = None,
        order: int | None = None,
        step: float | None = None,
        error_bound: float | None = None,
        refresh: int | None = None,
        forgetting: float | None = None,
        weights: ArrayLike | None = None,
        toeplitz: bool = False,
        **options: object,
    ) -> None:
        super().__init__(locals())


class cgrrf_receiver(ReceiverBlock):
    """Suppresses other users with a `Cgrrf` filter."""

    algorithm = "cgrrf"

    def __init__(
        self,
        signature: str | ArrayLike,
        *,
        training_length: int | None = None,
        seed: int = 0,
        samples_per_chip: int = 1,
        freeze: bool = False,
        report_interval: int = 100,
        state_file: PathLike | None = None,
        dtype: DTypeLike = np.complex64,
        widely_linear: bool = False,
        modulation: str = "bpsk",
        antennas: int = 1,
        margin: int = 0,
        input_antennas: int | None = None,
        input_margin: int | None = None,
        pilots: int | None = None,
        differential: bool | None = None,
        rank: int = 5,
        refresh: int = 10,
        forgetting: float = 0.999,
        toeplitz: bool = False,
        **options: object,
    ) -> None:
        super().__init__(locals())


class matched_filter_receiver(ReceiverBlock):
    """Despreads with a `MatchedFilter`, which ignores training."""

    algorithm = "matched_filter"

    def __init__(
        self,
        signature: str | ArrayLike,
        *,
        training_length: int | None = None,
        seed: int = 0,
        samples_per_chip: int = 1,
        freeze: bool = False,
        report_interval: int = 100,
        state_file: PathLike | None = None,
        dtype: DTypeLike = np.complex64,
        widely_linear: bool = False,
        modulation: str = "bpsk",
        antennas: int = 1,
        margin: int = 0,
        input_antennas: int | None = None,
        input_margin: int | None = None,
        pilots: int | None = None,
        differential: bool | None = None,
        **options: object,
    ) -> None:
        super().__init__(locals())


class nlms_receiver(ReceiverBlock):
    """Suppresses other users with an `Nlms` filter."""

    algorithm = "nlms"

    def __init__(
        self,
        signature: str | ArrayLike,
        *,
        training_length: int | None = None,
        seed: int = 0,
        samples_per_chip: int = 1,
        freeze: bool = False,
        report_interval: int = 100,
        state_file: PathLike | None = None,
        dtype: DTypeLike = np.complex64,
        widely_linear: bool = False,
        modulation: str = "bpsk",
        antennas: int = 1,
        margin: int = 0,
        input_antennas: int | None = None,
        input_margin: int | None = None,
        pilots: int | None = None,
        differential: bool | None = None,
        step: float = 0.05,
        **options: object,
    ) -> None:
        super().__init__(locals())


class rls_receiver(ReceiverBlock):
    """Suppresses other users with an `Rls` filter."""

    algorithm = "rls"

    def __init__(
        self,
        signature: str | ArrayLike,
        *,
        training_length: int | None = None,
        seed: int = 0,
        samples_per_chip: int = 1,
        freeze: bool = False,
        report_interval: int = 100,
        state_file: PathLike | None = None,
        dtype: DTypeLike = np.complex64,
        widely_linear: bool = False,
        modulation: str = "bpsk",
        antennas: int = 1,
        margin: int = 0,
        input_antennas: int | None = None,
        input_margin: int | None = None,
        pilots: int | None = None,
        differential: bool | None = None,
        forgetting: float = 0.999,
        regularization: float = 1.0,
        **options: object,
    ) -> None:
        super().__init__(locals())


RECEIVERS: dict[str, Callable[..., ReceiverBlock]] = {
    block.algorithm: block for block in ReceiverBlock.__subclasses__()
}


class custom_receiver(ReceiverBlock):
    """Suppresses other users with your own `algorithm`: a plain class, which inherits nothing.

        class Mine:
            def __init__(self, signature, **options): ...  # signature: a vector of unit norm
            def process(self, u, d=None): ...  # u: (symbols, N); returns (symbols,) soft symbols
            taps: np.ndarray  # optional: h, where the output is hᴴu; gives the exact SINR

    `options` go to the class unchanged, and so do `pilots` and `differential` if its constructor
    names them. `freeze` needs `taps`, and there is no `state_file`.
    """

    algorithm = "custom"

    def __init__(
        self,
        algorithm: type,
        signature: str | ArrayLike,
        *,
        training_length: int | None = None,
        seed: int = 0,
        samples_per_chip: int = 1,
        freeze: bool = False,
        report_interval: int = 100,
        modulation: str = "bpsk",
        antennas: int | None = None,
        margin: int | None = None,
        input_antennas: int | None = None,
        input_margin: int | None = None,
        pilots: int | None = None,
        differential: bool | None = None,
        **options: object,
    ) -> None:
        super().__init__(locals())
