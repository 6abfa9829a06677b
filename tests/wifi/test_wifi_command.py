"""`dscdma wifi` and the Companion examples."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from gnuradio.dscdma.cli import main
from gnuradio.dscdma.cli.streams.sample_input import FileInput
from gnuradio.dscdma.dsp.wifi.plcp import SHORT
from gnuradio.dscdma.formats.pcap import HEADER, write_pcap
from support.commands import dscdma, execute
from support.companion import compile_grc, run_window
from support.paths import EXAMPLES
from support.processes import start
from support.wifi import ACCESS_POINT, beacon, data_frame, heard

SENT = [(beacon("Café\x1b[2J".encode()), 1), (data_frame(np.random.default_rng(0)), 2, SHORT)]


@pytest.fixture
def recording(tmp_path):
    samples = heard(*SENT, (SENT[1][0], 11))[0].listen()
    (8 * samples).view(np.float32).round().astype(np.int8).tofile(path := tmp_path / "wifi.cs8")
    (samples / 50).astype(np.complex64).tofile(tmp_path / "air")
    return path


def wifi(*arguments):
    return main(["wifi", *map(str, arguments)])


def test_lines_and_json(recording, capfd):
    assert wifi(recording) == 0
    lines, diagnostics = capfd.readouterr()
    first, second = lines.splitlines()
    assert first.split()[:6] == ["0.000100", "s", "1", "Mbit/s", "55", "bytes"]
    assert first.endswith(f'{ACCESS_POINT} > ff:ff:ff:ff:ff:ff  beacon "Café\\x1b[2J"')
    assert second.endswith("data")
    assert "2 frames received, 0 failed the CRC, 1 at 5.5 or 11 Mbit/s" in diagnostics
    assert wifi(recording, "--json", "--skip", 50e-6) == 0
    rows = [json.loads(line) for line in capfd.readouterr().out.splitlines()]
    assert [(bytes.fromhex(row["hex"]), row["mbps"]) for row in rows] == [s[:2] for s in SENT]
    assert rows[0]["sample"] == pytest.approx(2000, abs=2)


@pytest.mark.skipif(not shutil.which("tshark"), reason="needs tshark")
@pytest.mark.parametrize("channel, megahertz", [(["--wifi-channel", 11], "2462"), ([], "")])
def test_tshark_reads_the_pcap(channel, megahertz, recording, tmp_path, capfdbinary):
    assert wifi(recording, "--pcap", "-", *channel) == 0
    piped = capfdbinary.readouterr().out
    assert wifi(recording, "--pcap", pcap := tmp_path / "a.pcap", *channel) == 0
    assert pcap.read_bytes() == piped
    fields = """frame.time_epoch radiotap.datarate radiotap.flags.preamble radiotap.channel.freq
    wlan.fcs.status wlan.ta wlan.ssid _ws.malformed radiotap.db_antsignal"""
    command = ["tshark", "-n", "-r", pcap, "-o", "wlan.check_checksum:TRUE", "-T", "fields"]
    command += [f"-e{field}" for field in fields.split()]
    printed = subprocess.check_output(
        command, text=True, timeout=60, env={"HOME": str(tmp_path), "PATH": os.environ["PATH"]}
    )
    printed = printed.replace("True", "1").replace("False", "0")  # as versions before 4.2 print
    first, second = (line.split("\t") for line in printed.splitlines())
    name = "Café\x1b[2J".encode().hex()
    assert int(first.pop()) == pytest.approx(100 + 25 - 13 - 24, abs=4)  # 20 samples, 8/128
    assert first == ["0.000100000", "1", "0", megahertz, "1", ACCESS_POINT, name, ""]
    assert second[1:5] == ["2", "1", megahertz, "1"]


@pytest.mark.parametrize(
    "options, reason",
    [
        (["--rate", "10M"], "from 1.8 to"),
        (["--wifi-channel", 36], "from 1 to 14"),
        (["--wifi-channel", 6, "--frequency", "2437M"], "either --wifi-channel or --frequency"),
        (["--json", "--pcap", "-"], "both need standard output"),
        (["--pcap", "wifi.cs8"], "also an input"),
        (["--pcap", "a.pcapng"], "promises another format"),
    ],
)
def test_mistakes(options, reason, recording, capfd, monkeypatch):
    monkeypatch.chdir(recording.parent)
    assert wifi(recording, *options) == 2 and reason in capfd.readouterr().err
    assert recording.stat().st_size


@pytest.mark.parametrize("is_live", [False, True])
def test_an_older_capture_is_replaced_only_by_frames(is_live, tmp_path):
    (path := tmp_path / "a.pcap").write_bytes(b"older")
    with write_pcap(path, is_live):
        pass
    with pytest.raises(KeyboardInterrupt), write_pcap(path, is_live) as append:
        assert path.read_bytes() == b"older"
        append(b"one")
        assert path.read_bytes() == (HEADER + b"one" if is_live else b"older")
        append(b"two")
        raise KeyboardInterrupt
    assert path.read_bytes() == HEADER + b"onetwo" and list(tmp_path.iterdir()) == [path]


def test_a_fifo_whose_reader_leaves(recording, tmp_path):
    os.mkfifo(path := tmp_path / "live")
    with start("wifi", "-", "--format", "ci8", "--rate", "20M", "--pcap", str(path)) as child:
        assert any(b"Waiting for a reader" in line for line in child.stderr)
        with open(path, "rb") as reader:
            assert reader.read(len(HEADER)) == HEADER
        said = child.communicate(recording.read_bytes(), 60)[1].decode()
    assert f"the reader of --pcap {path} has closed it" in said and "1 frames received" in said


def test_a_radio_that_runs_ahead_is_reported(recording, capfd, monkeypatch):
    monkeypatch.setattr(FileInput, "backlog", 0.9)
    assert wifi(recording) == 0
    lines, diagnostics = capfd.readouterr()
    assert "0.90 s behind the radio: skipping" in diagnostics and not lines
    assert "0.002 s were not searched" in diagnostics


def test_a_radio_is_tuned_to_the_channel(recording, tmp_path, soapy_environment):
    device = "--device", f"driver=dscdma_file,path={tmp_path / 'air'}", "--duration", 0.5
    assert "give --wifi-channel" in dscdma("wifi", *device, env=soapy_environment, status=2).stderr
    done = dscdma("wifi", *device, "--wifi-channel", 1, env=soapy_environment)
    settings = json.loads((tmp_path / "air.log").read_text())
    assert (settings["frequency"], settings["rate"]) == (2412e6, 20e6) and "Café" in done.stdout


def test_the_example_for_a_recording(recording, tmp_path):
    script = compile_grc(EXAMPLES / "wifi_recording.grc", tmp_path)
    first, second = execute(sys.executable, script, cwd=tmp_path).stdout.splitlines()
    assert "'ssid': 'Café" in first and second.startswith("60 bytes")


def test_the_example_for_a_radio(recording, tmp_path, soapy_environment):
    np.pad(np.fromfile(air := tmp_path / "air", np.complex64), (0, 400_000)).tofile(air)
    env = soapy_environment | {"RADIO_FILE": str(air), "HOME": str(tmp_path)}
    script = compile_grc(EXAMPLES / "wifi_radio.grc", tmp_path)
    printed, outcome = run_window(script, "self.receiver.result()['too_fast'] > 0", env=env)
    assert outcome is True and "Café" in printed
