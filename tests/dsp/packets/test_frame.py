import numpy as np
import pytest
from gnuradio import digital, filter
from gnuradio.dscdma.dsp.packets.frame import FrameFormat
from gnuradio.dscdma.dsp.packets.layouts import PLAIN
from gnuradio.dscdma.dsp.packets.modulator import Modulator
from gnuradio.dscdma.dsp.sync.scan import PreambleScan
from hypothesis import given
from hypothesis import strategies as st
from support.signals import noise

FRAME = FrameFormat("gold5:3")
payloads = st.binary(max_size=1500)


@given(payloads)
def test_round_trip_and_only_for_its_own_code(payload):
    symbols = FRAME.encode(payload)[128:]
    assert FRAME.decode(symbols) == payload
    assert FRAME.decode(-symbols) is None and FrameFormat("gold5:4").decode(symbols) is None


@given(payloads, st.data())
def test_damage_is_noticed(payload, data):
    symbols = FRAME.encode(payload)[128:]
    places = st.integers(0, len(symbols) - 1)
    assert FRAME.decode(symbols[: data.draw(places)]) is None
    symbols[list(data.draw(st.sets(places, min_size=1, max_size=20)))] *= -1
    assert FRAME.decode(symbols) is None


@given(st.lists(st.floats(width=32), max_size=300))
def test_junk_is_no_frame(values):
    assert FRAME.decode(np.array(values, np.float32)) is None


def test_checks_agree_with_gnu_radios():
    data = np.packbits(PLAIN.encode(b"hello") < 0).tobytes()
    assert data[:2] == b"\x10\x05" and data[4:9] == b"hello"
    assert int.from_bytes(data[2:4], "big") == digital.crc(
        16, 0x1021, 0xFFFF, 0, False, False
    ).compute(list(data[:2]))
    assert int.from_bytes(data[9:], "big") == digital.crc(
        32, 0x4C11DB7, 2**32 - 1, 2**32 - 1, True, True
    ).compute(list(data[:9]))


def test_limits():
    with pytest.raises(ValueError, match="at most 1500 bytes"):
        FRAME.encode(bytes(1501))
    with pytest.raises(ValueError, match="31, 63 or 127"):
        FrameFormat("gps:1")
    with pytest.raises(ValueError, match="whole number"):
        Modulator("gold5:3", 2.4e6)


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


def test_scan_agrees_with_numpys_fft():
    rows, scan = noise(np.random.default_rng(0), 131, 31), PreambleScan(FRAME.preamble)
    expected = [
        np.sum(abs(np.fft.fft(rows[k : k + 128].T * FRAME.preamble, 256)) ** 2, 0) / 128
        for k in range(4)
    ]
    np.testing.assert_allclose(
        scan.scores(rows)[:, np.argsort(scan.frequencies)], expected, rtol=1e-4
    )
