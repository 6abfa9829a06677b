import json
import resource
import signal
import subprocess

import numpy as np
import pytest
from support.commands import COMMAND, dscdma, in_process, refusal
from support.flowgraphs import wait_until

CODE = ("--code", "gold5:3")
TEXT = "first line\n\n  Grüße,\t73 \nlast\n"


@pytest.fixture
def messages(tmp_path):
    (tmp_path / "m.txt").write_text(TEXT, "utf-8")
    return tmp_path / "m.txt"


@pytest.mark.parametrize(
    "name, options",
    [("a.cf32", ()), ("a.sigmf-meta", ("--rate", 4e6)), ("a.sigmf", ("--gap", 0.05))],
)
def test_tx_then_rx(name, options, messages, capfd):
    assert in_process("tx", messages, *CODE, "--out", messages.parent / name, *options) == 0
    done = dscdma("rx", messages.parent / name, *CODE)
    assert done.stdout == TEXT and "4 packets received" in done.stderr
    assert in_process("rx", messages.parent / name, "--code", "gold5:4") == 1
    said = capfd.readouterr()
    assert not said.out and "heard gold5:3" in said.err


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


def test_coded_and_plain_files_added_together_come_apart_as_json(messages):
    files = [messages.with_suffix(f".{n}.cf32") for n in range(3)]
    dscdma("tx", messages, *CODE, "--fec", "--rate", "2.4M", "--out", files[0])
    dscdma("tx", messages, "--code", "gold5:20", "--rate", "2.4M", "--out", files[1])
    coded, plain = (np.fromfile(path, np.complex64) for path in files[:2])
    (coded / 30 + np.pad(plain, (999, len(coded) - len(plain) - 999))).tofile(files[2])
    done = dscdma("rx", files[2], "--code", "gold5", "--rate", "2.4M", "--json")
    packets = sorted(map(json.loads, done.stdout.splitlines()), key=lambda packet: packet["sample"])
    for code in ("gold5:3", "gold5:20"):
        lines = [bytes.fromhex(p["hex"]).decode() for p in packets if p["code"] == code]
        assert lines == TEXT.splitlines()
    assert list(packets[0]) == ["code", "hex", "sample", "sinr_db", "frequency_hz", "demodulator"]
    assert packets[0]["sample"] == 18 and "8 packets received on 2 codes" in done.stderr
    assert "one length" in refusal("rx", files[2], "--code", "gold5:3,gold6:3")
