"""Runs a command's engine over its input."""

import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..console import warn
from .sample_input import Input

if TYPE_CHECKING:
    from ...dsp.frontend.engine import Engine, Result


def receive(source: Input, engine: "Engine[Result]") -> "Iterator[Result]":
    """Only a radio has a backlog, so a file or a pipe always gets the full effort."""
    from ...blocks.load_shedding import LoadShedder
    from .antennas import one_stream
    from .live_inputs import DEVICE_QUEUE

    shedder = LoadShedder(DEVICE_QUEUE // source.antennas, warn)
    engine.skip(source.first)
    for chunk in one_stream(source, engine.waveform):
        shedder.pace(engine, source.backlog, time.monotonic())
        yield from engine.finish() if chunk is None else engine.push(chunk)
    yield from engine.finish()
