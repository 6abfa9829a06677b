"""What the commands say when they find nothing. They run in this process, which is quicker."""

import numpy as np
import pytest
from gnuradio.dscdma.formats.recordings.sample_format import SampleFormat
from scipy.signal import resample_poly
from support.air import in_noise, stream
from support.commands import in_process

SIGNAL = in_noise(stream(symbols=700), 25)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run_on(samples, line, status):
        (tmp_path / "a.cu8").write_bytes(SampleFormat.named("cu8").encode(samples))
        assert in_process(*line.split(), "--rate", "2M") == status
        return capsys.readouterr()

    return run_on


def turned(hertz):
    return SIGNAL * np.exp(2j * np.pi * hertz / 2e6 * np.arange(len(SIGNAL)))


def test_rx_on_a_stream_fails_and_names_the_command_for_it(run):
    said = run(SIGNAL, "rx a.cu8 --code gold5:3", 1).err
    assert "gold5:3 carries the known sequence, not packets: use `dscdma watch`" in said


def test_acquire_searches_as_widely_as_watch_unless_told_otherwise(run):
    assert "gold5:3" in run(turned(45e3), "acquire a.cu8 --codes gold5:3", 0).out
    said = run(turned(45e3), "acquire a.cu8 --codes gold5:3 --max-offset 10k", 0)
    assert (
        not said.out
        and "beyond the search of ±10 kHz: use --if 45k or --max-offset 52k" in said.err
    )


@pytest.mark.parametrize("inverted", [[], ["--conjugate"]])
def test_the_if_advised_for_real_samples_is_the_true_one(tmp_path, capsys, inverted):
    wide = resample_poly(SIGNAL, 4, 1)
    real = (wide * np.exp(2j * np.pi * 2.045 / 8 * np.arange(len(wide)))).real
    real.astype("f4").tofile(path := tmp_path / "a.raw")
    line = "--format rf32 --rate 8M --if 2M --codes gold5:3 --max-offset 10k"
    assert in_process("acquire", path, *line.split(), *inverted) == 0
    assert "use --if 2.045M " in capsys.readouterr().err


def test_the_skip_that_acquire_advises_finds_the_code(run):
    late = np.r_[in_noise(np.zeros(100_000), 25), SIGNAL]
    _, seconds = run(late, "acquire a.cu8 --codes gold5:3", 0).err.split("use --skip ")
    assert "gold5:3" in run(late, f"acquire a.cu8 --codes gold5:3 --skip {seconds}", 0).out


def test_track_names_the_level_and_tells_of_clipping_even_in_lock(run):
    line = "track a.cu8 --code gold5:3 --out s.cf32"
    assert "too low for the converter" in run(in_noise(SIGNAL / 999, 48), line, 1).err
    assert "the recording clips" in run(10 * SIGNAL, line, 0).err


def test_watch_tells_a_rate_from_a_seed_and_from_data(run, tmp_path):
    (tmp_path / "s.yml").write_text("{users: [{code: 'gold5:3'}], receivers: [{algorithm: nlms}]}")
    line = "watch s.yml a.cu8 --json"
    assert "--rate 2.4M would explain it" in run(stream(symbols=500, rate=2.4e6), line, 1).err
    assert "set the scenario's seed to 5" in run(stream(symbols=500, seed=5), line, 1).err
    assert "use `dscdma watch` without --data" in run(SIGNAL, f"{line} --data out", 1).err
