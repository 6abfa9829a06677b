import importlib.util
import itertools
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from gnuradio.dscdma.dsp.kernels import cache, jit, sources
from gnuradio.dscdma.dsp.kernels.structs import Struct

SOURCE = "def total(x):\n    return x[0] + x[1]\n\ndef first(box):\n    return box.values[0]\n"


class Box(Struct):
    values: np.ndarray


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Gives a kernel as a new process would see it."""
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "sums.py").write_text(SOURCE)

    def fresh(name="total"):
        cache._say_once.cache_clear()
        sources.digest.cache_clear()
        spec = importlib.util.spec_from_file_location("sums", tmp_path / "sums.py")
        monkeypatch.setitem(sys.modules, "sums", module := importlib.util.module_from_spec(spec))
        exec(compile((tmp_path / "sums.py").read_text(), spec.origin, "exec"), vars(module))
        return jit.kernel(getattr(module, name))

    return fresh


def compilations(kernel):
    assert kernel(np.array([2.0, 3.0])) == 5
    return kernel.stats.cache_misses.total()


DAMAGE = {
    "emptied": lambda data: b"",
    "cut short": lambda data: data[:-100],
    "zeroed": lambda data: bytes(len(data)),
    "machine code changed": lambda data: data.replace(b"\x7fELF", b"\x7fELG"),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_compiled_again_once(start, tmp_path, damage):
    assert [compilations(start()) for _ in range(2)] == [1, 0]
    (path,) = tmp_path.glob("cache/*/*")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [compilations(start()) for _ in range(2)] == [1, 0]


def test_the_text_of_a_source_counts_and_its_date_does_not(start, tmp_path):
    compilations(start())
    os.utime(tmp_path / "sums.py", (0, 0))
    assert compilations(start()) == 0
    (tmp_path / "sums.py").write_text(SOURCE.replace("x[1]", "x[0]"))
    assert start()(np.array([2.0, 3.0])) == 4


def test_variants_are_kept_apart_even_if_their_files_are_swapped(start, tmp_path):
    def misses():
        kernel = start("first")
        assert [kernel(Box(np.array([7], kind))) for kind in (np.int32, np.float32)] == [7, 7]
        return kernel.stats.cache_misses.total()

    assert [misses(), misses()] == [2, 0]
    contents = {path: path.read_bytes() for path in tmp_path.glob("cache/*/*")}
    for path, other in itertools.permutations(contents):
        path.write_bytes(contents[other])
    assert misses() == 2


# numba probes a folder with a temporary file. Permissions would not stop root.
@pytest.mark.parametrize("call", [(tempfile, "TemporaryFile"), (Path, "replace")])
def test_a_cache_that_cannot_be_written_is_said_once(start, tmp_path, monkeypatch, capsys, call):
    def refuse(*arguments, **options):
        raise OSError("read-only, or full")

    monkeypatch.setattr(*call, refuse)
    kernel = start()
    assert kernel(np.array([2, 3])) == kernel(np.array([2.0, 3.0])) == 5
    assert capsys.readouterr().err.count("NUMBA_CACHE_DIR") == 1
    assert not list(tmp_path.glob("cache/*/*"))
