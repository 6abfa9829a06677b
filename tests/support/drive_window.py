"""Runs a generated Qt flowgraph with every radio replaced: SCRIPT UNTIL ACTION."""

import json
import os
import runpy
import sys
import time
from pathlib import Path

from gnuradio import blocks, gr, soapy, uhd
from PyQt5 import QtCore, QtWidgets

script, until, action = sys.argv[1:]
recording = os.environ.get("RADIO_FILE", "")
sys.argv[:] = [script, *os.environ.get("SCRIPT_ARGUMENTS", "").split()]
sys.path.insert(0, os.path.dirname(script))


def file_backed(real):
    return lambda device, *rest: real(f"driver=dscdma_file,path={recording}", *rest)


def stand_in(real, is_source):
    """UHD has no test device. This accepts only the methods that the real class has."""

    class Usrp(gr.hier_block2):
        def __init__(self, address, stream, *length_tag):
            ports = gr.io_signature(0, 0, 0), gr.io_signature(1, 1, 8)
            super().__init__("usrp", *(ports if is_source else ports[::-1]))
            assert stream.cpu_format == "fc32" and length_tag == (
                () if is_source else ("packet_len",)
            )
            self.file = (
                blocks.file_source(8, recording) if is_source else blocks.file_sink(8, recording)
            )
            self.connect(*((self.file, self) if is_source else (self, self.file)))
            if not is_source:
                self.file.set_unbuffered(True)

        def __getattr__(self, name):
            if name.startswith("set_") and hasattr(real, name):
                return lambda *arguments: None
            return super().__getattr__(name)

    return Usrp


soapy.source, soapy.sink = file_backed(soapy.source), file_backed(soapy.sink)
uhd.usrp_source, uhd.usrp_sink = stand_in(uhd.usrp_source, True), stand_in(uhd.usrp_sink, False)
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
