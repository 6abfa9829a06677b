"""Where GNU Radio Companion looks for blocks, and which Python it runs them with."""

import json
import os
import shlex
import shutil
import subprocess
from dataclasses import dataclass

_QUESTIONS = """
import json, site, sys
from gnuradio import gr
from gnuradio.grc.core.Config import Config
try:
    from gnuradio import dscdma
    package = dscdma.__path__[0]
except Exception:
    package = None
config = Config(version=gr.version(), prefs=gr.prefs())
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


def find_companion() -> Companion | None:
    """Ask Companion's own interpreter, which is often not this one."""
    script = shutil.which("gnuradio-companion") or shutil.which("grcc")
    if not script:
        return None
    with open(script, errors="replace") as file:
        first_line = file.readline()
    if not first_line.startswith("#!") or "python" not in first_line:
        return None
    command = [*shlex.split(first_line[2:]), "-c", _QUESTIONS]
    answer = subprocess.run(command, capture_output=True, text=True, cwd=os.sep)
    return None if answer.returncode else Companion(*json.loads(answer.stdout.splitlines()[-1]))
