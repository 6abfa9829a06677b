"""How the codes that were found differ from what a receiver expects."""

from collections.abc import Iterator
from math import isnan

from ..acquisition.survey import Signal
from .findings import Expectation, Finding, Kind, listed, quantity, signed
from .presence import CLOCK_ERROR, Presence
from .symbols import SEEDS, Content, Sender

_MOST_NAMED = 12  # codes in a sentence
_ROUNDING = 1.2e-4  # a rate this near to a round one is that one, on cheap crystals
_READABLE_DB = 6.0  # of SNR, above which a pattern that we know would have been recognised


def _rounded(hertz: float) -> tuple[int, float]:
    """The fewest digits that serve, and the value to so many."""
    values = ((digits, float(f"{hertz:.{digits}g}")) for digits in range(1, 7))
    return next(each for each in values if abs(each[1] / hertz - 1) < _ROUNDING)


def rate_remedy(chip_rate: float, expected: Expectation) -> str:
    """Samples cannot tell a wrong sample rate from a wrong chip rate. The rounder comes first."""
    nominal, words = expected.waveform, expected.words
    digits, rate = _rounded(nominal.sample_rate * nominal.chip_rate / chip_rate)
    chip_digits, chip_rate = _rounded(chip_rate)
    remedies = [words.setting(words.rate, rate), words.setting(words.chip_rate, chip_rate)]
    if expected.is_radio:
        return f"{remedies[1]} would explain it, or a radio that runs at {quantity(rate, 'S/s', 7)}"
    text = "{} would explain it, or {}".format(*remedies[:: 1 if digits <= chip_digits else -1])
    is_by_bytes = any(rate == nominal.sample_rate * 2.0**k for k in (-3, -2, -1, 1, 2, 3))
    return text + f", or another {words.format}" * is_by_bytes


def wrong_rate(presence: Presence, expected: Expectation) -> Iterator[Finding]:
    seen, nominal = presence.buffer.waveform.chip_rate, expected.waveform.chip_rate
    if abs(seen / nominal - 1) > CLOCK_ERROR:
        rates = f"{quantity(seen, 'chip/s', 5)}, not {quantity(nominal, 'chip/s', 7)}"
        text = f"the chip rate seen is {rates}: {rate_remedy(seen, expected)}"
        yield Finding("rate", text, frozenset([f"{seen:.2g}", f"{seen:.3g}"]))


def wrong_carrier(presence: Presence, signal: Signal, expected: Expectation) -> Iterator[Finding]:
    nominal, words, carrier = expected.waveform, expected.words, presence.carrier_hz(signal)
    carrier = (carrier + nominal.sample_rate / 2) % nominal.sample_rate - nominal.sample_rate / 2
    # If it is the sample rate that is wrong, so is every frequency.
    rescaled = carrier * nominal.chip_rate / presence.buffer.waveform.chip_rate
    centre, reach = nominal.intermediate_frequency, expected.max_offset
    if min(abs(carrier - centre), abs(rescaled - centre)) <= reach:
        return
    offset = carrier - centre
    given = centre if words.given_centre is None else words.given_centre
    better = given - offset if words.is_mirrored else given + offset
    remedies = [words.setting(words.centre, round(better, -1 - (abs(offset) > 1e4)))]
    if (wider := float(f"{1.15 * abs(offset):.2g}")) <= nominal.chip_rate / 4:
        remedies.append(words.setting(words.max_offset, wider))
    if abs(carrier + centre) <= reach:
        remedies.insert(0, words.conjugate)
    text = (
        f"the carrier of {signal.code} is {signed(offset)} off, beyond the search of "
        f"±{quantity(reach)}: use {' or '.join(remedies)}"
    )
    yield Finding("offset", text)


def _named(signals: list[Signal]) -> str:
    names = [
        each.code + ("" if isnan(each.snr_db) else f" ({each.snr_db:.0f} dB)")
        for each in signals[:_MOST_NAMED]
    ]
    return listed(names + [f"{len(signals) - _MOST_NAMED} more"] * (len(signals) > _MOST_NAMED))


def other_codes(presence: Presence, sender: Sender, expected: Expectation) -> Finding:
    """None of them is expected. The `sender` is the likeliest to be meant."""
    signals, length = presence.signals, presence.buffer.waveform.length
    wanted = next(iter(expected.codes)) if len(expected.codes) == 1 else "the codes asked for"
    if length != expected.waveform.length:
        wanted += f": the code has {length} chips, not {expected.waveform.length}"
    text = f"heard {_named(signals)}, but not {wanted}. Check {expected.words.code}"
    if (content := sender.content).kind is not Kind.ANY:
        text += f": {_carrying(sender)}"
        if content.kind is not expected.kind:
            text += f", for {expected.words.readers[content.kind]}"
    return Finding("code", text, frozenset(signal.code for signal in signals))


def _carrying(sender: Sender) -> str:
    seed = "" if sender.content.seed is None else f" of seed {sender.content.seed}"
    return f"{sender.signal.code} carries {sender.content.kind.value}{seed}"


def also_heard(signals: list[Signal], sender: Sender) -> Finding:
    return Finding("also", f"also heard {_named(signals)}, of which {_carrying(sender)}")


def heard(presence: Presence) -> Finding:
    """For a listener that expects nothing."""
    signals, chip_rate = presence.signals, quantity(presence.buffer.waveform.chip_rate, "chip/s")
    text = f"heard {_named(signals)} at {chip_rate} and {signed(presence.carrier_hz(signals[0]))}"
    return Finding("signal", text, frozenset(signal.code for signal in signals))


def wrong_content(content: Content, signal: Signal, expected: Expectation) -> Iterator[Finding]:
    words, name = expected.words, signal.code
    if content.kind is Kind.ANY:
        if expected.kind in (Kind.STREAM, Kind.FRAMES) and signal.snr_db > _READABLE_DB:
            text = (
                f"{_named([signal])} is there, but its symbols are not {expected.kind.value} of "
                f"seed {expected.seed}: check {words.seed}"
            )
            text += ", and that its source is periodic" * (expected.kind is Kind.STREAM)
            yield Finding("symbols", text)
    elif content.kind is not expected.kind:
        kinds = f"{content.kind.value}, not {expected.kind.value}"
        text = f"{name} carries {kinds}: use {words.readers[content.kind]}"
        yield Finding("kind", text, frozenset([content.kind]))
    elif content.kind is not Kind.PACKETS:
        yield from _wrong_sequence(content, name, expected)


def _wrong_sequence(content: Content, name: str, expected: Expectation) -> Iterator[Finding]:
    words = expected.words
    if content.seed is None:
        text = (
            f"{name} repeats a sequence, but of another seed than {expected.seed} or any under "
            f"{SEEDS}: check {words.seed}"
        )
        yield Finding("seed", text)
        return
    if content.seed != expected.seed:
        seeds = f"seed {content.seed}, not {expected.seed}"
        text = f"{name} is sent with {seeds}: set {words.seed} to {content.seed}"
        yield Finding("seed", text, frozenset([content.seed]))
    if content.modulation != expected.modulation:
        sent, own = content.modulation, expected.modulation
        text = (
            f"{name} is sent as {sent.upper()}, not {own.upper()}: set {words.modulation} to {sent}"
        )
        yield Finding("modulation", text)
    if content.is_conjugated:
        yield Finding("conjugate", f"{name} has I and Q exchanged: use {words.conjugate}")


def as_expected(content: Content, signal: Signal, seconds: float, expected: Expectation) -> Finding:
    """The code was there after so many `seconds`, and nothing was seen to be wrong with it."""
    words, there = expected.words, f"{_named([signal])} is there at {seconds:.3f} s"
    if words.skip and seconds:
        return Finding("late", f"{there}: use {words.skip} {seconds:.4f}")
    if content.kind is Kind.PACKETS:
        advice = "plain packets need an SINR of about 13 dB, and coded ones 3 dB"
        return Finding("weak", f"{there}, with a preamble, but no packet came whole: {advice}")
    if expected.kind is Kind.PACKETS:
        return Finding("weak", f"{there}, but no packet's preamble was seen")
    verdict = "which is too weak to follow" if signal.snr_db < _READABLE_DB else "but gave no lock"
    return Finding("weak", f"{there}, at the expected rate and carrier, {verdict}")
