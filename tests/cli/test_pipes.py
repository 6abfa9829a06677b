import json
import signal
import subprocess

import numpy as np
import pytest
from gnuradio.dscdma.dsp.packets.modulator import Modulator
from support.commands import COMMAND, dscdma, refusal

CODE = ("--code", "gold5:3")
PIPES = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)


def start(*arguments, **streams):
    return subprocess.Popen(
        [*COMMAND, *arguments],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        **PIPES | streams,
    )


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
    assert "BER" in done.stdout and not [
        line for line in done.stderr.splitlines() if "compil" not in line
    ]
