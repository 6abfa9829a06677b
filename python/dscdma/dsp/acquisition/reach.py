"""How far a blind search goes for the carrier, where the user does not say."""

from ...defaults import UNSET_OFFSET
from ..frontend.waveform import USUAL_OFFSET, Waveform
from .correlator import LONGEST_SHORT_CODE


def search_reach(waveform: Waveform, max_offset: float) -> float:
    """In Hz. The short codes of our own links are sought as widely as the stream receiver does."""
    if max_offset is not UNSET_OFFSET:
        return max_offset
    usual = USUAL_OFFSET * waveform.chip_rate if waveform.length <= LONGEST_SHORT_CODE else 0
    return min(max(usual, float(UNSET_OFFSET)), waveform.chip_rate / 4)
