"""Merges events that lie too close together to be labelled one by one."""

from dataclasses import dataclass


@dataclass
class EventGroup:
    first: float
    last: float
    texts: list[str]  # each once, the latest last

    def labels(self) -> tuple[str, str]:
        """Everything that happened, and a short form for when that does not fit."""
        earlier = len(self.texts) - 1
        return ", ".join(
            self.texts
        ), f"{self.texts[-1]} and {earlier} more" if earlier else self.texts[0]


def merge_events(events: list[tuple[float, str]], least_gap: float) -> list[EventGroup]:
    """Groups of sorted (symbol, text) events, with `least_gap` symbols or more between groups."""
    groups: list[EventGroup] = []
    for symbol, text in events:
        if not groups or symbol - groups[-1].last >= least_gap:
            groups.append(EventGroup(symbol, symbol, []))
        group = groups[-1]
        group.last = symbol
        group.texts = [earlier for earlier in group.texts if earlier != text] + [text]
    return groups
