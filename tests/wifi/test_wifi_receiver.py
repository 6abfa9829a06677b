import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.benchmarks.wifi import Room, frame_symbols
from gnuradio.dscdma.blocks.load_shedding import LoadShedder
from gnuradio.dscdma.dsp.acquisition.burst_detector import BLOCK, BurstDetector
from gnuradio.dscdma.dsp.frontend.samples import SampleBuffer
from gnuradio.dscdma.dsp.frontend.waveform import Waveform
from gnuradio.dscdma.dsp.simulation.radio import Link
from gnuradio.dscdma.dsp.wifi import mac
from gnuradio.dscdma.dsp.wifi.plcp import BARKER, LONG, SHORT
from gnuradio.dscdma.dsp.wifi.receiver import WifiReceiver
from scipy import signal
from support.flowgraphs import tag, through
from support.paths import shared
from support.signals import cut, noise
from support.waveforms import arriving
from support.wifi import beacon, data_frame, heard

from measurements.wifi import Case, bluetooth, received

KINDS = [(1, LONG), (2, LONG), (2, SHORT)]


def frames(count, size=60):
    rng = np.random.default_rng(0)
    return [data_frame(rng, size) for _ in range(count)]


def receive(samples, rate=20e6, **options):
    return list(WifiReceiver(rate, **options).stream([samples]))


def data_in(samples, rate=20e6, **options):
    return [frame.data for frame in receive(samples, rate, **options)]


@pytest.mark.parametrize("rate, centre", [(20e6, 0), (22e6, 0), (30.72e6, -4e6)])
@pytest.mark.parametrize("ppm", [-50, 50])
def test_every_kind_of_frame_with_its_measurements(rate, centre, ppm):
    sent = [(frame, *kind) for frame, kind in zip(frames(3), KINDS)]
    room, starts = heard(*sent, rate=rate, ppm=ppm, snr_db=20)
    samples = room.listen() * np.exp(2j * np.pi * centre / rate * np.arange(len(room.signals)))
    got = receive(samples + 3 - 2j, rate, intermediate_frequency=centre)
    assert [(f.data, f.mbps, f.preamble) for f in got] == [(f, r, p.name) for f, r, p in sent]
    assert [f.sample for f in got] == pytest.approx(starts, abs=rate / 11e6)
    assert [f.frequency_hz for f in got] == pytest.approx([ppm * 2437] * 3, abs=300)
    # Echoes add to the power, or take from it, by their phases.
    assert [f.sinr_db for f in got] == pytest.approx([19] * 3, abs=4)


def test_loud_frames_wherever_they_begin_in_a_test_of_sync():
    """At a high SNR, a test passes with much noise before the frame, and is then of little use."""
    sent = [(frame, 2, (LONG, SHORT)[k % 2]) for k, frame in enumerate(frames(40, 14))]
    assert data_in(heard(*sent, gap=101.37, snr_db=60)[0].listen()) == [each[0] for each in sent]


def test_any_scrambler_seed_and_frames_that_follow_at_once():
    sent = [(frame, *KINDS[k % 3], 1 + 5 * k) for k, frame in enumerate(frames(26, 14))]
    assert data_in(heard(*sent, gap=10)[0].listen()) == [frame for frame, *_ in sent]


@pytest.mark.parametrize("mbps, ppm", [(1, 50), (2, -50)])
def test_the_longest_frame_while_the_clock_slides_by_many_chips(mbps, ppm):
    (frame,) = frames(1, 4095)
    assert data_in(heard((frame, mbps), ppm=ppm, snr_db=20)[0].listen()) == [frame]


def test_the_error_rate_is_near_that_of_theory():
    """With coherent detection, Q(√SNR) of the symbols are wrong. That loses half of these
    frames at 9.6 dB, and we may need 1 dB more."""
    room, sent = Room(30 * 16_000, seed=0), frames(30)
    for k, frame in enumerate(sent):
        room.send(frame_symbols(frame, 1), 1000 + 16_000 * k, 10.6, ppm=20, echoes=())
    assert len(set(data_in(room.listen())) & set(sent)) >= 15


@pytest.mark.parametrize(
    "case, least",
    [
        (Case("hall", 2, 24, 250, SHORT), 10),
        (Case("beneath Bluetooth", 1, 24, bluetooth_db=15), 10),
        (Case("Bluetooth joins", 1, 24, bluetooth_db=15, joins=True), 10),
    ],
)
def test_against_a_plain_correlator(case, least):
    ours, plain = received(case, 10)
    assert ours >= least and (plain <= 1 if case.bluetooth_db else plain >= 8)


@pytest.mark.parametrize("mbps", [1, 2])
def test_fast_frames_are_counted_and_broken_ones_do_not_hide_the_next(mbps):
    good, broken = frames(2, 100)
    sent = [(good, 5.5), (good, 11, SHORT), (broken[:-1] + b"?", mbps), (good, 2, SHORT)]
    room, starts = heard(*sent, gap=200)
    for start, header in zip(starts, (192, 96)):  # CCK's chips look like random QPSK
        chips = 1j ** room.rng.integers(0, 4, (70, 11)) / np.sqrt(11)
        room.add(chips, start + 20 * header, Link(25))
    outcomes = [(frame.outcome, frame.mbps) for frame in receive(room.listen())]
    assert outcomes == [("too_fast", 5.5), ("too_fast", 11), ("failed", mbps), ("frames", 2)]


@pytest.mark.parametrize("is_header_broken", [False, True])
def test_an_ack_at_once_after_a_broken_frame(is_header_broken):
    acks, room, start = frames(12, 14), Room(12 * 12_000, seed=0), 1000
    for k, ack in enumerate(acks):
        broken = frame_symbols(frames(1, 60 + k)[0], 2, SHORT)
        broken[80 if is_header_broken else 200] *= -1
        room.send(broken, start + 12_000 * k, 20)
        room.send(frame_symbols(ack, 2, SHORT), start + 12_000 * k + 20 * (len(broken) + 10), 20)
    assert list(filter(None, data_in(room.listen()))) == acks


@pytest.mark.parametrize("hertz, microseconds", [(20e3, 50), (-60e3, 100)])
def test_a_carrier_that_settles_as_the_sender_switches_on(hertz, microseconds):
    sent = [(frame, *KINDS[k % 3]) for k, frame in enumerate(frames(9))]
    room, starts = heard(*sent, snr_db=20)
    samples = room.listen()
    for start in map(int, starts):
        pull = hertz * np.exp(-np.arange(len(samples) - start) / 20 / microseconds)
        samples[start:] *= np.exp(2j * np.pi * pull.cumsum() / 20e6)
    assert data_in(samples) == [frame for frame, *_ in sent]


def test_the_level_is_the_frames_own_power():
    room, symbols = Room(20_000, seed=0), frame_symbols(frames(1)[0], 1)
    room.send(symbols, 1000, 20, echoes=())
    power = np.sum(np.abs(room.signals / 100) ** 2) / (20 * len(symbols))
    (frame,) = receive(room.listen() / 100)
    assert frame.level_db == pytest.approx(10 * np.log10(power), abs=0.7)


def test_a_stronger_frame_is_heard_over_the_one_that_it_ruins():
    weak, strong = frames(1, 200)[0], beacon(b"near")
    room, _ = heard((weak, 1), snr_db=20)
    room.send(frame_symbols(strong, 1), 16_000, 45, ppm=-20)
    assert data_in(room.listen()) == [None, strong]


def test_the_cut_of_the_stream_changes_nothing():
    samples = heard(*((frame, 1) for frame in frames(5, 200)), gap=700)[0].listen()
    whole = receive(samples)
    assert len(whole) == 5 and list(WifiReceiver(20e6).stream(cut(samples, 0, 300))) == whole


def test_a_stream_that_ends_anywhere_or_holds_rubbish():
    (frame,) = frames(1)
    room, (start,) = heard((frame, 1))
    samples, receiver = room.signals, WifiReceiver(20e6)  # and no noise at all
    for end in range(0, int(start) + 4500, 130):
        assert not any(each.data for each in receiver.stream([samples[:end]]))
    exact = samples[int(start) :][: 20 * len(frame_symbols(frame, 1))]
    rubbish = np.r_[np.full(999, np.nan), np.full(999, 1e30), np.zeros(9999), np.full(999, np.inf)]
    for scale in (1e-6, 1e6):
        chunks = [scale * exact, None, rubbish, scale * room.listen()]
        assert [each.data for each in receiver.stream(chunks)] == [frame] * 2


def test_behind_a_radio_whole_stretches_are_skipped_and_counted():
    sent = frames(4)
    room, starts = heard(*((frame, 1) for frame in sent), gap=9000)
    receiver, got, warnings = WifiReceiver(20e6), [], []
    chunks = np.split(room.listen(), [int(start) - 10_000 for start in starts[1:]])
    shedder = LoadShedder(20_000_000, warnings.append)
    for number, (chunk, backlog) in enumerate(zip(chunks, (0, 0.19, 0.18, 0))):
        shedder.pace(receiver, backlog, 100.0 * number)
        got += receiver.push(chunk)
    assert [frame.data for frame in got] == [sent[0], *sent[2:]]
    assert got[-1].sample == pytest.approx(starts[-1], abs=2)
    assert [text[:39] for text in warnings] == ["0.19 s behind the radio: skipping whole"]
    assert receiver.skipped_seconds == pytest.approx(len(chunks[1]) / 20e6, abs=0.0042)


INTERFERENCE = {
    "none": lambda n, rng: 0,
    "Bluetooth": lambda n, rng: 10 * bluetooth(len(n), 2e6, rng),
    "a tone": lambda n, rng: 30 * np.exp(0.3j * n),
    "impulses": lambda n, rng: 100 * (rng.random(len(n)) < 1e-3),
    "wideband bursts": lambda n, rng: 10 * noise(rng, len(n)) * (n % 3000 < 1000),
}


@pytest.mark.parametrize("name", INTERFERENCE)
def test_the_burst_detector_keeps_near_its_false_alarm_rate(name):
    """Or the costly detector would run, and a radio would outpace us."""
    rng, n, waveform = (
        np.random.default_rng(0),
        np.arange(500 * BLOCK * 20),
        WifiReceiver(20e6).waveform,
    )
    buffer = SampleBuffer(waveform, 3, excision=False)
    buffer.append(noise(rng, len(n)) + INTERFERENCE[name](n, rng))
    buffer.close()
    phases = BurstDetector(BARKER, waveform, 0.05).code_phases(buffer, 0, 500)
    assert 0.01 < np.mean(~np.isnan(phases)) < 0.12


@pytest.mark.parametrize("most", [None, 1001])
def test_the_block_gives_pdus_and_heeds_a_radios_tags(most):
    sent = [(beacon(b"home\n"), 1), (frames(1)[0], 11), (frames(1)[0], 1), (frames(1)[0], 2, SHORT)]
    room, starts = heard(*sent)
    overflow = [tag(int(starts[2]) + 8000, "rx_time", (1, 0.5))]
    block = dscdma.wifi_receiver(20e6)
    *_, pdus = through(block, room.listen(), tags=overflow, width=0, most=most, listen=["pdus"])
    assert [bytes(data) for _, data in pdus] == [sent[0][0], sent[3][0]]
    assert pdus[0][0].items() >= {"mbps": 1, "kind": "beacon", "ssid": r"home\x0a"}.items()
    assert pdus[1][0]["sample"] == pytest.approx(starts[3], abs=2)
    assert block.result() == {"frames": 2, "failed": 1, "too_fast": 1, "skipped_seconds": 0}


@pytest.mark.parametrize("mbps", [1, 2])
def test_the_waveforms_of_another_transmitter(mbps):
    samples, rate = dscdma.read_recording(shared(f"recordings/wifi/{mbps}long_44Msps.cs8"))
    slower = signal.resample_poly(samples, 5, 11)
    for (frame,) in (receive(samples, rate), receive(slower)):
        assert (len(frame.data), frame.mbps) == (114, mbps) and mac.has_good_fcs(frame.data)


def test_the_burst_detector_sees_a_burst_at_5_db_beside_a_strong_tone():
    rng, waveform = np.random.default_rng(0), Waveform(11, 22e6, 11e6, "rrc", 0.5, 0)
    samples = 10**0.25 * arriving(BARKER, rng.choice([-1, 1], 100 * BLOCK), 0)
    samples += noise(rng, len(samples)) / 2**0.5 + 10 * np.exp(0.7j * np.arange(len(samples)))
    buffer = SampleBuffer(waveform, 3, excision=False)
    buffer.append(samples)
    phases = BurstDetector(BARKER, waveform, 1e-4).code_phases(buffer, 0, 99)
    assert np.mean(abs((phases + 0.5) % 1 - 0.5) < 0.05) > 0.97
