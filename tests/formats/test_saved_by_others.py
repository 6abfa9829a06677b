"""Recordings as other programs save them. Each must give the right samples, with no options."""

import gzip
import io
import json
import lzma
import struct
import tarfile
import zipfile

import numpy as np
import pmt
import pytest
import soundfile
from gnuradio import blocks, dscdma, gr
from gnuradio.dscdma.dsp.packets.modulator import Modulator
from gnuradio.dscdma.formats.recordings import open_recording, write_recording
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import wavfile
from support.flowgraphs import run, source

# Eight bits hold these exactly.
PAIRS = np.random.default_rng(0).integers(-128, 128, (3000, 2)) / 128
SAMPLES = (PAIRS @ [1, 1j]).astype(np.complex64)
SHORTS = (PAIRS * 32768).astype("<i2")
METADATA = {"global": {"core:datatype": "ci16_le", "core:sample_rate": 3e6}}


def assert_reads(path, expected=SAMPLES, rate=3e6, **options):
    samples, found = dscdma.read_recording(path, **options)
    assert found == rate and np.array_equal(samples, expected)
    assert open_recording(path, **options).samples in (None, len(expected))


def wav(data_size, before=b"", after=b""):
    layout = b"fmt " + struct.pack("<IHHIIHH", 16, 1, 2, 3_000_000, 12_000_000, 4, 16)
    data = b"data" + struct.pack("<I", data_size) + SHORTS.tobytes()
    return b"RIFF\0\0\0\0WAVE" + layout + before + data + after


@pytest.mark.parametrize("kind", ["WAV", "WAVEX", "RF64"])
@pytest.mark.parametrize("coding", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
def test_wav_from_libsndfile(coding, kind, tmp_path):
    soundfile.write(path := tmp_path / "capture.bin", PAIRS, 3_000_000, coding, format=kind)
    assert_reads(path)


def test_wav_that_is_big_endian_mono_or_of_two_radios(tmp_path):
    soundfile.write(path := tmp_path / "a.wav", PAIRS, 3_000_000, "PCM_24", "BIG")
    assert_reads(path)
    wavfile.write(path, 3_000_000, SHORTS[:, 0].copy())
    assert_reads(path, SAMPLES.real)
    wavfile.write(path, 3_000_000, np.c_[SHORTS[::-1], SHORTS])
    assert_reads(path, channel=1)
    assert_reads(path, rate=5e5, channel=1, sample_rate=5e5)
    with pytest.raises(ValueError, match="--channel, from 0 to 1"):
        open_recording(path)


def test_wav_with_extra_chunks(tmp_path):
    extra = b"auxi\x03\0\0\0abc\0"
    (path := tmp_path / "a.wav").write_bytes(wav(SHORTS.nbytes, extra, b"LIST\x08\0\0\0INFOISFT"))
    assert_reads(path)


@pytest.mark.filterwarnings("ignore:.*unfinished")
@pytest.mark.parametrize("claimed", [0, 400, 2**31 - 1, 2**32 - 1])
def test_wav_left_by_a_crash(claimed, tmp_path):
    (path := tmp_path / "a.wav").write_bytes(wav(claimed))
    assert_reads(path)


@pytest.mark.parametrize(
    "name, stored, rate",
    [
        ("gqrx_20250101_120000_915000000_4000000_fc.raw", SAMPLES, 4e6),
        ("g001_433.92M_250k.cu8", (PAIRS * 128 + 128).astype("u1"), 25e4),
        ("x_2.4Msps.CS8", (PAIRS * 128).astype("i1"), 2.4e6),
        ("gps_4msps_ci16_be.bin", SHORTS.astype(">i2"), 4e6),
        ("a-f9.150000e+08-s2.048000e+06-t20250101120000.cfile", SAMPLES, 2.048e6),
        ("x_1024k.sc16", SHORTS, 1.024e6),
    ],
)
@pytest.mark.parametrize(
    "pack, suffix", [(bytes, ""), (gzip.compress, ".gz"), (lzma.compress, ".xz")]
)
def test_raw_files_by_their_names(name, stored, rate, pack, suffix, tmp_path):
    (path := tmp_path / (name + suffix)).write_bytes(pack(stored.tobytes()))
    assert_reads(path, rate=rate)
    assert_reads(path, SAMPLES[100:300], rate, skip=100 / rate, duration=200 / rate)


@pytest.mark.parametrize("name, proper", [("cs8", "ci8"), ("SC16", "ci16_le"), ("fc32", "cf32_le")])
def test_common_spellings(name, proper, tmp_path):
    (path := tmp_path / "a.cu8").touch()
    assert open_recording(path, name, 1e6).description.startswith(f"{proper} (as given)")


@pytest.mark.parametrize(
    "array", [SAMPLES, SAMPLES.astype(">c16"), SAMPLES[None], SHORTS, PAIRS.astype("f4").copy().T]
)
def test_npy(array, tmp_path):
    np.save(path := tmp_path / "a.npy", array)
    assert_reads(path, sample_rate=3e6)


@pytest.mark.parametrize("is_closed", [True, False])
@pytest.mark.parametrize("is_detached", [False, True])
def test_file_meta_sink(is_detached, is_closed, tmp_path):
    extras = pmt.to_pmt({"who": "me"})
    path, flowgraph = tmp_path / "a.dat", gr.top_block()
    sink = blocks.file_meta_sink(
        8, str(path), 3e6, 1, blocks.GR_FILE_FLOAT, True, 700, extras, is_detached
    )
    sink.set_unbuffered(True)
    flowgraph.connect(source(SAMPLES), sink)
    run(flowgraph)
    if is_closed:
        sink.close()
    assert_reads(path)
    assert_reads(path, SAMPLES[1500:], skip=5e-4)


@pytest.mark.parametrize("suffix", ["", ".gz", ".xz", ".zip"])
def test_sigmf_archive_with_a_dataset_and_stray_files(suffix, tmp_path):
    described = {"global": METADATA["global"] | {"core:dataset": "capture.iq"}}
    members = {
        "__MACOSX/a/._a.sigmf-meta": b"junk",
        "a/._capture.iq": b"junk",
        "a/.DS_Store": b"junk",
        "a/capture.iq": SHORTS.tobytes(),
        "a/a.sigmf-meta": json.dumps(described).encode(),
    }
    path = tmp_path / f"a.sigmf{suffix}"
    with (
        zipfile.ZipFile(path, "w")
        if suffix == ".zip"
        else tarfile.open(path, "w:" + suffix[1:]) as packed
    ):
        for name, data in members.items():
            if suffix == ".zip":
                packed.writestr(name, data, zipfile.ZIP_DEFLATED)
            else:
                (entry := tarfile.TarInfo(name)).size = len(data)
                packed.addfile(entry, io.BytesIO(data))
    assert_reads(path)
    assert_reads(path, SAMPLES[300:], skip=1e-4)


def test_sigmf_with_channels_headers_between_captures_and_packed_samples(tmp_path):
    both = np.c_[SHORTS[::-1], SHORTS]
    captures = [{"core:sample_start": k, "core:header_bytes": 3} for k in (0, 1000)]
    metadata = {"global": METADATA["global"] | {"core:num_channels": 2}, "captures": captures}
    (tmp_path / "a.sigmf-meta").write_text(json.dumps(metadata))
    data = b"one" + both[:1000].tobytes() + b"two" + both[1000:].tobytes()
    (tmp_path / "a.sigmf-data.gz").write_bytes(gzip.compress(data))
    for name in ("a.sigmf-meta", "a.sigmf-data.gz"):
        assert_reads(tmp_path / name, channel=1)


def test_a_cut_compressed_file_is_read_up_to_the_cut(tmp_path):
    (path := tmp_path / "a_3Msps.cf32.gz").write_bytes(
        gzip.compress(np.tile(SAMPLES, 9).tobytes())[:-99]
    )
    with pytest.warns(UserWarning) as caught:
        samples, _ = dscdma.read_recording(path)
    assert "cut or damaged" in str(caught[0].message) and np.array_equal(samples[:3000], SAMPLES)


@pytest.mark.parametrize("name", ["a.cs8", "a.wav", "a.npy", "a.cf32.gz"])
def test_what_version_1_wrote_under_any_name_still_opens(name, tmp_path):
    (burst := Modulator("gold5:3").burst(b"hello")).tofile(path := tmp_path / name)
    assert np.array_equal(*open_recording(path, defaults=("cf32_le", 2e6)).chunks(), burst)


@pytest.mark.parametrize(
    "name, data, reason",
    [
        ("a.bin", SHORTS.tobytes(), "does not hold cf32_le; give --format"),
        ("a.cf32", (PAIRS * 20).astype("i1").tobytes(), "does not hold cf32_le"),
        ("a.sigmf-data", SHORTS.tobytes(), "a.sigmf-meta is missing"),
        ("a.flac", b"fLaC" + bytes(99), "FLAC"),
        ("a.wav", wav(0)[:30], "ends before its samples"),
        ("a.wav", wav(0).replace(b"\x01\0\x02\0", b"\x55\0\x02\0", 1), "coding 85"),
    ],
)
def test_what_stays_ambiguous_is_named(name, data, reason, tmp_path):
    (path := tmp_path / name).write_bytes(data)
    with pytest.raises(ValueError, match=reason):
        open_recording(path, defaults=("cf32_le", 2e6))


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=300)
@given(
    st.sampled_from([".wav", ".npy", ".cf32.gz", ".sigmf"]),
    st.integers(0, 600),
    st.binary(max_size=4),
)
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, suffix, place, junk):
    if not (path := tmp_path_factory.getbasetemp() / f"whole{suffix}").exists():
        with write_recording(path, 3e6, "") as write:
            write(SAMPLES[:200])
    whole = path.read_bytes()
    rest = whole[place + len(junk) :] if junk else b""
    (path := path.with_name(f"damaged{suffix}")).write_bytes(whole[:place] + junk + rest)
    try:
        assert dscdma.read_recording(path, sample_rate=3e6)[0].dtype == np.complex64
    except ValueError as error:
        assert path.name in str(error)


@pytest.mark.parametrize(
    "name, asked, read",
    [
        ("a.cs8", None, lambda path: np.fromfile(path, "i1") / 128),
        ("a.cu8", None, lambda path: np.fromfile(path, "u1") / 128 - 1),
        ("a.iq", "sc16", lambda path: np.fromfile(path, "<i2") / 32768),
        ("a.cf32.gz", None, lambda path: np.frombuffer(gzip.decompress(path.read_bytes()), "f4")),
        ("a.npy", None, lambda path: np.load(path).view("f4")),
        ("a.npy", "ci16", lambda path: np.load(path) / 32768),
        ("a.wav", None, lambda path: wavfile.read(path)[1] / 32768),
        ("a.wav", "cu8", lambda path: wavfile.read(path)[1] / 128 - 1),
        ("a.rf64", "ci24", lambda path: soundfile.read(path)[0]),
    ],
)
def test_others_read_what_the_name_promises(name, asked, read, tmp_path):
    with write_recording(path := tmp_path / name, 3e6, "", asked) as write:
        write(SAMPLES[:1000]), write(SAMPLES[1000:])
    assert np.array_equal(read(path).ravel(), PAIRS.ravel())


@pytest.mark.parametrize(
    "name, asked, reason",
    [
        ("a.cs8", "cf32", "another format"),
        ("a_4Msps.cf32", None, "promises 4e"),
        ("a.f32", None, "is real"),
        ("a.flac", None, "cannot write"),
        ("a.wav.gz", None, "cannot write"),
        ("a.wav", "ci8", "a WAV file holds"),
    ],
)
def test_a_name_that_would_lie_is_refused(name, asked, reason, tmp_path):
    with pytest.raises(ValueError, match=reason), write_recording(tmp_path / name, 3e6, "", asked):
        pass
    assert not list(tmp_path.iterdir())


def test_clipping_to_integers_is_said(tmp_path):
    with (
        pytest.warns(UserWarning, match="1 samples"),
        write_recording(tmp_path / "a.cs8", 1, "") as write,
    ):
        write(np.array([2 - 2j, 0.5]))
    assert np.fromfile(tmp_path / "a.cs8", "i1").tolist() == [127, -128, 64, 0]
