"""Recordings of samples, as programs and people save them."""

from .reader import Recording, open_recording, read_recording
from .writer import files_written_for, write_recording

__all__ = ["Recording", "files_written_for", "open_recording", "read_recording", "write_recording"]
