"""`play --data` and `watch --data`."""

import json
import os
import subprocess

import numpy as np
import pytest
from gnuradio.dscdma.cli import main
from support.air import SYMBOL
from support.commands import COMMAND

SCENARIO = """users: [{code: "gold5:3", delay: 20}, {amplitude: 5, delay: 9, join: 1000}]
receivers: [{name: robust}, {name: plain, algorithm: matched_filter}]
snr_db: 20
"""
DATA = np.random.default_rng(0).integers(1, 256, 450, np.uint8).tobytes()


@pytest.fixture
def command(tmp_path, monkeypatch, capfd):
    """Runs in this process, which is far quicker. Returns the status and what was printed."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.yml").write_text(SCENARIO)
    (tmp_path / "in").write_bytes(DATA)
    return lambda line: (main(line.split()), *capfd.readouterr())


def read(name):
    with open(name, "rb") as file:
        return file.read()


@pytest.mark.parametrize(
    "settings, options, name",
    [
        ("", "", "a.cs16"),
        ("modulation: qpsk\npilots: 4", "--fec", "a.sigmf"),
        ("antennas: 2\nreceivers: [{margin: 8}]", "--fec", "a.sigmf"),
        ("", "--sound", "a.wav"),
    ],
)
def test_a_file_arrives_whole(command, tmp_path, settings, options, name):
    lines = [line for line in SCENARIO.splitlines() if line.split(":")[0] + ":" not in settings]
    (tmp_path / "s.yml").write_text("\n".join([*lines, settings]))
    assert command(f"play s.yml --data in --out {name} {options}")[0] == 0
    status, printed, said = command(f"watch s.yml {name} --data out --json {options}")
    assert (status, read("out")) == (0, DATA) and "450 bytes saved in out" in said
    expected = {"bytes": 450, "missing": 0, "damaged": 0, "complete": True, "scored": "pilots"}
    assert json.loads(printed)[0].items() >= expected.items()


def test_what_never_came_is_zeros_and_is_reported(command):
    command("play s.yml --data in --fec --out a.cf32")
    samples = np.fromfile("a.cf32", np.complex64)
    samples[4 * 2048 * SYMBOL + 9000 : 5 * 2048 * SYMBOL - 9000] = 0
    samples[2 * 2048 * SYMBOL + 999 : 6 * 2048 * SYMBOL + 9000].tofile("b.cf32")
    status, printed, said = command("watch s.yml b.cf32 --data out --fec --headless")
    assert status == 1 and "pilots' BER" in printed
    assert read("out") == bytes(101) + DATA[101:202] + bytes(101) + DATA[303:404]
    assert "202 bytes are missing, and were left as zeros: 0 to 100, 202 to 302" in said
    assert "all from byte 404 on is missing" in said


def test_errors_in_plain_data_and_a_second_transmission_are_reported(command):
    command("play s.yml --data in --out a.cf32")
    samples = np.fromfile("a.cf32", np.complex64)
    spoilt = samples[: 3 * 2048 * SYMBOL + 9000].copy()
    spoilt[2500 * SYMBOL : 2510 * SYMBOL] *= -1
    np.r_[spoilt, samples].tofile("b.cf32")
    status, _, said = command("watch s.yml b.cf32 --data out --json")
    assert status == 1 and read("out")[201:] == DATA[201:402]
    assert "errors among 201 bytes" in said and "another transmission" in said


def test_an_older_file_stays_unless_data_come(command, tmp_path):
    (tmp_path / "out").write_text("older")
    command("play s.yml --out known.cf32")
    command("play s.yml --data in --out plain.cf32")
    assert command("watch s.yml known.cf32 --data out --json")[0] == 1
    status, _, said = command("watch s.yml plain.cf32 --data out --fec --json")
    assert status == 1 and "not coded" in said and read("out") == b"older"
    (tmp_path / "in").write_text("")
    command("play s.yml --data in --out empty.cf32")
    assert command("watch s.yml empty.cf32 --data out --json")[0] == 0 and read("out") == b""


@pytest.mark.parametrize(
    "line, cause",
    [
        ("play s.yml --fec --out b.cf32", "needs --data"),
        ("play s.yml --data in --repeat --out -", "cannot --repeat"),
        ("play s.yml --data none --out b.cf32", "none"),
        ("play s.yml --data a.cf32 --out a.cf32", "also an input"),
        ("watch s.yml a.cf32 --fec --json", "needs --data"),
        ("watch s.yml a.cf32 --data a.cf32 --json", "also an input"),
        ("watch s.yml a.cf32 --data no/out --json", "does not exist"),
    ],
)
def test_mistakes_exit_with_2(command, line, cause):
    command("play s.yml --data in --out a.cf32")
    status, _, said = command(line)
    assert status == 2 and cause in said and not os.path.exists("b.cf32")


def test_a_full_disk_is_reported(command):
    command("play s.yml --data in --out a.cf32")
    status, _, said = command("watch s.yml a.cf32 --data /dev/full --json")
    assert status and "/dev/full" in said and "No space left" in said


def test_a_line_crosses_two_pipes_while_they_are_still_open(command):
    def start(line, stdin):
        return subprocess.Popen([*COMMAND, *line.split()], stdin=stdin, stdout=subprocess.PIPE)

    with (
        start("play s.yml --data - --out -", subprocess.PIPE) as play,
        start("watch s.yml - --data - --headless", play.stdout) as watch,
    ):
        for line in (b"one\n", b"two\n"):
            play.stdin.write(line)
            play.stdin.flush()
            assert watch.stdout.readline() == line
        play.stdin.close()
        assert watch.stdout.read() == b""
    assert play.returncode == watch.returncode == 0
