"""The dashboard's figures as text."""

from math import isnan

from .reports import Point
from .traces import Trace

NO_FIGURE = "–"
STALE_SECONDS = 3.0
_RECENT_SECONDS = 1.5


def figure(template: str, value: float) -> str:
    return NO_FIGURE if isnan(value) else template.format(value)


def listed(figures: list[str]) -> str:
    return ", ".join(text for text in figures if text != NO_FIGURE)


def sinr(point: Point) -> str:
    if isnan(point.exact_sinr_db):
        return figure("{:.1f} dB", point.sinr_db)
    return f"{point.exact_sinr_db:.1f} dB exact"


def error_rate(point: Point) -> str:
    kind, rate = ("BER", point.ber) if isnan(point.per) else ("PER", point.per)
    if rate == 0 and point.window > 0:
        return f"{kind} 0 in {point.window:.0f}"
    return figure(kind + " {:.1e}", rate)


def payload(data: bytes) -> str:
    """As text if it is text, and otherwise in hexadecimal."""
    text = data.decode(errors="replace").rstrip("\r\n")
    # The last character may have been cut in two.
    return text if text.isprintable() and "\ufffd" not in text[:-1] else data.hex(" ")


def ago(seconds: float) -> str:
    if seconds < _RECENT_SECONDS:
        return "just now"
    return f"{seconds:.0f} s ago" if seconds < 120 else f"{seconds / 60:.0f} min ago"


def state(trace: Trace, now: float) -> tuple[str, bool]:
    """What the link is doing at the time `now`, and whether its figures are current."""
    report, parts = trace.latest, []
    silence = now - trace.reported_at
    if trace.is_shared:
        return "several blocks report under this name; give each its own", False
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
    else:
        parts.append("locked" if report.locked else "reporting")
        is_current = True
    parts.append(figure("{:+.0f} Hz", report.frequency_hz))
    parts.append(figure("code phase {:.1f} samples", report.code_phase_samples))
    return listed(parts), is_current
