"""The lock detector: two CUSUM tests (Page), g ← max(g + evidence of a loss, 0), for each symbol.

Each symbol's evidence is in units of the alarm level, and is negative while the signal is there.
The symbols since both sums were last zero are unconfirmed.
"""

from ..kernels.jit import inlined
from ..kernels.records import Record
from ..kernels.vectors import squared

_LONGEST_UNCONFIRMED = 1024  # symbols: so long without a clear verdict is an alarm too
_ALARM = 12.0  # a log-likelihood ratio: a signal that is there reaches it once in e¹² tries
_LEAST_AGREEMENT = 0.3  # about halfway between noise and a signal at 0 dB
_LEAST_COHERENCE = 0.12  # noise has 0, and BPSK at 0 dB has 0.21
_MEMORY = 64  # symbols, for the despreader's variance
_SUREST = 2.0  # no one symbol gives more evidence, since a user who joins makes outliers
# Power under this share of the usual counts as missing, and four silent symbols raise the alarm.
_LEAST_POWER, _SILENT_SYMBOLS = 0.35, 3.6


class LockDetector(Record):
    phase_sum: float
    level_sum: float
    variance: float  # of the plain despreader's output
    unconfirmed: int  # symbols
    trusted: int  # symbols to come, in which a detector has seen the signal already
    is_alarmed: bool
    is_silent: bool  # a symbol's samples were all zero, so they were lost


@inlined
def _add(lock: LockDetector, phase_evidence: float, level_evidence: float) -> None:
    if lock.trusted > 0:
        lock.trusted -= 1
        return
    lock.phase_sum = max(lock.phase_sum + phase_evidence, 0.0)
    lock.level_sum = max(lock.level_sum + level_evidence, 0.0)
    highest = max(lock.phase_sum, lock.level_sum)
    lock.unconfirmed = lock.unconfirmed + 1 if highest > 0 or lock.is_alarmed else 0
    lock.is_alarmed |= highest > 1 or lock.is_silent or lock.unconfirmed >= _LONGEST_UNCONFIRMED


@inlined
def observe_known(lock: LockDetector, agreement: float, despread: float, amplitude: float) -> None:
    """`agreement` is the cosine of the phase error, and `despread` the code's own output.

    After a slip of a few chips the tracker's canceller learns the signal where it now lies. Only
    the code shows that: the second test is whether its output is 0 rather than `amplitude`.
    """
    error = despread - amplitude
    lock.variance += (error * error - lock.variance) / _MEMORY
    ratio = (amplitude / 2 - despread) * amplitude / max(lock.variance, amplitude**2 / 4)
    _add(lock, (_LEAST_AGREEMENT - agreement) / _ALARM, min(ratio, _SUREST) / _ALARM)


@inlined
def observe_nothing(lock: LockDetector) -> None:
    """Between pilots: a decision agrees with noise, too."""
    _add(lock, 0.0, 0.0)


@inlined
def observe_blind(lock: LockDetector, output: complex, amplitude: float) -> None:
    """Tests the cosine of twice the phase error, which the data do not change, and the power."""
    power = squared(output)
    coherence = (output.real**2 - output.imag**2) / (power + 1e-60)
    missing = max(1 - power / (_LEAST_POWER * amplitude**2), -1.5)
    _add(lock, (_LEAST_COHERENCE - coherence) / _ALARM, missing / _SILENT_SYMBOLS)
