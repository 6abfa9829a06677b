"""The commands on several antennas: files, a pipe, a radio's channels and two microphones."""

import gzip
import json

import numpy as np
import pytest
import soundfile
from gnuradio import dscdma as library
from gnuradio.dscdma.cli import main
from gnuradio.dscdma.cli.watch import _for_the_air
from gnuradio.dscdma.dsp.simulation.study import parse_study
from gnuradio.dscdma.formats.recordings import open_recording
from support import wifi
from support.air import on_array, user_on_array
from support.commands import dscdma
from support.room import through_room

CODE = "gold5:3"
ARRAY = """{antennas: 2, symbols: 1500, snr_db: 20, users: [{code: 'gold5:3', direction: -20}],
  jammers: [{bandwidth: 1, amplitude: 20, direction: 30}],
  receivers: [{name: both, margin: 3}, {name: one, antennas: 1}]}"""


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    """In this process, which is quicker. Gives the two outputs."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.setattr("warnings.showwarning", None)
    (tmp_path / "array.yml").write_text(ARRAY)
    (tmp_path / "one.yml").write_text("{users: [{code: 'gold5:3'}], receivers: [{}]}")

    def run_command(line, status=0):
        found, said = main(line.split()), capfd.readouterr()
        assert found == status, said.err
        return said

    return run_command


def save(heard):
    names = [f"a{number}.cf32" for number in range(heard.shape[1])]
    for name, samples in zip(names, heard.T):
        samples.tofile(name)
    return " ".join(names)


@pytest.mark.parametrize(
    "files, options",
    [("a.sigmf", ""), ("a.cf32", ""), ("a.cf32 b.cf32", ""), ("a.wav", "--sound")],
)
def test_what_play_writes_watch_reads(files, options, run):
    run(f"play array.yml {options} --out " + files.replace(" ", " --out "))
    both, one = json.loads(run(f"watch array.yml {files} {options} --json").out)
    assert both["symbols"] > 1450 and both["sinr_db"] > 10 and one["errors"] > 300


def test_every_kind_of_file_holds_the_same_channels(run):
    run("play array.yml --out a.cf32 --out b.cf32")
    expected = np.column_stack([np.fromfile(name, np.complex64) for name in ("a.cf32", "b.cf32")])
    for name in ("c.wav", "c.npy", "c.sigmf-data"):
        run(f"play array.yml --out {name}")
        read = np.concatenate([*open_recording(name, None, 2e6, antennas=1).chunks()])
        np.testing.assert_allclose(read, expected, atol=2**-15)
    assert soundfile.info("c.wav").channels == 4
    np.testing.assert_array_equal(np.load("c.npy"), expected)


def test_antennas_that_do_not_belong_together_are_refused(run, tmp_path):
    save(heard := user_on_array(2, symbols=300))
    heard[:-1, 1].tofile("short.cf32")
    (tmp_path / "short.cf32.gz").write_bytes(gzip.compress(heard[:-1, 1].tobytes(), 1))
    for rate in (2_000_000, 2_400_000):
        soundfile.write(f"{rate}.wav", np.zeros((9000, 2)), rate)
    for line, reason in {
        "watch one.yml a0.cf32 short.cf32 --json": "a0.cf32 has 18600, short.cf32 has 18599",
        "watch one.yml a0.cf32 short.cf32.gz --json": "short.cf32.gz ends before the others",
        f"rx 2000000.wav 2400000.wav --code {CODE}": "must share a clock",
        "watch one.yml a0.cf32 a1.cf32 --antennas 3 --json": "there are 2",
        "watch one.yml a0.cf32 --antennas 17 --json": "16",
        "play array.yml --out a.cf32 --out a.cf32": "a file of its own for each antenna",
    }.items():
        assert reason in run(line, status=2).err


def test_an_antenna_that_is_dead_or_clips_is_named(run):
    heard = user_on_array(3, symbols=1000)
    heard[:, 0] = 0.01
    heard[:, 2] = np.clip(heard[:, 2].copy().view(np.float32), -2, 2).view(np.complex64)
    said = run(f"watch one.yml {save(heard)} --json")
    assert "antenna 0 (counting from 0) seems dead" in said.err and "antenna 1" not in said.err
    assert "antenna 2 (counting from 0) clips" in said.err
    assert json.loads(said.out)[0]["sinr_db"] > 17


def test_acquire_and_track_hear_beneath_a_jammer(run):
    files = save(user_on_array(2, symbols=1000, jammers_db=[35])) + " --rate 2M"
    assert json.loads(run(f"acquire a0.cf32 --rate 2M --codes {CODE} --json").out) == []
    said = run(f"acquire {files} --codes {CODE} --json")
    assert json.loads(said.out)[0]["frequency_hz"] == pytest.approx(9000, abs=100)
    assert "Nulling a jammer across 2 antennas" in said.err
    run(f"track {files} --code {CODE} --out symbols.cf32")
    soft = np.abs(np.fromfile("symbols.cf32", np.complex64).real[200:])
    assert len(soft) > 790 and soft.mean() > 5 * soft.std()


@pytest.mark.parametrize("jammers_db", [[], [45]])
def test_wifi_is_heard_with_and_without_a_jammer(jammers_db, run):
    frames = [wifi.beacon(name) for name in (b"one", b"two")]
    samples = wifi.heard(*[(frame, 1) for frame in frames], snr_db=60)[0].listen()
    files = save(on_array(30 * samples / abs(samples).max(), 2, jammers_db))
    lines = run(f"wifi {files} --json").out.splitlines()
    assert [json.loads(line)["hex"] for line in lines] == [frame.hex() for frame in frames]


def jammed_packet():
    burst = library.modulate_packets([b"hello"], CODE, fec=True)
    return on_array(np.pad(3 * burst, 40_000), 2, [30]) / 200


def test_two_channels_of_a_radio_which_loses_samples(tmp_path, soapy_environment):
    np.tile(heard := jammed_packet(), (2, 1)).tofile(air := tmp_path / "air")
    device = f"driver=dscdma_file,path={air},channels=2,overflow_at={len(heard)},lost=777"
    arguments = "rx", "--code", CODE, "--device", device, "--duration"
    seconds = (2 * len(heard) - 777) / 2e6
    done = dscdma(*arguments, seconds + 2, "--antennas", 2, env=soapy_environment)
    assert done.stdout == "hello\nhello\n" and done.stderr.count("lost samples") == 1


def test_interleaved_antennas_from_a_pipe(tmp_path):
    jammed_packet().tofile(tmp_path / "air")
    with open(tmp_path / "air", "rb") as pipe:
        assert dscdma("rx", "-", "--code", CODE, "--antennas", 2, stdin=pipe).stdout == "hello\n"


def test_a_stereo_microphone_hears_a_room_better_than_one_side(run, tmp_path):
    (tmp_path / "room.yml").write_text(
        "{symbols: 1500, snr_db: 60, users: [{code: 'gold5:3'}],"
        " receivers: [{name: both}, {name: one, antennas: 1}]}"
    )
    run("play room.yml --sound --out sent.wav")
    sound, rate = soundfile.read("sent.wav")
    left, right = (through_room(sound, rate, rate, direct_db=-3, seed=seed) for seed in (0, 1))
    stereo = np.column_stack([left, np.roll(right, 25)])  # 18 cm farther away
    soundfile.write("heard.wav", stereo, rate)
    both, one = json.loads(run("watch room.yml heard.wav --sound --json").out)
    assert both["symbols"] > 1450 and both["sinr_db"] > one["sinr_db"] + 2

    (np.pad(stereo, ((0, 20 * rate), (0, 0))) * 2**31).astype("<i4").tofile("heard.raw")
    (tmp_path / "alsa.conf").write_text(
        """pcm.nothing { type null }
        pcm.pair { type file; slave.pcm nothing; file "/dev/null"; infile "heard.raw" }"""
    )
    env = {"ALSA_CONFIG_PATH": str(tmp_path / "alsa.conf"), "GR_CONF_AUDIO_AUDIO_MODULE": "alsa"}
    card = "--sound-card", "pair", "--antennas", 2, "--duration", len(stereo) / rate
    live, _ = json.loads(dscdma("watch", "room.yml", *card, "--json", env=env).stdout)
    assert live["sinr_db"] == pytest.approx(both["sinr_db"], abs=0.3)


def test_only_a_robust_filter_with_a_margin_gets_a_shorter_memory():
    given = [{"margin": 15}, {"margin": 15, "antennas": 1}, {"margin": 1, "forgetting": 0.9}, {}]
    given += [{"margin": 15, "variant": "paper"}, {"margin": 15, "algorithm": "rls"}]
    named = [each | {"name": str(n)} for n, each in enumerate(given)]
    study = parse_study({"users": [{"code": CODE}], "receivers": named})
    found = [each.options.get("forgetting") for each in _for_the_air(study, 2).receivers]
    assert found == [1 - 1 / 976, 0.998, 0.9, None, None, None]
