"""A user's own algorithms: plain classes, given by the caller or found in a `--plugin` file.

This is the only place that runs a file, and only a caller's own word leads here. A scenario may
name a class that was loaded, but never a file.
"""

import hashlib
import inspect
import linecache
import sys
import threading
import traceback
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from functools import cache
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from ...errors import AlgorithmError
from ...formats.files import PathLike, user_path
from .isolation import seeded

_NOT_THE_USERS = str(Path(__file__).parent), inspect.getfile(contextmanager)
calls_under_way: dict[object, int] = {}  # into users' code, each with its thread


@contextmanager
def users_code(what: str) -> Iterator[None]:
    """Turns whatever is raised inside into an `AlgorithmError` that holds the user's traceback."""
    calls_under_way[call := object()] = threading.get_ident()
    try:
        yield
    except (KeyboardInterrupt, AlgorithmError):
        raise
    except BaseException as error:
        frames = error.__traceback__
        while frames and frames.tb_frame.f_code.co_filename.startswith(_NOT_THE_USERS):
            frames = frames.tb_next
        told = "".join(traceback.format_exception(type(error), error, frames)).rstrip()
        raise AlgorithmError(f"{what} raised {type(error).__name__}\n{told}") from error
    finally:
        del calls_under_way[call]


@dataclass(frozen=True)
class OwnAlgorithm:
    """A class with `__init__(signature, **options)` and `process(u, d=None)`."""

    name: str
    kind: type
    plugin: tuple[str, bytes] | None = None  # the path and the source of its file

    @classmethod
    def of(cls, kind: type) -> "OwnAlgorithm":
        if not callable(getattr(kind, "process", None)):
            raise ValueError(f"the class {kind.__name__} needs a method process(self, u, d=None)")
        return cls(kind.__name__, kind)

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker cannot import a plugin, and may not have its file, so the source goes along."""
        if self.plugin:
            return _from_plugin, (self.name, self.plugin)
        return OwnAlgorithm, (self.name, self.kind)

    @property
    def option_names(self) -> list[str]:
        """Those that its constructor spells out."""
        named = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
        return [each.name for each in self._parameters()[1:] if each.kind in named]

    def keeps(self, name: str) -> bool:
        """Whether `antennas` or `margin` is an option of its own, as it was before they had their
        meaning: the constructor names it, and not the other."""
        return {"antennas", "margin"}.intersection(self.option_names) == {name}

    @property
    def is_told(self) -> bool:
        """Whether its `process` asks for the true channel, by naming it."""
        try:
            return "channel" in inspect.signature(self.kind.process).parameters  # type: ignore[attr-defined]
        except ValueError:  # a compiled method does not tell
            return False

    @property
    def mutable_defaults(self) -> dict[str, Any]:
        """Python makes a default once, so all instances would share it."""
        defaults = {each.name: each.default for each in self._parameters()}
        kinds = (np.ndarray, list, dict, set)
        return {k: defaults[k] for k in self.option_names if isinstance(defaults[k], kinds)}

    @property
    def takes_any_option(self) -> bool:
        return any(each.kind is each.VAR_KEYWORD for each in self._parameters())

    def _parameters(self) -> list[inspect.Parameter]:
        try:
            return list(inspect.signature(self.kind).parameters.values())
        except ValueError:  # a compiled class does not tell
            return [inspect.Parameter("options", inspect.Parameter.VAR_KEYWORD)]


Plugins = Mapping[str, OwnAlgorithm]


@cache
def _module(path: str, source: bytes) -> ModuleType:
    module = ModuleType("dscdma_plugin_" + hashlib.sha256(source).hexdigest()[:16])
    module.__file__ = path
    sys.modules[module.__name__] = module  # dataclasses and numba look for it there
    if (folder := str(Path(path).parent)) not in sys.path:
        sys.path.append(folder)  # so that it can import the files beside it
    # Seeded, so that what it draws as it loads is the same in every worker.
    with users_code(f"the plugin {path}"), redirect_stdout(sys.stderr), seeded(0):
        code = compile(source, path, "exec", dont_inherit=True)
        linecache.cache[path] = len(source), None, decode_source(source).splitlines(True), path
        exec(code, vars(module))
    return module


def _from_plugin(name: str, plugin: tuple[str, bytes]) -> OwnAlgorithm:
    return OwnAlgorithm(name, getattr(_module(*plugin), name), plugin)


def load_plugins(paths: Iterable[PathLike]) -> Plugins:
    """Run these Python files, and gather by name their classes that have a `process` method."""
    found: dict[str, OwnAlgorithm] = {}
    for path in paths:
        plugin = str(user_path(path).absolute()), user_path(path).read_bytes()
        names = [
            name
            for name, value in vars(_module(*plugin)).items()
            if isinstance(value, type)
            and callable(getattr(value, "process", None))
            and not value.__module__.startswith(f"{__package__}.")
        ]
        if not names:
            raise ValueError(f"the plugin {path} has no class with a method process(self, u, d)")
        for name in names:
            algorithm = _from_plugin(name, plugin)
            if found.setdefault(name, algorithm).kind is not algorithm.kind:
                raise ValueError(f"two plugins have a class named {name}; rename one")
    return found
