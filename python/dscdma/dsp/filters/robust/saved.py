"""The robust variant's entries in a saved filter. Renaming a part or a field changes the format."""

from .. import entries
from ..entries import Entries
from .cusum import MOST_DIRECTIONS
from .lock import SPELL
from .onset import MOST_OUTLIERS
from .state import State

_VECTORS = {
    "windows": "old_correlation",
    "cusum": "directions",
    "onset": "inputs tapered correlation taps_before",
    "combination": "long_taps short_taps",
    "gain_loop": "",
    "lock": "response constraint",
    "channel": "response sum_before last_innovation",
}


def saved(state: State) -> Entries:
    length, windows = state.scalars.length, state.windows
    found = entries.within("levels", entries.numbers(state.levels))
    for name, vectors in _VECTORS.items():
        part = getattr(state, name)
        planar = {field: entries.vectors(getattr(part, field), length) for field in vectors.split()}
        found |= entries.within(name, entries.numbers(part.scalars) | planar)
    space = entries.subspace(state.gain_loop.space, length, lambda: state.scalars.count, SPELL)
    return found | {
        **entries.within("gain_loop", space),
        **entries.within("windows.recent", entries.statistics(windows.recent, length)),
        "windows.old_covariance": entries.covariance(
            windows.old_covariance, length, len(state.taps)
        ),
        "misfit": entries.vectors(state.misfit, length),
        "spatial_covariance": entries.array(state.solver.spatial.covariance),
        "cusum.watched": entries.number(state.cusum.scalars, "watched", most=MOST_DIRECTIONS),
        "onset.outliers": entries.number(state.onset.scalars, "outliers", most=MOST_OUTLIERS),
    }
