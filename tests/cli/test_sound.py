"""Real, mono signals: in files, in pipes, and through gr-audio and ALSA's file plug-in."""

import json

import numpy as np
import pytest
import soundfile
from gnuradio.dscdma import read_recording, spreading_code
from gnuradio.dscdma.cli import _parser
from gnuradio.dscdma.dsp.tracking.stream import StreamReceiver
from gnuradio.dscdma.formats.recordings import write_recording
from scipy.signal import welch
from support.commands import dscdma, refusal
from support.processes import start
from support.room import through_room

CODE = ("--code", "gold5:3")
TEXT = "hello\nGrüße\n"


def play(*arguments):
    """In this process, which is quicker."""
    options = _parser().parse_args(["play", *map(str, arguments)])
    options.run(options)


@pytest.fixture
def messages(tmp_path):
    (tmp_path / "m.txt").write_text(TEXT, "utf-8")
    return tmp_path / "m.txt"


def test_a_real_signal_is_the_complex_one_mixed_up(tmp_path):
    rates = "--rate", "48k", "--chip-rate", "8k"
    play("room", *rates, "--out", tmp_path / "a.npy")
    play("room", *rates, "--if", "10k", "--out", tmp_path / "a.wav")
    baseband, (sound, rate) = np.load(tmp_path / "a.npy"), soundfile.read(tmp_path / "a.wav")
    expected = baseband * np.exp(2j * np.pi * 10 / 48 * np.arange(len(baseband)))
    np.testing.assert_allclose(sound, expected.real, atol=2**-15)
    frequencies, power = welch(sound, rate, nperseg=4096)
    assert power[abs(frequencies - 10e3) > 6e3].sum() < 1e-4 * power.sum()


def test_the_experiment_in_a_reverberant_room_with_cards_1000_ppm_apart(tmp_path):
    play("room", "--sound", "--out", path := tmp_path / "a.wav")
    soundfile.write(path, through_room(*soundfile.read(path), 44_100, ppm=1000), 44_100)
    robust, matched = json.loads(dscdma("watch", "room", path, "--sound", "--json").stdout)
    assert robust["symbols"] > 6000 and robust["errors"] < 30 and robust["sinr_db"] > 15
    assert matched["errors"] > 100 and matched["sinr_db"] < 8


@pytest.mark.parametrize("ppm, microphones, seed", [(0, 1, 0), (-700, 1, 4), (1000, 2, 2)])
def test_own_data_lock_to_the_direct_sound_at_the_cards_own_rate(ppm, microphones, seed, tmp_path):
    (tmp_path / "data").write_bytes(b"hello")
    play("room", "--sound", "--data", tmp_path / "data", "--out", path := tmp_path / "a.wav")
    sound = soundfile.read(path, 150_000)[0]
    heard = [through_room(sound, 48e3, 48e3, ppm=ppm, seed=seed + k) for k in range(microphones)]
    rates = {"chip_rate": 8e3, "intermediate_frequency": 10e3, "max_offset": 100}
    engine = StreamReceiver("gold5:3", 48e3, **rates, antennas=microphones, frames=True)
    pieces = engine.stream([np.column_stack(heard).squeeze().astype(np.complex64)])
    rows = np.concatenate([piece.chips for piece in pieces])
    locked = rows[rows.any(axis=1), :62:2] @ spreading_code("gold5:3")
    products = locked[:128] * engine.sequence.symbols(0, 128).conj()
    assert len(locked) > 750 and abs(products.sum()) > 0.9 * abs(products).sum()


def test_qpsk_on_a_complex_code_crosses_the_room(tmp_path):
    (scenario := tmp_path / "s.yml").write_text(
        "{modulation: qpsk, symbols: 2000, snr_db: 40, receivers: [{}],"
        " users: [{code: 'zc31:3'}, {amplitude: 2, delay: 7}]}"
    )
    play(scenario, "--sound", "--out", path := tmp_path / "a.wav")
    sound, rate = soundfile.read(path)
    assert 0.3 < abs(sound).max() <= 0.8
    soundfile.write(path, through_room(sound, rate, rate), rate)
    (row,) = json.loads(dscdma("watch", scenario, path, "--sound", "--json").stdout)
    assert row["symbols"] > 1900 and row["errors"] < 10 and row["sinr_db"] > 15


@pytest.mark.slow
def test_packets_from_one_sound_card_to_another(messages, tmp_path):
    played, heard = tmp_path / "played.raw", tmp_path / "heard.raw"
    (tmp_path / "alsa.conf").write_text(
        f"""pcm.nothing {{ type null }}
        pcm.loudspeaker {{ type file; slave.pcm nothing; file "{played}" }}
        pcm.microphone {{ type file; slave.pcm nothing; file "/dev/null"; infile "{heard}" }}"""
    )
    env = {"ALSA_CONFIG_PATH": str(tmp_path / "alsa.conf"), "GR_CONF_AUDIO_AUDIO_MODULE": "alsa"}
    done = dscdma("tx", messages, *CODE, "--fec", "--sound-card", "loudspeaker", env=env)
    assert "2 packets sent" in done.stderr
    sound = np.fromfile(played, "<i4") / 2**31  # gr-audio takes the card's widest format
    assert 0.4 < abs(sound).max() <= 0.8 and not sound[-24_000:].any()
    sound = through_room(sound, 48_000, 48_000, direct_db=0, ppm=-100)
    (sound * 2**31).astype("<i4").tofile(heard)
    seconds = len(sound) / 48_000
    done = dscdma("rx", *CODE, "--sound-card", "microphone", "--duration", seconds, env=env)
    assert done.stdout == TEXT
    assert "arecord -L" in refusal("rx", *CODE, "--sound-card", "absent", env=env)


def test_sound_through_a_pipe_on_a_code_from_a_file(messages):
    np.savetxt(
        chips := str(messages.with_name("chips.txt")), spreading_code("random31:1") < 0, "%d"
    )
    with start("tx", str(messages), "--code", chips, "--sound", "--out", "-") as sender:
        done = dscdma("rx", "-", "--code", chips, "--sound", stdin=sender.stdout)
    assert done.stdout == TEXT and "rf32_le (assumed) at 48000 Hz" in done.stderr


@pytest.mark.parametrize("name", ["a.s16", "a.npy", "a.sigmf", "a.rf64"])
def test_real_samples_in_other_files(name, tmp_path):
    with write_recording(tmp_path / name, 48e3, "", is_real=True) as write:
        write(np.array([0.5 + 0.25j, -0.75j, -1]))
    assert read_recording(tmp_path / name, sample_rate=48e3)[0].tolist() == [0.5, 0, -1]


@pytest.mark.parametrize("words", ["--sound --chip-rate 4k", "--chip-rate 4k --sound"])
def test_options_that_are_given_outrank_sound(words):
    for command in ("play room", "watch room"):
        options = _parser().parse_args(f"{command} {words}".split())
        assert (options.chip_rate, options.intermediate_frequency) == (4e3, 10e3)


@pytest.mark.parametrize(
    "words, reason",
    [
        ("--if 10k --out a.wav", "06 Hz wide does not fit"),
        ("--sound --rate 22050 --out a.wav", "half of --rate 22050"),
        ("--sound --device driver=dscdma_absent", "either --sound or --device"),
    ],
)
def test_a_signal_that_cannot_be_sent_so_is_refused(words, reason, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match=reason):
        play("room", *words.split())
    assert not list(tmp_path.iterdir())
