"""A command's input as the source of a flowgraph."""

from ...blocks.chunk_source import ChunkSource
from .antennas import Chunks, checked_chunks
from .sample_input import Input


class InputBlock(ChunkSource):
    """Call `close` once the flowgraph has stopped."""

    def __init__(self, source: Input) -> None:
        super().__init__("input", source.antennas)
        self._chunks: Chunks = self._up_to_a_failure(source)
        self._failure: Exception | None = None
        if source.antennas > 1:  # a call then costs more, so there should be fewer
            for port in range(source.antennas):
                self.set_min_output_buffer(port, 1 << 16)

    def close(self) -> None:
        """Raises what went wrong while reading."""
        self._chunks.close()
        if self._failure:
            raise self._failure

    def _up_to_a_failure(self, source: Input) -> Chunks:
        try:
            yield from checked_chunks(source)
        except Exception as error:  # it is the command's to report, and no fault of a block
            self._failure = error
