"""A scenario from a code and a seed, with a scenario file's other settings if there is one."""

from collections.abc import Mapping, Sequence

from ... import checks
from ...errors import in_context
from ...formats.files import PathLike
from ..codes import as_code
from .scenario import Scenario, User, keys_of, parse_scenario
from .scenario_file import read_description
from .study import STUDY_KEYS, parse_study

Users = Sequence[Mapping[str, object]]


def _read(path: PathLike) -> dict:
    """The scenario's keys as they are written, so that codes left open follow a new `code`."""
    description = read_description(path)
    with in_context(path):
        parse_study(description, receivers=False)
    given = checks.fields("the scenario", description, [*STUDY_KEYS, *keys_of(Scenario)])
    return {key: value for key, value in given.items() if key not in STUDY_KEYS}


class Recipe:
    """`code` and `seed` replace the file's, so that receivers can be given the same."""

    def __init__(self, code: object, seed: int, path: PathLike | None) -> None:
        as_code(code)  # a family would leave the receivers guessing
        self._settings: dict = {"users": [{"name": "wanted"}]} if path is None else _read(path)
        self._settings["seed"] = seed
        wanted, *others = self._settings["users"]
        wanted = checks.fields("user 1", wanted, [*keys_of(User), "count"])
        self._users = [wanted | {"code": code}, *others]

    def users(self, interferers: Users) -> Users:
        if not isinstance(interferers, (list, tuple)):
            raise ValueError(
                "interferers must be a list of users, such as dscdma.interferers(3), "
                f"not {checks.brief(interferers)}"
            )
        return [*self._users, *interferers]

    def scenario(self, interferers: Users, **settings: object) -> Scenario:
        """A setting of None leaves the file's."""
        given = {key: value for key, value in settings.items() if value is not None}
        return parse_scenario(self._settings | given | {"users": self.users(interferers)})
