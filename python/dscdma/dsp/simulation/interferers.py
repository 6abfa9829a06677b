"""A group of alike users, from a few plain numbers."""

from ... import checks
from .scenario import MAX_USERS


def interferers(
    count: int,
    power_db: float = 6.0,
    join: int = 0,
    leave: int | None = None,
    name: str = "interferer",
) -> list[dict[str, object]]:
    """`count` users for a source, named "`name` 1" and so on.

    Their codes, delays, phases and directions are random.
    `power_db` is each one's power over that of a wanted user of amplitude 1. They are on from the
    symbol `join` until the symbol `leave`; None never leaves.
    """
    amplitude = 10 ** (checks.number("power_db", power_db, -120, 120) / 20)
    join = checks.integer("join", join, 0)
    leave = None if leave is None else checks.integer("leave", leave, join + 1)
    shared = {"amplitude": amplitude, "delay": "random", "phase": "random", "direction": "random"}
    return [
        {
            "name": f"{checks.label('name', name)} {number + 1}",
            **shared,
            "join": join,
            "leave": leave,
        }
        for number in range(checks.integer("count", count, 0, MAX_USERS - 1))
    ]
