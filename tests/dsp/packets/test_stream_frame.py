"""The stream frame, against its definition in docs/reference/frames.md."""

import binascii
import zlib

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.dsp.packets import turbo
from gnuradio.dscdma.dsp.packets.framing import Deframer, Framer
from gnuradio.dscdma.dsp.packets.stream_frame import Frame, StreamFormat
from gnuradio.dscdma.dsp.signalling import of_frames
from support.signals import cut, noise

CODE = dscdma.spreading_code("gold5:3")
LAYOUT = of_frames(CODE, 7, "bpsk")
BOTH = pytest.mark.parametrize("fec", [False, True], ids=["plain", "coded"])


def bits(data):
    return [int(bit) for byte in data for bit in f"{byte:08b}"]


def coded(data):
    """With a CRC-32, and shuffled. test_frame.py checks the code and the shuffle themselves."""
    word = turbo.encode(np.uint8(bits(data + zlib.crc32(data).to_bytes(4, "big"))))
    return word[turbo.shuffle_order(len(word))].tolist()


def read(soft, layout=LAYOUT, position=0):
    deframer = Deframer()
    deframer.seek(*layout, position)
    pieces = cut(np.asarray(soft, np.complex64), 0, 9)
    return [each for piece in pieces for each in deframer.push(piece)] + deframer.finish()


@BOTH
def test_the_symbols_are_those_of_the_definition(fec):
    payload, header = b"some bytes", bytes([0, 1, 2, 3, 0x80, 10])
    if fec:
        body = coded(header + payload.ljust(101, b"\0"))
    else:
        check = binascii.crc_hqx(header + payload, 0xFFFF).to_bytes(2, "big")
        body = bits(payload.ljust(201, b"\0") + check)
        for k, bit in enumerate(coded(header)):
            body.insert(k * 1800 // 176, bit)
    key = zlib.crc32(b"frames" + bytes((CODE < 0).tolist()), 7)
    expected, k = dscdma.training_symbols(key, 2048), np.arange(2048)
    expected[(k >= 128) & (k % 16 != 0)] *= 1 - 2 * np.pad(body, (0, 1800 - len(body)))
    sent = StreamFormat(*LAYOUT).encode(Frame(0x010203, payload, True, fec))
    assert np.array_equal(sent, expected)


@BOTH
@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
@pytest.mark.parametrize("code", ["barker:7", "gold5:3", "walsh5:3", "gold6:3", "gold7:3"])
def test_any_code_carries_data_in_seven_tenths_of_its_symbols_at_any_phase(code, modulation, fec):
    layout, rng = of_frames(dscdma.spreading_code(code), 0, modulation), np.random.default_rng(0)
    framer = Framer(*layout, fec)
    parts = [rng.bytes(framer.capacity), b"", rng.bytes(3), rng.bytes(framer.capacity)]
    sent = np.concatenate([*map(framer.frame, parts[:-1]), framer.last(parts[-1])])
    heard = 1e-3 * (sent * np.exp(2j + 0.01j * np.arange(len(sent))) + 0.1 * noise(rng, len(sent)))
    frames = [each.frame for each in read(heard[1:], layout, 1)]
    assert [frame.payload for frame in frames] == parts
    assert [(f.is_last, f.is_coded, f.is_intact) for f in frames[2:]] == [(0, fec, 1), (1, fec, 1)]
    symbols = (1 + fec) * 8 * framer.capacity / framer.format.constellation.bits_per_symbol
    assert symbols > 0.7 * framer.format.symbols


@BOTH
def test_a_number_outlasts_a_burst_and_a_plain_frame_admits_its_errors(fec):
    rng, framer = np.random.default_rng(1), Framer(*LAYOUT, fec)
    heard = framer.frame(payload := rng.bytes(framer.capacity)) + 0.2 * noise(rng, 2048)
    heard[700:1100] += 20 * noise(rng, 400)
    (delivery,) = read(heard)
    assert (delivery.frame.payload == payload) == delivery.frame.is_intact == fec
    assert delivery.frame.payload[:50] == payload[:50]


def test_soft_bits_are_log_likelihood_ratios():
    rng, framer, sigma = np.random.default_rng(2), Framer(*LAYOUT, False), 0.5
    data = [rng.bytes(framer.capacity) for _ in range(8)]
    sent = np.concatenate([*map(framer.frame, data)])
    soft = np.concatenate([each.frame.soft for each in read(sent + sigma * noise(rng, len(sent)))])
    upright = soft * (1 - 2 * np.array(bits(b"".join(data))))
    assert upright.mean() == pytest.approx(1 / sigma**2, rel=0.2)
    assert upright.std() == pytest.approx(1 / sigma, rel=0.25)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_noise_and_another_users_frames_give_no_number():
    rng, other = np.random.default_rng(3), Framer(*of_frames(CODE, 8, "bpsk"), True)
    known = np.tile(StreamFormat(*LAYOUT).known, 300)
    assert not read(np.where(known, known, rng.choice([-1, 1], len(known))))
    assert not read(np.r_[noise(rng, 20 * 2048), other.lead_in()])
    assert not read(np.resize([np.nan, np.inf, 1e30, 0, 1e-40], 5000))


def test_gaps_restarts_and_a_number_that_wraps():
    places = [(0, 5), (5, 0), (20, 5), (3, 2), (2**31, 1), (2**32 - 2, 4), (2**32 + 9, 1), (50, 1)]
    frames = [Frame(offset, bytes(size), offset > 2**32, True) for offset, size in places]
    found = read(np.concatenate([*map(StreamFormat(*LAYOUT).encode, frames)]))
    assert [each.frame.offset for each in found] == [offset for offset, _ in places]
    assert [each.gap for each in found] == [0, 0, 15, 3, 2**31 - 5, 2**31 - 3, 7, 50]
    assert [k for k, each in enumerate(found) if each.is_first] == [0, 3, 7]
