import json

import numpy as np
import pytest
import sigmf
from gnuradio.dscdma.formats.files import whole_file, write_csv
from gnuradio.dscdma.formats.recordings import open_recording, write_recording

SAMPLES = np.array([0.5 - 0.25j, -1 + 0.75j], np.complex64)


def read(*arguments, **options):
    return np.concatenate(list(open_recording(*arguments, **options).chunks()))


@pytest.mark.parametrize(
    "name, stored",
    [
        ("cf32_le", SAMPLES),
        ("cf64_le", SAMPLES.astype(complex)),
        ("ci16_le", np.array([16384, -8192, -32768, 24576], "<i2")),
        ("CI16_BE", np.array([16384, -8192, -32768, 24576], ">i2")),
        ("ci8", np.array([64, -32, -128, 96], "i1")),
        ("cu8", np.array([192, 96, 0, 224], "u1")),
        ("ri8", np.array([64, -128], "i1")),
    ],
)
def test_raw_formats(name, stored, tmp_path):
    stored.tofile(path := tmp_path / "raw")
    expected = SAMPLES.real if name == "ri8" else SAMPLES
    assert np.array_equal(read(path, name, 1e6), expected)
    assert np.array_equal(read(path, name, 1e6, conjugate=True), expected.conj())


def test_a_file_cut_mid_sample_is_read_up_to_the_cut(tmp_path):
    (path := tmp_path / "raw").write_bytes(SAMPLES.tobytes() + b"abc")
    with pytest.warns(UserWarning, match="middle of a sample"):
        assert np.array_equal(read(path, "cf32_le", 1e6), SAMPLES)


@pytest.mark.parametrize("suffix", [".sigmf-meta", ".sigmf-data", ".sigmf"])
def test_reads_what_the_sigmf_library_writes(suffix, tmp_path):
    SAMPLES.tofile(data := tmp_path / "a.sigmf-data")
    written = sigmf.SigMFFile(
        data_file=data, global_info={"core:datatype": "cf32_le", "core:sample_rate": 3e6}
    )
    written.add_capture(0)
    written.archive(str(tmp_path / "a.sigmf")) if suffix == ".sigmf" else written.tofile(
        tmp_path / "a"
    )
    assert open_recording(tmp_path / f"a{suffix}").sample_rate == 3e6
    assert np.array_equal(read(tmp_path / f"a{suffix}"), SAMPLES)


@pytest.mark.parametrize("suffix", [".sigmf-meta", ".sigmf-data", ".sigmf"])
def test_the_sigmf_library_reads_what_we_write(suffix, tmp_path):
    with write_recording(tmp_path / f"a{suffix}", 3e6, "test") as write:
        write(SAMPLES)
    assert len(list(tmp_path.iterdir())) == (1 if suffix == ".sigmf" else 2)
    loaded = sigmf.sigmffile.fromfile(str(tmp_path / f"a{suffix}"))
    loaded.validate()
    assert np.array_equal(loaded.read_samples(), SAMPLES)
    assert loaded.get_global_field("core:sample_rate") == 3e6


def test_header_bytes_and_a_named_dataset(tmp_path):
    (tmp_path / "capture.bin").write_bytes(b"head" + SAMPLES.tobytes() + b"tail tail")
    fields = {
        "core:datatype": "cf32_le",
        "core:sample_rate": 1e6,
        "core:dataset": "capture.bin",
        "core:trailing_bytes": 9,
    }
    metadata = {"global": fields, "captures": [{"core:sample_start": 0, "core:header_bytes": 4}]}
    (tmp_path / "a.sigmf-meta").write_text(json.dumps(metadata), "utf-16")
    assert np.array_equal(read(tmp_path / "a.sigmf-meta"), SAMPLES)


@pytest.mark.parametrize(
    "metadata, reason",
    [
        ("{", "line 1: not valid JSON"),
        ("[]", "not SigMF metadata"),
        ('{"global": {"core:datatype": "cf32_le"}}', "--rate"),
        ('{"global": {"core:sample_rate": 1}}', "--format"),
        ('{"global": {"core:datatype": "cf24", "core:sample_rate": 1}}', "unknown format"),
        ('{"global": {"core:datatype": "ci8", "core:sample_rate": -1}}', "sample rate"),
        ('{"global": {"core:datatype": "ci8", "core:num_channels": 2}}', "several channels"),
    ],
)
def test_bad_metadata_is_named(metadata, reason, tmp_path):
    (tmp_path / "a.sigmf-meta").write_text(metadata)
    SAMPLES.tofile(tmp_path / "a.sigmf-data")
    with pytest.raises(ValueError, match=reason):
        open_recording(tmp_path / "a.sigmf-data")


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    (path := tmp_path / "result").write_text("old")
    with pytest.raises(KeyboardInterrupt), whole_file(path) as partial:
        partial.write_text("new")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_names_in_csv_are_not_formulas(tmp_path):
    write_csv(tmp_path / "a.csv", ["name", "value"], [["=1+1", -3], ['a,"b"', 2]])
    assert (tmp_path / "a.csv").read_text().splitlines()[1:] == ["'=1+1,-3", '"a,""b""",2']
