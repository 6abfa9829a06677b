"""Lets test files that import GNU Radio load without it. A test that then uses it is skipped.

GNU Radio works only with the NumPy that it was built for, so `check_versions` has none.
"""

import sys
import traceback
from types import ModuleType
from unittest import SkipTest


class _Absent(type):
    """Can be inherited from, and called while a module is being imported."""

    def __getattr__(cls, name):
        return _absent(name)

    def __call__(cls, *arguments, **options):
        frames = (frame for frame, _ in traceback.walk_stack(None))
        if not any(frame.f_code.co_name == "exec_module" for frame in frames):
            raise SkipTest("needs GNU Radio")
        return cls


def _absent(name):
    if name.startswith("__"):
        raise AttributeError(name)
    return _Absent(name, (), {})


_PARTS = ("gr", "analog", "blocks", "channels", "digital", "fec", "fft", "filter")
for _name in ("pmt", *(f"gnuradio.{part}" for part in _PARTS)):
    sys.modules[_name] = _module = ModuleType(_name)
    _module.__getattr__ = _absent
