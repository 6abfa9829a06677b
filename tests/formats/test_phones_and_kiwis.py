"""Sound files, WAV files of many chunks, and names that promise other formats."""

import struct

import numpy as np
import pytest
import soundfile
from gnuradio.dscdma import read_recording
from gnuradio.dscdma.formats.recordings import open_recording, write_recording

SHORTS = np.random.default_rng(0).integers(-9000, 9000, (20_480, 2)).astype("<i2")
SAMPLES = SHORTS @ [1, 1j] / 32768


def chunk(name, body):
    return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)


def riff(body, rate=12_001):
    layout = chunk(b"fmt ", struct.pack("<HHIIHH", 1, 2, rate, 4 * rate, 4, 16))
    return chunk(b"RIFF", b"WAVE" + layout + body)


def kiwi(shorts):
    rows = shorts.reshape(-1, 1024)
    return b"".join(chunk(b"kiwi", bytes(10)) + chunk(b"data", row.tobytes()) for row in rows)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "data",
    [
        riff(kiwi(SHORTS)),
        riff(kiwi(SHORTS[:512]) + chunk(b"LIST", b"odd") + kiwi(SHORTS[512:]))
        + b"TAG"
        + bytes(125),
        riff(kiwi(SHORTS[:512])) + riff(chunk(b"data", SHORTS[512:].tobytes())),
    ],
    ids=["KiwiSDR", "tagged", "joined"],
)
def test_every_chunk_of_data_is_read(data, tmp_path):
    (path := tmp_path / "a.wav").write_bytes(data)
    assert np.array_equal(read_recording(path)[0], SAMPLES)
    assert open_recording(path).samples == len(SAMPLES)
    assert np.array_equal(read_recording(path, skip=1)[0], SAMPLES[12_001:])


@pytest.mark.parametrize(
    "data, count",
    [(riff(kiwi(SHORTS))[:-400], -100), (riff(kiwi(SHORTS[:512])) + riff(kiwi(SHORTS), 8000), 512)],
    ids=["cut", "another rate"],
)
def test_chunks_that_cannot_be_read_get_a_warning(data, count, tmp_path):
    (path := tmp_path / "a.wav").write_bytes(data)
    with pytest.warns(UserWarning, match="cut or damaged"):
        assert np.array_equal(read_recording(path)[0], SAMPLES[:count])


@pytest.mark.parametrize(
    "kind, coding",
    [(kind, None) for kind in ("FLAC", "OGG", "MP3", "AIFF", "CAF", "AU", "W64")]
    + [("WAV", "ULAW"), ("WAV", "IMA_ADPCM")],
)
def test_what_soundfile_decodes_under_any_name(kind, coding, tmp_path):
    if kind not in soundfile.available_formats():
        pytest.skip(f"this libsndfile lacks {kind}")
    soundfile.write(path := tmp_path / "memo", SHORTS, 48_000, coding, format=kind)
    tracks = soundfile.read(path)[0]
    samples, rate = read_recording(path := path.rename(tmp_path / "memo.raw"))
    assert rate == 48_000 and np.allclose(samples, tracks @ [1, 1j], atol=1e-6)
    right = read_recording(path, sample_format="s16", channel=1)[0]
    assert np.allclose(right, tracks[:, 1], atol=1e-6)


def test_a_cut_flac_file_is_read_with_a_warning(tmp_path):
    soundfile.write(path := tmp_path / "a.flac", SHORTS, 48_000)
    path.write_bytes(path.read_bytes()[:50_000])
    with pytest.warns(UserWarning, match="cut or damaged"):
        samples = read_recording(path)[0]
    assert len(samples) > 8000 and np.array_equal(samples, SAMPLES[: len(samples)])


def test_raw_shorts_are_not_taken_for_real_floats(tmp_path):
    SHORTS.tofile(path := tmp_path / "a.pcm")
    with pytest.raises(ValueError, match="does not hold rf32_le; give --format, such as s16"):
        open_recording(path, defaults=("rf32_le", 48e3))
    with pytest.warns(UserWarning, match="conjugating leaves as they are"):
        read_recording(path, sample_format="s16", sample_rate=48e3, conjugate=True)


@pytest.mark.parametrize("name", ["a.m4a", "a.OPUS", "a.caf", "a.aif.gz", "a.ziq", "a.pdf"])
def test_no_file_is_written_under_another_formats_name(name, tmp_path):
    with pytest.raises(ValueError, match="cannot write"), write_recording(tmp_path / name, 1, ""):
        pass
    assert not list(tmp_path.iterdir())
