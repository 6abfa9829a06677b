"""The numbers that every filter's kernel has."""

from ..kernels.records import Record


class Counters(Record):
    """With the live options, of which each algorithm reads its own."""

    count: int  # symbols learnt from
    updates: int
    bits_per_symbol: int
    refresh: int
    step: float
    error_bound: float
    forgetting: float
