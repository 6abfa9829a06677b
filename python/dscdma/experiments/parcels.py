"""Sends a user's classes to workers by value, so that they run the code as it stands here."""

import os
import pickle
import sys
import sysconfig
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

_NOT_THE_USERS = tuple(
    os.path.realpath(folder) + os.sep
    for folder in (sysconfig.get_path("stdlib"), Path(__file__).parent.parent)
)


@cache
def _is_users_file(path: str) -> bool:
    is_installed = {"site-packages", "dist-packages"}.intersection(Path(path).parts)
    is_ours = os.path.realpath(path).startswith(_NOT_THE_USERS)
    return path.endswith(".py") and not is_installed and not is_ours


def is_users(module: ModuleType | None) -> bool:
    """Whether it is a script, a notebook or a file beside them: code that may have been edited."""
    names = vars(module) if isinstance(module, ModuleType) else {}
    path = names.get("__file__")
    return names.get("__name__") == "__main__" or (isinstance(path, str) and _is_users_file(path))


class Parcel:
    """Packed once, however often it is sent. It arrives as its contents."""

    def __init__(self, contents: object, what: str) -> None:
        import cloudpickle

        registered = cloudpickle.list_registry_pickle_by_value()
        modules = [
            module
            for name, module in list(sys.modules.items())
            if is_users(module) and name == module.__name__ and name not in registered
        ]
        try:
            for module in modules:
                cloudpickle.register_pickle_by_value(module)
            self._bytes = cloudpickle.dumps(contents)
        except Exception as error:  # whatever the user's objects raise
            self._bytes = _by_name(contents, f"{what} cannot be sent to a worker ({error})")
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (self._bytes,)


def _by_name(contents: object, problem: str) -> bytes:
    try:
        packed = pickle.dumps(contents)
    except Exception:
        raise ValueError(f"{problem}; make such things in __init__, or use no workers") from None
    warnings.warn(
        f"{problem}, so only its name is. Each worker must import it, and one that has done so "
        "before will miss your edits",
        stacklevel=1,
    )
    return packed


class _Call:
    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self._call = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._call


def packed_call(function: Callable[..., Any], arguments: tuple[Any, ...]) -> bytes:
    """What `pickle.loads` turns into `function(*arguments)`."""
    import cloudpickle

    return cloudpickle.dumps(_Call(function, arguments))
