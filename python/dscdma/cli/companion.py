"""Where GNU Radio Companion looks for blocks, and which Python it runs them with."""

import json
import os
import shlex
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

_QUESTIONS = """
import inspect, json, site, sys
from gnuradio import gr
from gnuradio.grc.core.Config import Config
try:
    from gnuradio import dscdma
    package = dscdma.__path__[0]
except Exception:
    package = None
settings = {"version": gr.version(), "prefs": gr.prefs()}
if "install_prefix" in inspect.signature(Config).parameters:  # as in conda-forge's builds
    settings["install_prefix"] = gr.prefix()
config = Config(**settings)
print(json.dumps([sys.executable, list(sys.version_info[:2]), site.getusersitepackages(),
                  config.hier_block_lib_dir, config.block_paths, package]))
"""


@dataclass(frozen=True)
class Companion:
    python: str
    python_version: list[int]
    user_site: str
    user_blocks: str
    block_paths: list[str]
    package: str | None  # the copy of gr-dscdma that its Python imports


def _python_of(script: str) -> list[str]:
    """The one that its first line names. A launcher, as on Windows, has one in a folder nearby."""
    with open(script, "rb") as file:
        first_line = os.fsdecode(file.readline(4096)) if file.read(2) == b"#!" else ""
    if "python" in first_line and shutil.which((command := shlex.split(first_line))[0]):
        return command
    # conda puts launchers in Scripts or Library/bin, beneath the folder of python.exe.
    nearby = os.pathsep.join(map(str, Path(script).resolve().parents[:3]))
    if python := shutil.which("python", path=nearby) or shutil.which("python3", path=nearby):
        return [python]
    raise ValueError(f"{script} does not name its Python, and there is none beside it")


def find_companion() -> Companion:
    """Ask Companion's own interpreter, which is often not this one. A ValueError says why not."""
    script = shutil.which("gnuradio-companion") or shutil.which("grcc")
    if not script:
        raise ValueError("gnuradio-companion is not on the PATH")
    command = [*_python_of(script), "-c", _QUESTIONS]
    answer = subprocess.run(command, capture_output=True, text=True, cwd=os.sep)
    if answer.returncode:
        cause = answer.stderr.strip().rpartition("\n")[2] or f"exit status {answer.returncode}"
        raise ValueError(f"the Python of {script} could not read its settings: {cause}")
    return Companion(*json.loads(answer.stdout.splitlines()[-1]))
