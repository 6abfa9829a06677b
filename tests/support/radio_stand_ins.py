"""Puts files in the place of the radios that a generated flowgraph opens."""

import os

from gnuradio import blocks, gr, soapy, uhd

recording = os.environ.get("RADIO_FILE", "")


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


def replace_radios():
    soapy.source, soapy.sink = file_backed(soapy.source), file_backed(soapy.sink)
    uhd.usrp_source, uhd.usrp_sink = stand_in(uhd.usrp_source, True), stand_in(uhd.usrp_sink, False)
