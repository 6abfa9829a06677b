"""The dashboard's figures as text."""

from math import isnan

from .reports import Point
from .traces import Trace

NO_FIGURE = "–"
STALE_SECONDS = 3.0  # a sender that reports every second may miss two
_MOST_USERS = 8  # named in one line
_MOST_DIAGNOSES = 3  # more would crowd out the plots
_RECENT_SECONDS = 1.5  # less would be written as "1 s ago"


def figure(template: str, value: float) -> str:
    return NO_FIGURE if isnan(value) else template.format(value)


def listed(figures: list[str]) -> str:
    return ", ".join(text for text in figures if text != NO_FIGURE)


def sinr(point: Point, is_exact: bool) -> str:
    if is_exact:
        return figure("{:.1f} dB exact", point.exact_sinr_db)
    return figure("{:.1f} dB", point.sinr_db)


def error_rate(point: Point) -> str:
    if not isnan(point.per):  # not a packet error rate: one that was never detected is not in it
        packets = "those" if isnan(point.window) else f"{point.window:.0f}"
        return f"CRC failed in {point.per:.0%} of {packets} detected"
    name = "pilots' BER" if point.pilots_only == 1 else "BER"
    rate = figure(name + " {:.1e}", point.ber)
    if point.ber == 0 and point.window > 0:
        rate = f"{name} 0 in {point.window:.0f}"
    return listed([rate, figure("{:.1%} left out", point.left_out)]) or NO_FIGURE


def payload(data: bytes) -> str:
    """As text if it is text, and otherwise in hexadecimal."""
    text = data.decode(errors="replace").rstrip("\r\n")
    # The last character may have been cut in two.
    return text if text.isprintable() and "\ufffd" not in text[:-1] else data.hex(" ")


def ago(seconds: float) -> str:
    if seconds < _RECENT_SECONDS:
        return "just now"
    return f"{seconds:.0f} s ago" if seconds < 120 else f"{seconds / 60:.0f} min ago"


def active(users: list[str]) -> str:
    if len(users) > _MOST_USERS:
        return f"{len(users)} users active"
    return "active: " + ", ".join(users) if users else ""


def diagnoses(traces: dict[str, Trace]) -> str:
    """A line for each, with the senders that give it."""
    senders: dict[str, list[str]] = {}
    for label, trace in traces.items():
        if trace.latest.diagnosis:
            senders.setdefault(trace.latest.diagnosis, []).append(label)
    lines = [f"{', '.join(labels)}: {text}" for text, labels in senders.items()]
    return "\n".join(lines[:_MOST_DIAGNOSES])


def state(trace: Trace, now: float) -> tuple[str, bool]:
    """What the link is doing at the time `now`, and whether all is well with it."""
    report, parts = trace.latest, []
    silence = now - trace.reported_at
    if trace.is_shared:
        return "several blocks report under this name; give each its own", False
    if trace.has_ended:
        parts = [
            "ended",
            figure("{:.0f} good", report.packets),
            figure("{:.0f} failed", report.failed),
        ]
        never = report.locked is False and not trace.has_locked
        fault = "not found" if never else report.warning
        return listed([*parts, fault or NO_FIGURE]), not fault
    if report.packets == report.failed == 0 and report.locked is False:
        return "not found" if silence < STALE_SECONDS else f"last report {ago(silence)}", False
    if not isnan(report.packets):
        if trace.packet_at is None:
            parts.append("no good packet yet")
        else:
            parts.append(f"last packet {ago(now - trace.packet_at)}")
        parts += [f"{report.packets:.0f} good", figure("{:.0f} failed", report.failed)]
        is_current = trace.packet_at is not None and now - trace.packet_at < STALE_SECONDS
    elif silence >= STALE_SECONDS:
        return f"last report {ago(silence)}", False
    elif report.locked is False:
        return "no lock" if trace.has_locked else "not found", False
    elif report.warning:
        return report.warning, False
    else:
        parts.append("locked" if report.locked else "reporting")
        is_current = True
    parts.append(figure("{:+.0f} Hz", report.frequency_hz))
    parts.append(figure("code phase {:.1f} samples", report.code_phase_samples))
    return listed(parts), is_current
