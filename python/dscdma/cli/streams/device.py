"""A radio or a sound card, open and ready to be connected."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Device:
    name: str  # "radio" or "sound card", for messages
    blocks: tuple[Any, ...]  # in the order of the signal, with complex samples at our end
    sample_rate: float  # Hz, as it really is
    queue_samples: int  # the most that its driver may hold, and discard when it is stopped
    antennas: int = 1  # the outputs of a source
    spare_channels: int = 0  # that a sound card insists on, beyond those that we use

    def start(self, flowgraph: Any) -> None:
        """Once all else is connected."""
        from gnuradio import blocks, gr

        first, last = self.blocks[0], self.blocks[-1]
        for port in range(self.antennas, self.antennas + self.spare_channels):
            if first.input_signature().max_streams():
                flowgraph.connect(blocks.null_source(gr.sizeof_float), (last, port))
            else:
                flowgraph.connect((first, port), blocks.null_sink(gr.sizeof_float))
        try:
            flowgraph.start()
        except RuntimeError as error:  # gr-audio sets a card up only now
            raise ValueError(f"the {self.name} refuses these settings ({error})") from None
