"""What a code carries, once its timing and carrier are given."""

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.dsp.acquisition.survey import Signal
from gnuradio.dscdma.dsp.diagnosis.findings import Expectation, Kind
from gnuradio.dscdma.dsp.diagnosis.presence import Presence
from gnuradio.dscdma.dsp.diagnosis.symbols import (
    Content,
    _heard_symbols,
    _is_beyond_chance,
    likeliest_sender,
)
from gnuradio.dscdma.dsp.frontend.samples import SampleBuffer
from gnuradio.dscdma.dsp.frontend.waveform import waveform_for
from gnuradio.dscdma.dsp.packets.frame import FrameFormat
from gnuradio.dscdma.dsp.sequences import KnownSequence
from gnuradio.dscdma.dsp.signalling import of_frames
from support.captures import captured, user

CODE = "gold5:3"
CHIPS, DATA = dscdma.spreading_code(CODE), np.random.default_rng(5).choice([-1.0, 1.0], 2400)


def present(symbols, snr_db, code=CODE, ratio=2, others=0):
    """The carrier is 100 Hz from where it is thought to be."""
    buffer = SampleBuffer(waveform_for(code, ratio * 1e6), 3, False)
    buffer.append(captured(user(code, symbols, snr_db, ratio, 0.0031 / ratio) + others))
    buffer.close()
    signal = Signal(code, 3000, 7.5 * ratio + 0.5, snr_db)
    return Presence(buffer, 31 * ratio * 5, [signal], {code: code}), signal


def content_of(symbols, snr_db=10, expected_code=CODE):
    presence, signal = present(symbols, snr_db)
    expected = Expectation(presence.buffer.waveform, {expected_code: 0}, 5e4, Kind.STREAM, 7)
    return likeliest_sender(presence, [signal], expected).content


def sequence(seed, count, modulation="bpsk"):
    return KnownSequence.for_the_air(CHIPS, seed, modulation).symbols(300, count)


@pytest.mark.parametrize("code, ratio", [(CODE, 2), ("zc31:3", 6)])
@pytest.mark.parametrize("others_db", [0, 40])
def test_the_symbols_are_heard_beneath_stronger_users(code, ratio, others_db):
    sent = sequence(0, 600, "qpsk")
    others = sum(
        np.roll(user(f"zc31:{k}", DATA[k:][:600], others_db, ratio, 0.002 * k), 9 * k)
        for k in (5, 9)
    )
    heard = _heard_symbols(*present(sent, 17, code, ratio, others))[:590]
    turns = heard * sent[:590].conj()
    assert abs(heard) == pytest.approx(1, abs=1e-5)
    assert np.vdot(turns[:-1], turns[1:]).real / 589 > 0.85


def test_the_bound_on_chance_is_hoeffdings_for_one_in_100_000():
    # Any of four directions, at any of 1000 places: 4000 · exp(−t² / 2n) = 1e-5.
    bound = np.sqrt(2 * 50 * np.log(4e8))
    verdicts = [_is_beyond_chance(np.full(1000, 1j * f * bound), 50) for f in (0.99, 1.01)]
    assert verdicts == [False, True]


@pytest.mark.parametrize(
    "symbols, code, content",
    [
        (sequence(7, 150), CODE, Content(Kind.STREAM, 7)),
        (sequence(999, 300, "qpsk"), CODE, Content(Kind.STREAM, 999, "qpsk")),
        (sequence(7, 300, "qpsk").conj(), CODE, Content(Kind.STREAM, 7, "qpsk", True)),
        # Another code's seeds are tried only once its symbols are seen to repeat.
        (sequence(5, 1150), "gold5:9", Content(Kind.ANY)),
        (sequence(5, 1300), "gold5:9", Content(Kind.STREAM, 5)),
        (np.resize(DATA[:1024] * 1j ** (DATA[-1024:] > 0), 1300), CODE, Content(Kind.STREAM)),
        (np.ones(1300), "gold5:9", Content(Kind.ANY)),
        (DATA, "gold5:9", Content(Kind.ANY)),
        (DATA[:12], CODE, Content(Kind.ANY)),
        (np.r_[DATA[:99], FrameFormat(CHIPS).preamble, DATA[:99]], CODE, Content(Kind.PACKETS)),
    ],
)
def test_each_pattern_is_recognised_and_no_other(symbols, code, content):
    assert content_of(symbols, expected_code=code) == content


def test_frames_are_recognised_up_to_seed_99():
    known, signalling = of_frames(CHIPS, 99, "qpsk")
    sent = np.where(signalling.is_known(200, 1700), known.symbols(200, 1700), DATA[:1700])
    assert content_of(sent, 15) == Content(Kind.FRAMES, 99, "qpsk")
