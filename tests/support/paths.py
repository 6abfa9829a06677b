import importlib.util
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES, STORED = ROOT / "examples", ROOT / "tests" / "stored"


def shared(name):
    """A second opinion from beside the checkout. The test is skipped without it."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"needs ../shared/{name}")
    return path


def shared_script(name):
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, shared(f"{name}.py"))
        sys.modules[name] = module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
    return sys.modules[name]
