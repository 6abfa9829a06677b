"""Puts files in the place of the radios that a generated flowgraph opens."""

import os

import numpy as np
import pmt
from gnuradio import blocks, gr, soapy, uhd

recording = os.environ.get("RADIO_FILE", "")
rate_factor = float(os.environ.get("RADIO_RATE_FACTOR", 1))
_UHD_RANGES = {"center_freq": (70e6, 6e9), "gain": (0, 76), "bandwidth": (2e5, 56e6)}


def file_backed(real):
    device = f"driver=dscdma_file,path={recording},rate_factor={rate_factor}"
    return lambda _, *rest: real(device, *rest)


def stand_in(real, is_source):
    """UHD has no test device. This has only the real class's methods, and clips as it does."""

    class Usrp(gr.hier_block2):
        def __init__(self, address, stream, *length_tag):
            count = len(stream.channels) or 1  # several are interleaved in the file
            ports = gr.io_signature(0, 0, 0), gr.io_signature(count, count, 8)
            super().__init__("usrp", *(ports if is_source else ports[::-1]))
            assert stream.cpu_format == "fc32"
            self.length_tag, self.settings = length_tag, {}
            if is_source:
                tag = gr.python_to_tag(
                    (0, pmt.intern("rx_rate"), pmt.to_pmt(2e6 * rate_factor), pmt.PMT_F)
                )
                self.file = blocks.vector_source_c(np.fromfile(recording, np.complex64), tags=[tag])
            else:
                self.file = blocks.file_sink(8, recording)
                self.file.set_unbuffered(True)
            if count == 1:
                self.connect(*((self.file, self) if is_source else (self, self.file)))
                return
            self.connect(self.file, split := blocks.deinterleave(8))
            for port in range(count):
                self.connect((split, port), (self, port))

        def __getattr__(self, name):
            verb, _, setting = name.partition("_")
            if verb not in ("set", "get") or not hasattr(real, name):
                return super().__getattr__(name)
            return lambda *arguments: getattr(self, "_" + verb)(setting, *arguments[:1])

        def _set(self, setting, value=None):
            if setting in _UHD_RANGES:
                value = float(np.clip(value, *_UHD_RANGES[setting]))
            self.settings[setting] = value * rate_factor if setting == "samp_rate" else value

        def _get(self, setting, channel=0):
            if setting.endswith("_range"):
                name = setting.removesuffix("_range").replace("freq", "center_freq")
                return uhd.meta_range_t(*_UHD_RANGES[name])
            return self.settings.get(setting)

    return Usrp


def replace_radios():
    soapy.source, soapy.sink = file_backed(soapy.source), file_backed(soapy.sink)
    uhd.usrp_source, uhd.usrp_sink = stand_in(uhd.usrp_source, True), stand_in(uhd.usrp_sink, False)
