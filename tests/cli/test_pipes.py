import json
import os
import signal

import numpy as np
import pytest
from gnuradio.dscdma import read_recording
from gnuradio.dscdma.dsp.packets.modulator import Modulator
from gnuradio.dscdma.formats.files import decode_lines
from support.commands import dscdma, refusal
from support.processes import start

CODE = ("--code", "gold5:3")


def test_tx_into_rx_with_a_legacy_code_page(tmp_path):
    (path := tmp_path / "m.txt").write_bytes("Grüße €\r\n".encode("cp1252"))
    assert "--encoding cp1252" in refusal("tx", path, *CODE, "--out", "-")
    with path.open() as text:
        sender = start(
            "tx", "-", *CODE, "--encoding", "cp1252", "--out", "-", "--format", "cu8", stdin=text
        )
    with sender:
        done = dscdma("rx", "-", *CODE, "--format", "cu8", stdin=sender.stdout)
    assert done.stdout == "Grüße €\n" and sender.returncode == 0
    assert "standard input as cu8 (as given) at 2000000 Hz (assumed)" in done.stderr


def test_tx_sends_each_line_as_it_comes():
    with start("tx", "-", *CODE, "--out", "-") as sender:
        for line, payload in [(b"one\r", b"one"), (b"\n\xff\n" + b"x" * 9999 + b"\ntwo\n", b"two")]:
            sender.stdin.write(line)
            sender.stdin.flush()
            burst = Modulator("gold5:3").burst(payload).tobytes()
            assert sender.stdout.read(len(burst)) == burst
        rest, said = sender.communicate()
    assert not rest and sender.returncode == 2 and b"2 packets written" in said
    assert b"line 2 was left out: it is not Unicode" in said and b"line 3 was left out" in said


def test_ctrl_c_keeps_all_that_tx_was_given(tmp_path):
    os.mkfifo(fifo := tmp_path / "lines")
    with (
        start("tx", str(fifo), *CODE, "--out", str(tmp_path / "a.npy")) as sender,
        open(fifo, "wb", 0) as lines,
    ):
        lines.write(b"one\ntwo")
        sender.send_signal(signal.SIGINT)
        assert sender.wait() == 130
    bursts = [Modulator("gold5:3").burst(payload) for payload in (b"one", b"two")]
    assert np.array_equal(read_recording(tmp_path / "a.npy", sample_rate=1)[0], np.hstack(bursts))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_lines_do_not_depend_on_how_the_pipe_cuts_them(encoding):
    data = "é€\r\n\rb\n\nlast".encode(encoding)
    for size in (1, 3, 99):
        pieces = [data[first : first + size] for first in range(0, len(data), size)]
        assert list(decode_lines(pieces, None, 9)) == ["é€", "", "b", "", "last"]


@pytest.mark.parametrize("name", ["-", "/dev/stdin"])
def test_packets_appear_as_they_arrive_and_ctrl_c_reports_them(name):
    with start("rx", name, *CODE) as receiver:
        for payload in (b"one", b"two"):
            receiver.stdin.write(np.pad(Modulator("gold5:3").burst(payload), 8000).tobytes())
            receiver.stdin.flush()
            assert receiver.stdout.readline() == payload + b"\n"
        receiver.send_signal(signal.SIGINT)
        assert receiver.wait() == 130 and b"2 packets received" in receiver.stderr.read()


def test_watch_reports_a_pipe_at_ctrl_c():
    with (
        start("play", "static", "--repeat", "--out", "-") as sender,
        start("watch", "static", "-", "--json", stdin=sender.stdout) as watcher,
    ):
        sender.stdout.close()
        while b"locked" not in (line := watcher.stderr.readline()):
            assert line
        watcher.send_signal(signal.SIGINT)
        rows = json.loads(watcher.stdout.read())
    assert watcher.returncode == 130 and sender.returncode == 0
    assert rows[0]["symbols"] > 200 and rows[0]["sinr_db"] > 8


def test_no_progress_bar_goes_into_a_log():
    done = dscdma("simulate", "dynamic", "--runs", 4, "--workers", 1)
    said = [line for line in done.stderr.splitlines() if "compil" not in line]
    assert "BER" in done.stdout and len(said) == 1 and "too few runs" in said[0]
