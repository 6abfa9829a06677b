import json
import resource
import signal
import subprocess

import numpy as np
import pytest
from gnuradio.dscdma import spreading_code, training_symbols
from support.commands import COMMAND, dscdma, is_png, refusal
from support.flowgraphs import wait_until
from support.paths import shared
from support.signals import error_rate, noise

CODE = ("--code", "gold5:3")
TEXT = "first line\n\n  Grüße,\t73 \nlast\n"
GPS = ("--format", "ri8", "--rate", 5.714e6, "--if", 1.405e6)


@pytest.fixture
def messages(tmp_path):
    (tmp_path / "m.txt").write_text(TEXT, "utf-8")
    return tmp_path / "m.txt"


@pytest.mark.parametrize(
    "name, options",
    [("a.cf32", ()), ("a.sigmf-meta", ("--rate", 4e6)), ("a.sigmf", ("--gap", 0.05))],
)
def test_tx_then_rx(name, options, messages):
    dscdma("tx", messages, *CODE, "--out", messages.parent / name, *options)
    done = dscdma("rx", messages.parent / name, *CODE)
    assert done.stdout == TEXT and "4 packets received" in done.stderr
    assert not dscdma("rx", messages.parent / name, "--code", "gold5:4").stdout


def test_windows_text_and_control_characters(messages):
    messages.write_bytes("a\x1b[2J\r\nZoë".encode("utf-16"))
    dscdma("tx", messages, *CODE, "--out", out := messages.with_suffix(".cf32"))
    assert dscdma("rx", out, *CODE).stdout == "a\\x1b[2J\nZoë\n"


def test_rx_of_an_rtl_sdr_file_with_an_if_and_a_cut(messages):
    dscdma("tx", messages, *CODE, "--out", out := messages.with_suffix(".cf32"), "--rate", 4e6)
    samples = np.fromfile(out, np.complex64)
    samples = (samples * np.exp(-0.4j * np.pi * np.arange(len(samples)))).conj()
    out.write_bytes((100 * samples.view(float) + 127.5).astype(np.uint8).tobytes() + b"x")
    done = dscdma("rx", out, *CODE, "--format", "cu8", "--rate", 4e6, "--if", "-8e5", "--conjugate")
    assert done.stdout == TEXT and "middle of a sample" in done.stderr


def test_mistakes_exit_with_2_and_say_what_to_do(messages):
    (short := messages.with_suffix(".bin")).write_bytes(bytes(8000))
    assert "also an input" in refusal("tx", messages, *CODE, "--out", messages)
    assert "--out" in refusal("tx", messages, *CODE)
    assert "too short" in refusal("rx", short, *CODE)
    assert "--rate" in refusal("acquire", short, "--codes", "gps", "--format", "ci8")
    assert "cu8 (rtl_sdr)" in refusal(
        "acquire", short, "--codes", "gps", "--format", "iq", "--rate", 4e6
    )
    assert "at least 5 ms" in refusal("acquire", short, "--codes", "gps", *GPS)
    assert "from 2 to" in refusal(
        "acquire", short, "--codes", "gps", "--format", "ci8", "--rate", 1e6
    )
    assert "also an input" in refusal("track", short, "--code", "gps:1", "--out", short, *GPS)
    messages.write_text("ok\n" + "x" * 1501)
    assert "line 2" in refusal("tx", messages, *CODE, "--out", short)
    assert short.read_bytes() == bytes(8000)


def test_a_full_disk_or_ctrl_c_leaves_no_file(messages):
    command = ("tx", messages, *CODE, "--out", messages.with_suffix(".sigmf-data"))
    done = dscdma(
        *command,
        status=1,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10**5, 10**5)),
    )
    assert "m.sigmf-data: File too large" in done.stderr and list(messages.parent.iterdir()) == [
        messages
    ]
    messages.write_text("x\n" * 20_000)
    with subprocess.Popen(
        [*COMMAND, *map(str, command)],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        wait_until(lambda: any(path.stat().st_size for path in messages.parent.glob(".partial*")))
        process.send_signal(signal.SIGINT)
    assert process.returncode == 130 and list(messages.parent.iterdir()) == [messages]


def test_through_the_real_soapy_blocks_with_an_overflow(messages, soapy_environment):
    air = messages.with_suffix(".air")
    device = f"driver=dscdma_file,path={air}"
    assert "--frequency" in refusal(
        "tx", messages, *CODE, "--device", device, env=soapy_environment
    )
    dscdma(
        "tx",
        messages,
        *CODE,
        "--device",
        device,
        "--frequency",
        433e6,
        "--gain",
        7,
        env=soapy_environment,
    )
    dscdma("tx", messages, *CODE, "--out", out := messages.with_suffix(".cf32"))
    log = air.with_suffix(".air.log").read_text().splitlines()
    sent, size = air.read_bytes(), out.stat().st_size
    assert (
        sent[:size] == out.read_bytes()
        and len(sent) > size + 10**6
        and not sent[size:].strip(b"\0")
    )
    assert log == ["rate 2000000", "frequency 433000000", "gain 7"]
    done = dscdma(
        "rx",
        *CODE,
        "--device",
        f"{device},overflow_at=40000,lost=3001",
        "--duration",
        4,
        env=soapy_environment,
    )
    assert done.stdout == "first line\n\nlast\n" and "3 packets received" in done.stderr


def test_no_radio_is_said_clearly(messages):
    for command in (("tx", messages), ("rx",)):
        assert "no radio found" in refusal(*command, *CODE, "--device", "driver=dscdma_absent")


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
        dscdma("track", *recording, "--code", f"gps:{satellite['prn']}", "--out", tmp_path / "s")
        signs = np.sign(np.fromfile(tmp_path / "s", np.complex64).real)
        assert (np.flatnonzero(np.diff(signs)) + 1).tolist() == satellite[
            "bit_flips_at_code_period"
        ]
