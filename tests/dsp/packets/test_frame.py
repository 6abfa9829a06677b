import zlib

import numpy as np
import pytest
from gnuradio import digital, dscdma, filter
from gnuradio.dscdma.dsp.packets import turbo
from gnuradio.dscdma.dsp.packets.frame import FrameFormat, named_frames
from gnuradio.dscdma.dsp.packets.layouts import CODED, PLAIN
from gnuradio.dscdma.dsp.packets.modulator import Modulator
from gnuradio.dscdma.dsp.sequences import seeded_symbols
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import resample_poly
from support.paths import STORED

FRAME = FrameFormat("gold5:3")
payloads = st.binary(max_size=1500)


def decode(soft, frame=FRAME):
    header = frame.read_header(soft)
    return header and frame.read_payload(soft, header)


@given(payloads, st.sampled_from([PLAIN, CODED]))
def test_round_trip_and_only_for_its_own_code(payload, layout):
    symbols = FRAME.encode(payload, layout)
    assert decode(symbols) == payload
    assert decode(-symbols) is None and decode(symbols, FrameFormat("gold5:4")) is None


@given(payloads, st.data())
def test_damage_to_a_plain_frame_is_noticed(payload, data):
    symbols = FRAME.encode(payload)
    places = st.integers(128, len(symbols) - 1)
    assert decode(symbols[: data.draw(places)]) is None
    symbols[list(data.draw(st.sets(places, min_size=1, max_size=20)))] *= -1
    assert decode(symbols) is None


@given(st.lists(st.floats(width=32), max_size=500), st.booleans())
def test_junk_is_no_frame(values, after_a_header):
    start = FRAME.encode(b"", CODED)[: 191 * after_a_header]
    assert decode(np.concatenate([start, np.array(values, np.float32)])) is None


def test_checks_agree_with_gnu_radios():
    data = np.packbits(PLAIN.encode(b"hello") < 0).tobytes()
    assert data[:2] == b"\x10\x05" and data[4:9] == b"hello"
    assert int.from_bytes(data[2:4], "big") == digital.crc(
        16, 0x1021, 0xFFFF, 0, False, False
    ).compute(list(data[:2]))
    assert int.from_bytes(data[9:], "big") == digital.crc(
        32, 0x4C11DB7, 2**32 - 1, 2**32 - 1, True, True
    ).compute(list(data[:9]))


def coded_frame_by_the_manual(payload, code):
    """docs/reference/frames.md, step by step, on plain integers."""

    def shuffled(values):
        def key(i):
            dither = i**3 * 0x85EBCA6B % 2**32 // (len(values) // 16 + 1)
            return (i * 0x9E3779B9 + dither) % 2**32

        return [values[i] for i in sorted(range(len(values)), key=key)]

    def encoder(bits):
        a, parities, tail = [0] * 4, [], []
        for u in [*bits, *[None] * 4]:
            given = a[-3] ^ a[-4] if u is None else u
            a.append(given ^ a[-3] ^ a[-4])
            parities.append(a[-1] ^ a[-2] ^ a[-4] ^ a[-5])
            tail += [given, parities[-1]] if u is None else []
        return parities, tail

    length = len(payload)
    check = zlib.crc32((0x2000 + length).to_bytes(2, "big") + payload).to_bytes(4, "big")
    bits = [byte >> (7 - k) & 1 for byte in payload + check for k in range(8)]
    (first, first_tail), (second, second_tail) = encoder(bits), encoder(shuffled(bits))
    pairs = [bit for k, u in enumerate(bits) for bit in (u, second[k] if k % 2 else first[k])]
    chips = dscdma.spreading_code(f"gold6:{length // 63}")
    header = [int(chips[(length + k) % 63] < 0) for k in range(63)]
    sent = list(header)
    for k, bit in enumerate(shuffled(pairs + first_tail + second_tail)):
        sent += [bit, header[k // 15 % 63]] if k % 15 == 14 else [bit]
    key = zlib.crc32(bytes(int(chip < 0) for chip in dscdma.spreading_code(code)))
    return seeded_symbols(key, 0, 128 + len(sent)) * (1 - 2 * np.array([0] * 128 + sent))


@pytest.mark.parametrize("size", [0, 10, 64, 1500])
def test_a_coded_frame_is_as_the_manual_defines_it(size):
    payload = np.random.default_rng(size).bytes(size)
    expected = coded_frame_by_the_manual(payload, "gold5:3")
    assert np.array_equal(FRAME.encode(payload, CODED), expected)


def test_frames_of_version_2_stay_as_released():
    samples = np.fromfile(STORED / "frames_v2.ci8", np.int8).astype(np.float32).view(np.complex64)
    sent = [b"version 2", bytes([0, 255, 128])]
    assert [packet.payload for packet in dscdma.decode_packets(samples, "gold5:3")] == sent
    made = dscdma.modulate_packets(sent, "gold5:3", fec=True)
    np.testing.assert_allclose(100 * made, samples, atol=0.51)


def test_the_code_beats_any_decoder_of_the_usual_convolutional_one():
    """That one loses 1 % at 3.5 dB, and with a list of 32 at 2.3 dB."""
    rng, snr, lost = np.random.default_rng(0), 10**0.2, 0
    for _ in range(500):
        bits = rng.integers(0, 2, 544, np.uint8)
        soft = snr * (1.0 - 2.0 * turbo.encode(bits)) + np.sqrt(snr) * rng.standard_normal(1104)
        lost += not np.array_equal(turbo.decode(soft), bits)
    assert lost <= 3


@pytest.mark.parametrize("first", [128, 500, 1068])
def test_a_coded_frame_survives_300_erased_symbols_even_over_its_header(first):
    payload = bytes(range(64))
    soft = 4 * FRAME.encode(payload, CODED)
    soft[first : first + 300] = 0
    assert len(soft) < 1400 and decode(soft) == payload


def test_limits():
    with pytest.raises(ValueError, match="at most 1500 bytes"):
        FRAME.encode(bytes(1501))
    with pytest.raises(ValueError, match="31, 63 or 127"):
        FrameFormat("gps:1")
    with pytest.raises(ValueError, match="from 1.8 to 1000 are needed"):
        Modulator("gold5:3", 1.5e6)
    with pytest.raises(ValueError, match="one length, not 31 and 63"):
        named_frames("gold5:3,gold6:3")
    with pytest.raises(ValueError, match="a list of at least one code"):
        named_frames([])


def test_codes_are_named_properly_and_taken_once():
    assert list(named_frames(" Gold5 : 9,gold5:3,gold5:9")) == ["gold5:9", "gold5:3"]
    assert list(named_frames(["gold5:1", FRAME.code])) == ["gold5:1", "1"]
    assert len(named_frames("gold5:3,gold5")) == 33


def test_burst_is_gnu_radios_pulse_at_a_safe_amplitude():
    burst, taps = (
        Modulator("gold5:3", 4e6).burst(bytes(200)),
        filter.firdes.root_raised_cosine(1, 4, 1, 0.5, 65),
    )
    expected = np.convolve(
        np.kron(np.kron(FRAME.encode(bytes(200)), FRAME.code), [1, 0, 0, 0]), taps
    )
    assert np.corrcoef(burst.real[: len(expected)], expected)[0, 1] > 0.9999
    assert 0.6 < abs(burst).max() <= 0.8 and len(burst) % 124 == 0


def test_a_burst_at_any_ratio_is_the_same_signal():
    modulator = Modulator("gold5:3", 2.4e6)
    burst, whole = modulator.burst(b"any"), Modulator("gold5:3", 4e6).burst(b"any")
    assert np.corrcoef(burst.real, resample_poly(whole.real, 3, 5))[0, 1] > 0.9999
    assert 0.6 < abs(burst).max() <= 0.8 and np.array_equal(modulator.burst(b"any"), burst)


@pytest.mark.parametrize("length", [0, 62, 700, 1500])
@pytest.mark.parametrize("slip", [20, 31, 45])
def test_a_coded_header_is_read_although_the_carrier_slips_half_a_cycle_in_it(length, slip):
    soft = 2 * FRAME.encode(bytes(length), CODED)[: 128 + 63]
    soft[128 + slip :] *= -1
    assert FRAME.read_header(soft).length == length
