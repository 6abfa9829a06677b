"""Runs a generated Qt flowgraph with every radio replaced: SCRIPT UNTIL ACTION."""

import json
import os
import runpy
import sys
import time
from pathlib import Path

from PyQt5 import QtCore, QtWidgets
from radio_stand_ins import replace_radios

script, until, action = sys.argv[1:]
sys.argv[:] = [script, *os.environ.get("SCRIPT_ARGUMENTS", "").split()]
sys.path.insert(0, os.path.dirname(script))


replace_radios()
module = runpy.run_path(script)


class Driven(module[Path(script).stem]):
    def __init__(self, **options):
        super().__init__(**options)
        self.deadline = time.monotonic() + 60
        self.names = {"self": self, "Path": Path, "QtWidgets": QtWidgets, **module}
        QtCore.QTimer.singleShot(100, lambda: eval(action, self.names))
        QtCore.QTimer(self, timeout=self.check).start(150)

    def check(self):
        outcome = eval(until, self.names)
        if outcome or time.monotonic() > self.deadline:
            self.grab()  # paint everything once
            Path("outcome.json").write_text(json.dumps(outcome))
            self.close()


module["main"](top_block_cls=Driven)
