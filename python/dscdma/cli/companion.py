"""Where GNU Radio Companion looks for blocks, and which Python it runs them with."""

import json
import os
import shlex
import shutil
import subprocess
from dataclasses import dataclass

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


def find_companion() -> Companion:
    """Ask Companion's own interpreter, which is often not this one. A ValueError says why not."""
    script = shutil.which("gnuradio-companion") or shutil.which("grcc")
    if not script:
        raise ValueError("gnuradio-companion is not on the PATH")
    with open(script, errors="replace") as file:
        first_line = file.readline()
    if not first_line.startswith("#!") or "python" not in first_line:
        raise ValueError(f"the first line of {script} does not name its Python")
    command = [*shlex.split(first_line[2:]), "-c", _QUESTIONS]
    answer = subprocess.run(command, capture_output=True, text=True, cwd=os.sep)
    if answer.returncode:
        cause = answer.stderr.strip().rpartition("\n")[2] or f"exit status {answer.returncode}"
        raise ValueError(f"the Python of {script} could not read its settings: {cause}")
    return Companion(*json.loads(answer.stdout.splitlines()[-1]))
