"""Recordings as other programs save them. Each must give the right samples, with no options."""

import bz2
import gzip
import io
import json
import lzma
import struct
import tarfile
import warnings
import zipfile
from functools import partial

import numpy as np
import pmt
import pytest
import soundfile
from gnuradio import blocks, dscdma, gr
from gnuradio.dscdma.dsp.packets.modulator import Modulator
from gnuradio.dscdma.formats.recordings import open_recording, write_recording
from scipy.io import wavfile
from support.flowgraphs import run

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


@pytest.mark.parametrize("code", [b"\0\0\0\1", b"\0\1\0\0"], ids=["libsndfile", "sox"])
def test_wav_that_is_big_endian_and_extensible(code, tmp_path):
    fields = struct.pack(">IHHIIHHHHI", 40, 0xFFFE, 2, 3_000_000, 12_000_000, 4, 16, 22, 16, 3)
    data = b"data" + struct.pack(">I", SHORTS.nbytes) + SHORTS.astype(">i2").tobytes()
    (path := tmp_path / "a.wav").write_bytes(
        b"RIFX\0\0\0\0WAVEfmt " + fields + code + bytes(12) + data
    )
    assert_reads(path)


def test_wav_with_24_bits_in_4_bytes(tmp_path):
    wavfile.write(path := tmp_path / "a.wav", 3_000_000, SHORTS.astype("<i4") << 8)
    path.write_bytes(path.read_bytes().replace(b"\x08\0\x20\0", b"\x08\0\x18\0", 1))
    assert_reads(path, SAMPLES / 256)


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
        ("x_2,4Msps.cs16", SHORTS, 2.4e6),
        ("2023-01-02_03-04-05_6000000SPS_1701300000Hz.s16", SHORTS, 6e6),
        ("2023-01-02_03-04-05-678_2048000SPS_137100000Hz.f32", SAMPLES, 2.048e6),
        ("USRP-20250101_120000-433_92MHz-2_048MSps-2MHz.complex32s", SHORTS, 2.048e6),
        ("RTL-SDR-20250101_120000-868MHz-250KSps.complex16s", (PAIRS * 128).astype("i1"), 25e4),
        ("sigdigger_20250101_120000Z_2400000_433920000_float32_iq.raw", SAMPLES, 2.4e6),
        ("sigdigger_250000_433920000_float32_iq.raw", SAMPLES, 25e4),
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


def test_sdrpp_audio_is_told_from_its_baseband(tmp_path):
    for kind in ("baseband", "audio"):
        path = tmp_path / f"{kind}_433920000Hz_12-00-00_01-01-2025.wav"
        path.write_bytes(wav(SHORTS.nbytes))
        with warnings.catch_warnings(record=True) as caught:
            assert_reads(path)
        assert bool(caught) == (kind == "audio")


@pytest.mark.parametrize(
    "suffix, pack",
    [
        *[(".bz2", partial(bz2.compress, compresslevel=level)) for level in (1, 5, 9)],
        (".gz", partial(gzip.compress, compresslevel=0)),
        (".xz", partial(lzma.compress, preset=0, check=lzma.CHECK_SHA256)),
    ],
)
def test_every_setting_of_a_compressor_and_several_streams(suffix, pack, tmp_path):
    parts = b"", SHORTS[:1000].tobytes(), SHORTS[1000:].tobytes()
    for first in (0, 1):
        (path := tmp_path / f"a_3Msps.cs16{suffix}").write_bytes(b"".join(map(pack, parts[first:])))
        assert_reads(path)


def test_the_older_format_of_xz(tmp_path):
    with write_recording(path := tmp_path / "a_3Msps.cs16.lzma", 3e6, "") as write:
        write(SAMPLES)
    assert lzma.decompress(path.read_bytes(), lzma.FORMAT_ALONE) == SHORTS.tobytes()
    assert_reads(path)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(
    "array, channel",
    [
        (SAMPLES.astype(">c16"), None),
        (SAMPLES[None], None),
        (SHORTS, None),
        (PAIRS.T, None),
        (np.array([SAMPLES[::-1], SAMPLES, -SAMPLES]), 1),
        (np.stack([SHORTS[::-1], SHORTS, SHORTS // 2], 1), 1),
    ],
)
def test_npy(array, channel, order, tmp_path):
    np.save(path := tmp_path / "a.npy", np.array(array, order=order))
    (packed := tmp_path / "a.npy.gz").write_bytes(gzip.compress(path.read_bytes(), 0))
    for name in (path, packed):
        assert_reads(name, sample_rate=3e6, channel=channel)
        assert_reads(name, SAMPLES[300:], sample_rate=3e6, channel=channel, skip=1e-4)


def test_npy_whose_header_was_never_brought_up_to_date(tmp_path):
    np.save(path := tmp_path / "a_3Msps.npy", SAMPLES[:0])
    path.write_bytes(path.read_bytes() + SAMPLES.tobytes())
    with pytest.warns(UserWarning, match="unfinished"):
        assert_reads(path)


def tar(*members):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w") as packed:
        for name, data in members:
            (entry := tarfile.TarInfo(name)).size = len(data)
            packed.addfile(entry, io.BytesIO(data))
    return file.getvalue()


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


TAR_META, TAR_DATA = (
    ("a.sigmf-meta", json.dumps(METADATA).encode()),
    ("a.sigmf-data", bytes(SHORTS)),
)


@pytest.mark.parametrize("is_packed", [False, True])
@pytest.mark.parametrize(
    "whole, last, options",
    [
        (wav(SHORTS.nbytes), SHORTS[2000:], {}),
        (npy(SHORTS), SHORTS[2000:], {"sample_rate": 3e6}),
        (npy(SHORTS.T.copy()), SHORTS[2000:, 1], {"sample_rate": 3e6}),
        (tar(TAR_META, TAR_DATA), SHORTS[2000:], {}),
        (tar(TAR_DATA, TAR_META), SHORTS[2000:], {"sample_rate": 3e6, "sample_format": "ci16"}),
    ],
    ids=["wav", "npy", "planar npy", "sigmf", "sigmf with its metadata last"],
)
def test_a_killed_writer_s_file_is_read_as_far_as_it_goes(
    whole, last, options, is_packed, tmp_path
):
    data = gzip.compress(whole, 0) if is_packed else whole
    (path := tmp_path / "a").write_bytes(data[: data.index(last.tobytes())])
    with pytest.warns(UserWarning, match="cut or damaged"):
        assert_reads(path, SAMPLES[:2000], **options)


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_a_zip_archive_that_was_never_closed(method, tmp_path):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as packed:
        packed.writestr(*TAR_META)
        with packed.open("a.sigmf-data", "w") as member:
            member.write(noise := np.random.default_rng(0).bytes(200_000))
            (path := tmp_path / "a.sigmf.zip").write_bytes(file.getvalue())
    with pytest.warns(UserWarning) as caught:
        samples, rate = dscdma.read_recording(path)
    expected = np.frombuffer(noise, "<i2").reshape(-1, 2) @ [1, 1j] / 32768
    assert "cut or damaged" in str(caught[0].message) and rate == 3e6
    assert len(samples) > 40_000 and np.array_equal(samples, expected[: len(samples)])


def test_sigmf_metadata_that_is_cut_or_empty(tmp_path):
    SHORTS.tofile(data := tmp_path / "a.sigmf-data")
    text = json.dumps(METADATA | {"annotations": [{"core:sample_start": 5}]})
    (meta := tmp_path / "a.sigmf-meta").write_text(text[:-9])
    with pytest.warns(UserWarning, match="using what is whole"):
        assert_reads(data)
    meta.write_text("")
    assert_reads(data, sample_format="ci16", sample_rate=3e6)


def test_a_gap_in_sigmf_is_said(tmp_path):
    indices = {0: 2**60, 1000: 2**60 + 1000, 2000: 2**60 + 2500}
    captures = [{"core:sample_start": k, "core:global_index": n} for k, n in indices.items()]
    (path := tmp_path / "a.sigmf-meta").write_text(json.dumps(METADATA | {"captures": captures}))
    SHORTS.tofile(tmp_path / "a.sigmf-data")
    with pytest.warns(UserWarning, match="lacks 500 samples at sample 2000") as caught:
        assert_reads(path)
    assert len(caught) == 1


def file_meta(path, is_detached, tags=(), is_closed=True, segment=700):
    extras, flowgraph = pmt.to_pmt({"who": "me"}), gr.top_block()
    sink = blocks.file_meta_sink(
        8, str(path), 3e6, 1, blocks.GR_FILE_FLOAT, True, segment, extras, is_detached
    )
    sink.set_unbuffered(True)
    tags = [gr.python_to_tag((k, pmt.intern(key), value, pmt.PMT_F)) for k, key, value in tags]
    flowgraph.connect(blocks.vector_source_c(SAMPLES, tags=tags), sink)
    run(flowgraph)
    if is_closed:
        sink.close()
    return sink


def rx_time(fraction):
    return pmt.make_tuple(pmt.from_uint64(1_700_000_000), pmt.from_double(fraction))


@pytest.mark.parametrize("is_detached", [False, True])
@pytest.mark.parametrize(
    "key, value, warning",
    [
        ("rx_rate", pmt.from_double(4e6), "--rate 4000000 --skip 0.000375"),
        ("rx_time", rx_time(0.001), "lacks 1500 samples at sample 1500"),
    ],
    ids=["rate", "time"],
)
def test_a_break_in_file_meta_is_said(key, value, warning, is_detached, tmp_path):
    file_meta(
        path := tmp_path / "a.dat", is_detached, [(0, "rx_time", rx_time(0)), (1500, key, value)]
    )
    with pytest.warns(UserWarning, match=warning) as caught:
        assert_reads(path)
    assert len(caught) == 1


@pytest.mark.parametrize("kept", [1, 8, 100, 155])
def test_file_meta_cut_inside_a_header(kept, tmp_path):
    file_meta(path := tmp_path / "a.dat", False)
    data = path.read_bytes()
    path.write_bytes(data[: data.index(data[:9], 9) + kept])
    assert_reads(path, SAMPLES[:700])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("is_closed", [True, False])
@pytest.mark.parametrize("is_detached", [False, True])
@pytest.mark.parametrize("segment", [700, 10**6])
def test_file_meta_sink(is_detached, is_closed, segment, tmp_path):
    sink = file_meta(path := tmp_path / "a.dat", is_detached, (), is_closed, segment)
    assert_reads(path)
    assert_reads(path, SAMPLES[1500:], skip=5e-4)
    del sink  # only now does it close its file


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
        ("a.ziq", b"ZIQ_" + bytes(99), "SatDump ZIQ"),
        ("a.flac", b"fLaC" + bytes(99), "FLAC"),
        ("my memo", b"\0\0\0\x18ftypM4A " + bytes(99), "M4A.*ffmpeg -i '.*my memo' "),
        ("a.aac", SHORTS.tobytes(), "AAC.*ffmpeg"),
        ("a.bin", bytes(200_000) + SHORTS.tobytes(), "does not hold cf32_le"),
        ("a.wav", wav(0)[:30], "ends before its samples"),
        ("a.wav", wav(0).replace(b"\x01\0\x02\0", b"\x55\0\x02\0", 1), "coding 85"),
    ],
)
def test_what_stays_ambiguous_is_named(name, data, reason, tmp_path):
    (path := tmp_path / name).write_bytes(data)
    with pytest.raises(ValueError, match=reason):
        open_recording(path, defaults=("cf32_le", 2e6))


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
