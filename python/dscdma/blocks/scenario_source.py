"""The simulated signal, from plain settings or a scenario file."""

import time

from numpy.typing import ArrayLike

from .. import checks
from ..dsp.simulation.recipe import Recipe, Users
from ..formats.files import PathLike
from .source import cdma_source

_CALLS_PER_SECOND = 25  # so that a live change shows at once
_LONGEST_CATCH_UP = 1.0  # seconds: after a longer stall, a rush of symbols would only confuse


class scenario_source(cdma_source):
    """A `cdma_source` whose wanted user has this `code`, and which can pace itself.

    `interferers` is a list of further users, such as `dscdma.interferers(3, 6)`. `path` names a
    scenario file, which supplies users, jammers and SNR; `code` and `seed` replace the file's, and
    its length and receivers are not used. `snr_db` of None is the file's, or 15, and
    `modulation` of None is the file's, or "bpsk". `antennas` of None is the file's, or 1.
    So are `pilots` and `differential`, which are otherwise off.

    `symbol_rate`, in symbols a second, does a throttle's job without needing the code's length,
    and lets a live change out at once. None runs at full speed.
    """

    def __init__(
        self,
        code: str | ArrayLike = "gold5:3",
        interferers: Users = (),
        *,
        path: PathLike | None = None,
        snr_db: float | None = None,
        seed: int = 0,
        symbols: int | None = None,
        symbol_rate: float | None = None,
        periodic: bool = False,
        modulation: str | None = None,
        antennas: int | None = None,
        margin: int = 0,
        pilots: int | None = None,
        differential: bool | None = None,
    ) -> None:
        if symbol_rate is not None:
            symbol_rate = checks.number("symbol_rate", symbol_rate, 1, 1e9)
        self._symbol_rate, self._due, self._paced = symbol_rate, 0.0, 0
        self._recipe = Recipe(code, seed, path)
        given, keys = locals(), ("snr_db", "modulation", "antennas", "pilots", "differential")
        scenario = self._recipe.scenario(interferers, **{key: given[key] for key in keys})
        super().__init__(**scenario.as_dict(), symbols=symbols, periodic=periodic, margin=margin)

    def set_interferers(self, interferers: Users) -> None:
        """Replace every user but the wanted one and those of the file."""
        self.set_users(self._recipe.users(interferers))

    def _pace(self, items: int) -> int:
        if self._symbol_rate is None:
            return items
        self._due += max(self._count - self._paced, 0) / self._symbol_rate
        self._paced, now = self._count, time.monotonic()
        if now - self._due > _LONGEST_CATCH_UP:
            self._due = now
        time.sleep(max(self._due - now, 0))
        return min(items, max(int(self._symbol_rate / _CALLS_PER_SECOND), 1))
