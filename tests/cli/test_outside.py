"""Other people's text, paths, front ends and sound cards."""

import json
import os
import shlex
import threading

import numpy as np
import pytest
import soundfile
from gnuradio import dscdma
from gnuradio.dscdma.cli import doctor, main
from gnuradio.dscdma.cli.streams.lines import arriving_bytes
from gnuradio.dscdma.cli.streams.sample_clock import SampleClock
from gnuradio.dscdma.formats.recordings import write_recording
from gnuradio.dscdma.text import escaped
from support import commands


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_escaping():
    assert escaped("é\x1b\u202e\ud800\n") == r"é\x1b\xe2\x80\xae\xed\xa0\x80\x0a"
    assert escaped(b'\xff"\t', keep="\t", also='"') == "\\xff\\x22\t"


def test_payloads_keep_their_scripts_but_cannot_reorder_a_line(capfd):
    wanted = "a\tb\xa0c\u3000می\u200cروم"
    dscdma.modulate_packets([wanted, "a\u202eb\u2028"], "gold5:3").tofile("p.cf32")
    assert main(["rx", "p.cf32", "--code", "gold5:3"]) == 0
    assert capfd.readouterr().out == wanted + "\n" + r"a\xe2\x80\xaeb\xe2\x80\xa8" + "\n"


def test_no_complaint_steers_the_terminal(tmp_path, capfd):
    (tmp_path / "s.yml").write_text('users: [{code: "\\e[2J\\nx.txt"}]')
    assert main(["simulate", "s.yml"]) == main(["wifi", "\x1b[2J\nx"]) == 2
    with pytest.raises(SystemExit):
        main(["doctor", "\x1b[2J\nx"])
    assert capfd.readouterr().err.count(r"\x1b[2J\x0ax") == 3


def test_doctors_commands_can_be_pasted(monkeypatch):
    monkeypatch.setattr("sys.executable", "/my env's/python")
    monkeypatch.setattr("sys.base_prefix", "/absent")
    assert shlex.split(doctor._install_command(None, "sigmf"))[:2] == ["/my env's/python", "-m"]


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    (home := tmp_path / "home").mkdir()
    monkeypatch.setenv("HOME", str(home))
    with write_recording("~/a.sigmf-meta", 1e6, "") as write:
        write(np.ones(3))
    assert dscdma.read_recording("~/a.sigmf-data")[0].tolist() == [1] * 3
    dscdma.Nlms("gold5:3").save("~/f.npz")
    assert isinstance(dscdma.load_filter("~/f.npz"), dscdma.Nlms)
    (home / "c.txt").write_text("1 1 -1 1 -1 -1 -1")
    (home / "s.yml").write_text("{symbols: 9, users: [{code: ~/c.txt}]}")
    assert dscdma.draw("~/s.yml").chips.shape == (9, 7)
    assert os.listdir() == ["home"]


@pytest.mark.parametrize("words", ["--if 4.092M", "--if 1.364M --conjugate", "--if 9.548M"])
def test_a_real_signal_above_half_the_rate(words, capfd):
    t = np.arange(60_000) / 5.456e6
    chips = np.sign(dscdma.spreading_code("gps:7"))[(300 + t * 1.023e6).astype(int) % 1023]
    sky = 5 * chips * np.cos(2 * np.pi * (4.092e6 + 2500) * t)
    (sky + np.random.default_rng(0).normal(0, 20, len(t))).astype("i1").tofile("sky")
    assert main(f"acquire sky --format ri8 --rate 5.456M --codes gps:7 --json {words}".split()) == 0
    assert json.loads(capfd.readouterr().out)[0]["frequency_hz"] == pytest.approx(2500, abs=50)
    (found,) = dscdma.acquire(sky, "gps:7", 5.456e6, intermediate_frequency=4.092e6)
    assert found.frequency_hz == pytest.approx(2500, abs=50)


@pytest.mark.parametrize(
    "words", ["--if 3M", "--channel 2", "--skip -1", "--duration 0", "--max-offset 9M", "--dwell 0"]
)
def test_a_complaint_names_the_option(words, capfd):
    np.zeros(99_999, np.complex64).tofile("a_2Msps.cf32")
    assert main(f"acquire a_2Msps.cf32 --codes gold5 {words}".split()) == 2
    assert f"dscdma: {words.split()[0]} must be" in capfd.readouterr().err


@pytest.mark.parametrize(
    "mix, words",
    [
        ([[1, 1], [0, 0]], "the other copies"),
        ([[0, 1], [1e-4, 0]], "from channel 1"),
        ([[1, 1], [0.1, 0]], "--antennas 2 takes all"),
    ],
)
def test_stereo_sound(mix, words, tmp_path, capfd):
    (tmp_path / "m.txt").write_text("hello\n")
    link = "--sound", "--code", "gold5:3"
    assert main(["tx", "m.txt", *link, "--out", "a.wav"]) == 0
    sound = np.pad(soundfile.read("a.wav")[0], 20_000)
    sources = np.random.default_rng(0).normal(0, [0.01, 0.1], (len(sound), 2))
    sources[:, 0] += sound / 2
    soundfile.write("a.flac", sources @ mix, 48_000)
    assert main(["rx", "a.flac", *link]) == 0
    printed, said = capfd.readouterr()
    assert printed == "hello\n" and words in said


def test_a_card_that_insists_on_four_channels(tmp_path):
    bindings = " ".join(f"bindings.{n} {{ slave a channel {n} }}" for n in range(4))
    (tmp_path / "alsa.conf").write_text(
        f"""pcm.four {{ type multi slaves.a {{ pcm {{ type null }} channels 4 }} {bindings} }}
        pcm.out {{ type file; slave.pcm four; file "played" }}
        pcm.in {{ type file; slave.pcm four; file "/dev/null"; infile "played" }}"""
    )
    (tmp_path / "m.txt").write_text("hello\n")
    env = {"ALSA_CONFIG_PATH": str(tmp_path / "alsa.conf"), "GR_CONF_AUDIO_AUDIO_MODULE": "alsa"}
    words = "--code", "gold5:3", "--sound-card"
    assert "of its 4 channels" in commands.dscdma("tx", "m.txt", *words, "out", env=env).stderr
    played = np.fromfile("played", "<i4").reshape(-1, 4)
    assert played[:, 0].any() and not played[:, 1:].any()
    heard = commands.dscdma("rx", *words, "in", "--duration", len(played) / 48e3, env=env)
    assert heard.stdout == "hello\n"


def test_a_pipe_is_read_only_on_demand_and_emptied_at_ctrl_c(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    interrupted = threading.Event()
    pieces = arriving_bytes(path, interrupted.is_set)
    assert next(pieces) == b""  # though it has no writer yet
    with open(path, "wb", buffering=0) as pipe:
        pipe.write(b"one")
        assert next(filter(None, pieces)) == b"one"
        pipe.write(b"two")
        pipe.write(b"three")
        interrupted.set()
        assert list(pieces) == [b"twothree"]


@pytest.mark.parametrize("is_reported", [True, False])
def test_times_count_lost_samples_and_not_late_ones(is_reported):
    clock, rng, errors = SampleClock(1000), np.random.default_rng(0), []
    for k in range(600):  # 10 ms each, with a stall from 1 s on, and half a second lost at 3 s
        lost = 0.5 * (k >= 300)
        if k == 300 and is_reported:
            clock.note_break()
        clock.note_samples(10, max((k + 1) / 100 + lost + rng.uniform(0, 0.004), 1.3 * (k > 99)))
        errors.append(clock.seconds_at(10 * k + 5) - (k + 0.5) / 100 - lost)
    assert np.abs(errors[:300] + errors[300 if is_reported else 401 :]).max() < 0.004
