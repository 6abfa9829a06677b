"""Compiling .grc files, and running what comes out."""

import json
import shutil
import sys
import tempfile

from support.commands import execute
from support.paths import ROOT

_HOME = (
    tempfile.TemporaryDirectory()
)  # Companion keeps the stock blocks there, once it has read them


def compile_grc(path, folder, python=sys.executable, env=None):
    env = {"GRC_BLOCKS_PATH": str(ROOT / "grc"), "HOME": _HOME.name} if env is None else env
    execute(python, shutil.which("grcc"), "-o", folder, path, env=env, cwd=folder)
    return folder / f"{path.stem}.py"


def run_window(script, until, action="None", env=None):
    """Evaluate `action`, wait for `until` to be true, and close the window mid-run."""
    done = execute(
        sys.executable,
        ROOT / "tests/support/drive_window.py",
        script,
        until,
        action,
        env=env,
        cwd=script.parent,
    )
    return done.stdout, json.loads((script.parent / "outcome.json").read_text())
