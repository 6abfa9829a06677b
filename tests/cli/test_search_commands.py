import json

import numpy as np
import pytest
from gnuradio.dscdma import spreading_code, training_symbols
from support.commands import dscdma, in_process, is_png, refusal
from support.paths import shared
from support.signals import error_rate, noise

GPS = ("--format", "ri8", "--rate", 5.714e6, "--if", 1.405e6)


def made_up_gps(path, milliseconds):
    seconds = np.arange(int(5714 * milliseconds)) / 5.714e6
    samples, sent = (
        12 * noise(np.random.default_rng(0), len(seconds)).real,
        training_symbols(0, 999).real,
    )
    for prn, frequency, delay in ((3, -8765, 1000.4), (21, 1234, 5000)):
        chips = np.floor((seconds - (delay - 0.5) / 5.714e6) * 1.023e6).astype(int)
        carrier = np.cos(2 * np.pi * (1.405e6 + frequency) * seconds)
        samples += (
            1.5
            * np.sign(spreading_code(f"gps:{prn}"))[chips % 1023]
            * sent[chips // 20460]
            * carrier
        )
    samples.round().astype(np.int8).tofile(path)
    return np.repeat(sent, 20)


def test_acquire_in_10_ms_and_track(tmp_path):
    made_up_gps(path := tmp_path / "a.bin", 10)
    found = json.loads(
        dscdma(
            "acquire", path, "--codes", "gps", "--json", "--plot", tmp_path / "a.png", *GPS
        ).stdout
    )
    assert [row["code"] for row in found] == ["gps:3", "gps:21"] and is_png(tmp_path / "a.png")
    assert [row["frequency_hz"] for row in found] == pytest.approx([-8765, 1234], abs=20)
    assert [row["code_phase_samples"] for row in found] == pytest.approx([1000.4, 5000], abs=1)
    sent = made_up_gps(path, 150)
    dscdma("track", path, "--code", "gps:21", "--out", out := tmp_path / "a.cf32", *GPS)
    assert error_rate(np.fromfile(out, np.complex64), sent[:149]) in (0, 1)
    assert (
        "no lock"
        in dscdma("track", path, "--code", "gps:5", "--out", tmp_path / "b", *GPS, status=1).stderr
    )
    assert not (tmp_path / "b").exists()


def test_acquire_says_which_part_it_searched(tmp_path):
    made_up_gps(path := tmp_path / "a.bin", 30)
    done = dscdma("acquire", path, "--codes", "gps:3", "--dwell", 8, "--skip", 0.01, *GPS)
    assert "gps:3" in done.stdout and "Searched 8 ms from 10 ms on; --skip" in done.stderr


def off_air(index):
    entry = json.loads(shared("recordings/expected.json").read_text())[index]
    options = [
        "--format",
        entry["format"],
        "--rate",
        entry["rate_hz"],
        "--if",
        entry["if_hz"],
        *["--conjugate"] * entry["conjugate"],
    ]
    return entry, [shared("recordings") / entry["file"], *options]


@pytest.mark.parametrize("dwell", [40, 10])
@pytest.mark.parametrize("index", [0, 1])
def test_acquire_off_air(index, dwell):
    entry, recording = off_air(index)
    recording += ["--dwell", dwell]
    found = {
        row["code"]: row
        for row in json.loads(dscdma("acquire", *recording, "--codes", "gps", "--json").stdout)
    }
    for satellite in entry["satellites"]:
        if (row := found.pop(f"gps:{satellite['prn']}", None)) or satellite["firm"]:
            assert row["frequency_hz"] == pytest.approx(satellite["frequency_hz"], abs=150)
            assert row["code_phase_samples"] == pytest.approx(
                satellite["code_phase_samples"], abs=entry["rate_hz"] / 2.046e6
            )
    assert not found


def test_track_off_air(tmp_path):
    entry, recording = off_air(0)
    for satellite in (s for s in entry["satellites"] if s["firm"]):
        code = f"gps:{satellite['prn']}"
        assert in_process("track", *recording, "--code", code, "--out", tmp_path / "s") == 0
        signs = np.sign(np.fromfile(tmp_path / "s", np.complex64).real)
        assert (np.flatnonzero(np.diff(signs)) + 1).tolist() == satellite[
            "bit_flips_at_code_period"
        ]


def test_mistakes_exit_with_2_and_say_what_to_do(tmp_path):
    (short := tmp_path / "m.bin").write_bytes(bytes(8000))
    assert "--rate" in refusal("acquire", short, "--codes", "gps", "--format", "ci8")
    assert "cu8 (rtl_sdr)" in refusal(
        "acquire", short, "--codes", "gps", "--format", "iq", "--rate", 4e6
    )
    assert "at least 2 ms" in refusal("acquire", short, "--codes", "gps", *GPS)
    assert "at least 5 ms" in refusal("track", short, "--code", "gps:1", "--out", "-", *GPS)
    assert "from 1.8 to" in refusal(
        "acquire", short, "--codes", "gps", "--format", "ci8", "--rate", 1e6
    )
    assert "also an input" in refusal("track", short, "--code", "gps:1", "--out", short, *GPS)
