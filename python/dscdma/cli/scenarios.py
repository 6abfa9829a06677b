"""Naming a scenario on the command line."""

from pathlib import Path

from .. import resources

NAMES = "tour, near-far, static, dynamic, fading, array, air, room, rank, detectors, or a YAML file"


def scenario_path(name: Path | str) -> Path:
    """A file of that name, or else the built-in scenario."""
    shipped = resources.folder("examples") / f"{str(name).lower().replace('-', '_')}.yml"
    return shipped if not Path(name).is_file() and shipped.is_file() else Path(name)
