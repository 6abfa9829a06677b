import doctest
import gc
import tracemalloc

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.benchmarks.traffic import Band, burst_samples, traffic
from gnuradio.dscdma.blocks.load_shedding import LoadShedder
from gnuradio.dscdma.dsp import workers
from gnuradio.dscdma.dsp.frontend.engine import Effort
from gnuradio.dscdma.dsp.gateway import arrays
from gnuradio.dscdma.dsp.gateway.engine import Gateway
from gnuradio.dscdma.dsp.gateway.sic import PATIENCE
from gnuradio.dscdma.dsp.simulation.jammers import JAMMERS
from support.flowgraphs import over_the_air
from support.signals import cut, noise

BURST = burst_samples()
POWER = 0.2945  # of a burst


def heard(samples, codes="gold5", **settings):
    got = [(p.code, p.payload) for p in dscdma.decode_packets(samples, codes, **settings)]
    assert len(set(got)) == len(got), "a packet was given twice"
    return set(got)


def burst(payload, code="gold5:3", *arguments, **settings):
    return dscdma.modulate_packets([payload], code, *arguments, **{"fec": True} | settings)


def tone(cycles_per_sample, count):
    return np.exp(2j * np.pi * cycles_per_sample * np.arange(count))


def with_noise(rng, samples, snr_db, period=62):
    return samples + np.sqrt(POWER * period / 10 ** (snr_db / 10)) * noise(rng, len(samples))


@pytest.mark.parametrize(
    "transmitters, packets, snr_db", [(33, 3, (15, 15)), (33, 3, (10, 35)), (99, 2, (12, 35))]
)
def test_a_crowd_is_delivered(transmitters, packets, snr_db):
    samples, sent = traffic(transmitters, packets, 0.9, snr_db, seed=1)
    got = heard(samples)
    assert got <= sent and len(got) >= 0.99 * len(sent)


def test_it_is_cancellation_that_delivers_them():
    samples, sent = traffic(40, 1, 0.9, (10, 35), seed=2)
    without = [p for p in Gateway("gold5", cancel=False).stream([samples]) if p.payload]
    assert len(without) < 0.8 * len(sent) and heard(samples) == sent


def test_a_weak_user_through_gnu_radios_channel_model():
    rng, delivered = np.random.default_rng(0), 0
    for ppm in (-30, 12):
        sent = [rng.bytes(64) for _ in range(10)]
        samples = dscdma.modulate_packets(sent, "gold5:3", fec=True)
        taps = np.r_[0, 0.93, np.zeros(12), 0.37j]
        air = over_the_air(samples, offset=ppm * 915 / 2e6, ppm=ppm, taps=taps)
        for _ in range(5):
            delivered += len(heard(with_noise(rng, air, 3.5), "gold5:3"))
    assert delivered >= 99


def test_the_longest_packet_with_moving_echoes():
    rng = np.random.default_rng(1)
    samples = np.pad(burst(payload := rng.bytes(1500)), (0, 100))
    paths = [
        gain * np.roll(samples, late) * tone(hz / 2e6, len(samples))
        for gain, late, hz in [(0.63, 0, 9000), (0.63, 4, 9070), (0.45, 9, 8950)]
    ]
    assert heard(with_noise(rng, sum(paths), 9), "gold5:3") == {("gold5:3", payload)}


@pytest.mark.parametrize(
    "late, gain, hz", [(20, 1, 0), (5000, 1, 0), (0, 1, 3000), (9000, 0.03, 0)]
)
def test_packets_that_overlap_on_one_code(late, gain, hz):
    rng = np.random.default_rng(late)
    sent = [rng.bytes(64), rng.bytes(64)]
    second = gain * np.pad(burst(sent[1]), (late, 0)) * tone(hz / 2e6, BURST + late)
    samples = with_noise(rng, np.pad(burst(sent[0]), (0, late)) + second, 40)
    assert heard(samples, "gold5:3") == {("gold5:3", payload) for payload in sent}


@pytest.mark.parametrize("count", [3, 33])
def test_users_who_start_together_on_one_carrier(count):
    rng = np.random.default_rng(count)
    sent = {(f"gold5:{index}", rng.bytes(20)) for index in range(count)}
    samples = sum(burst(payload, code) for code, payload in sorted(sent))
    assert heard(with_noise(rng, samples, 20)) == sent


@pytest.mark.parametrize("start", [100, 120])
def test_a_preamble_that_began_in_the_block_before_a_stronger_packet_is_found_at_once(start):
    """A block is 128 symbols. The search goes back there as soon as the stronger packet has gone,
    and does not wait for the long one."""
    rng = np.random.default_rng(start)
    sent = strong, weak, long = rng.bytes(64), rng.bytes(64), rng.bytes(300)
    samples = np.pad(2 * burst(long, "gold5:20"), (62 * 300 + 25, 0))
    samples[62 * 130 :][:BURST] += 40 * burst(strong, "gold5:9")
    samples[62 * start + 9 :][:BURST] += burst(weak)
    found = Gateway("gold5").stream([with_noise(rng, samples, 8)])
    assert tuple(packet.payload for packet in found) == sent


def test_both_versions_cancel_each_other():
    band = Band(2 * BURST, seed=3)
    users = [(1, 45, False, 9000), (2, 33, True, 100), (3, 21, False, 20_000), (4, 8, True, 3000)]
    sent = {
        (f"gold5:{index}", *band.send(f"gold5:{index}", [start], snr_db, fec=fec))
        for index, snr_db, fec, start in users
    }
    assert heard(band.listen()) == sent


def test_a_far_echo_and_a_mirror_image_are_no_new_packets_but_a_repeat_is():
    rng = np.random.default_rng(4)
    samples = np.pad(dscdma.modulate_packets([b"same"] * 3, "gold5:3", fec=True), (0, 300))
    samples = (samples + 0.5 * np.roll(samples, 200)) * tone(0.004, len(samples))
    found = dscdma.decode_packets(with_noise(rng, samples + 0.1 * samples.conj(), 45), "gold5")
    assert [packet.payload for packet in found] == [b"same"] * 3


@pytest.mark.parametrize("codes", ["gold5:3", "gold5:1,gold5:2,gold5:3,gold5:4"])
def test_the_adaptive_filter_takes_what_cannot_be_cancelled(codes):
    band = Band(4 * BURST, seed=5, is_clean=True)
    sent = band.send("gold5:3", [2000, 3000 + BURST, 4000 + 2 * BURST], 12)
    for index in (10, 11, 12):
        band.send(f"gold5:{index}", np.arange(5) * BURST - 900.5 * index, 34)
    samples = band.listen()
    assert heard(samples, codes) == {("gold5:3", payload) for payload in sent}
    assert not any(p.payload for p in Gateway(codes, algorithm="matched_filter").stream([samples]))


def test_a_single_link_reports_the_adaptive_filters_sinr_under_mild_interference():
    band = Band(2 * BURST, seed=6, is_clean=True)
    band.send("gold5:3", [20_000], 20)
    for index in (10, 11, 12):
        band.send(f"gold5:{index}", np.arange(3) * BURST - 900.5 * index, 26)
    (packet,) = dscdma.decode_packets(band.listen(), "gold5:3")
    assert 16 < packet.sinr_db < 20 and packet.demodulator == "krr_apsp"
    gateway = Gateway("gold5:3")
    gateway.effort = Effort.REDUCED
    (packet,) = gateway.stream([band.listen()])
    assert 6 < packet.sinr_db < 10 and packet.demodulator == "rake"


def test_bursts_of_interference_count_as_erasures():
    band = Band(21 * BURST, seed=7)
    sent = band.send("gold5:3", np.arange(20) * (BURST + 900), 12)
    samples = band.listen()
    samples += 30 * (np.arange(len(samples)) % 43_000 < 4000) * noise(band.rng, len(samples))
    assert len(heard(samples, "gold5:3")) == len(sent)


@pytest.mark.parametrize("fec, snr_db, ppm", [(True, 6, 20), (True, 6, -40), (False, 16, -20)])
def test_a_slow_link_from_a_fast_radio_that_is_warming_up(fec, snr_db, ppm):
    rng, hz = np.random.default_rng(8), 433 * ppm
    samples = np.pad(
        burst(b"21.5 C", "gold5:3", 2e6 / (1 + ppm / 1e6), chip_rate=20e3, fec=fec), 9999
    )
    seconds = np.arange(len(samples)) / 2e6
    samples = samples * np.exp(2j * np.pi * (hz + 10 * seconds) * seconds)  # 20 Hz/s
    (packet,) = dscdma.decode_packets(
        with_noise(rng, samples, snr_db, 3100), "gold5:3", chip_rate=20e3
    )
    assert packet.payload == b"21.5 C" and packet.sample == pytest.approx(9999 + 750, abs=25)
    assert packet.frequency_hz == pytest.approx(hz + 5, abs=5)


@pytest.mark.parametrize(
    "code, rate, centre, hz, max_offset",
    [
        ("gold5:3", 2.4e6, 0, -45e3, None),
        ("gold5:3", 1.92e6, 0, 1e4, None),
        ("gold5:3", 2e6, 0, 60e3, None),  # beyond the search, and still reported rightly
        ("gold5:3", 2e6, 0, -240e3, 250e3),
        ("gold5:3", 8e6, -2e6, 900e3, 1e6),
        ("gold6:3", 2e6, 0, 30e3, None),
    ],
)
def test_rates_and_offsets(code, rate, centre, hz, max_offset):
    samples = np.pad(burst(b"here", code, rate), 5000)
    samples = samples * tone((centre + hz) / rate, len(samples))
    period = len(dscdma.spreading_code(code)) * rate / 1e6
    (packet,) = dscdma.decode_packets(
        with_noise(np.random.default_rng(9), samples, 12, period),
        code.partition(":")[0],
        rate,
        intermediate_frequency=centre,
        max_offset=max_offset,
    )
    assert (packet.code, packet.payload) == (code, b"here")
    assert packet.sample == pytest.approx(5000 + 7.5 * rate / 1e6, abs=1 + rate / 4e6)
    assert packet.frequency_hz == pytest.approx(hz, abs=20)
    assert packet.sinr_db == pytest.approx(12, abs=1.5)


@pytest.mark.parametrize("rate", [2e6, 2.001e6])
def test_results_do_not_depend_on_the_cut(rate):
    samples, sent = traffic(12, 2, 0.7, (8, 35), seed=10)
    settings = {"chip_rate": 1e6 if rate == 2e6 else rate / 2.00001}
    whole = list(Gateway("gold5", rate, **settings).stream([samples]))
    assert len(whole) == len(sent)
    assert list(Gateway("gold5", rate, **settings).stream(cut(samples, 0, 500))) == whole


def test_results_do_not_depend_on_the_number_of_threads(monkeypatch):
    samples, sent = traffic(20, 2, 0.9, (10, 35), seed=18, fading_hz=20)
    samples += 20 * JAMMERS["five tones"](np.arange(len(samples)) / 2e6, np.random.default_rng(0))
    results = []
    for cores in (1, 2, 5):
        monkeypatch.setattr(workers, "core_count", lambda cores=cores: cores)
        results.append(list(Gateway("gold5").stream([samples])))
    assert results[0] == results[1] == results[2] and len(results[0]) > 0.9 * len(sent)


@pytest.mark.parametrize(
    "snr_db, link",
    [
        (20, dict(echoes=(), fading_hz=30)),
        (20, dict(echoes=(), fading_hz=100)),
        (14, dict(echoes=((1.3, -3), (3, -6)), fading_hz=100)),
        (35, dict(pull=(300, 5e-3))),
        (8, dict(pull=(-300, 5e-3))),
        (6, dict(sweep=2000)),
    ],
)
def test_a_moving_or_pulled_transmitter_is_delivered(snr_db, link):
    band = Band(41 * BURST, seed=19)
    sent = band.send("gold5:3", np.arange(40) * (BURST + 999), snr_db, **link)
    assert len(heard(band.listen(), "gold5:3")) >= 0.95 * len(sent)


@pytest.mark.parametrize("link", [dict(fading_hz=50), dict(pull=(200, 10e-3))])
def test_a_crowd_of_them_is_delivered(link):
    samples, sent = traffic(12, 3, 0.9, (18, 35), seed=20, **link)
    assert len(heard(samples) & sent) >= len(sent) - 1


@pytest.mark.parametrize("fec", [False, True])
@pytest.mark.parametrize("snr_db", [15, 35, 60])
@pytest.mark.parametrize("size, step_hz, sweep", [(64, 100, 0), (64, -100, 0), (600, 0, 2000)])
def test_a_step_or_sweep_of_the_carrier_costs_nothing_however_strong(
    fec, snr_db, size, step_hz, sweep
):
    rng = np.random.default_rng(21)
    samples = np.pad(burst(payload := rng.bytes(size), fec=fec), 3000)
    seconds = np.arange(len(samples)) / 2e6
    hz = 3000 + step_hz * (seconds > 0.45 * seconds[-1]) + sweep * seconds
    samples = with_noise(rng, samples * np.exp(2j * np.pi * np.cumsum(hz) / 2e6), snr_db)
    assert heard(samples, "gold5:3") == {("gold5:3", payload)}


def test_a_packet_that_nothing_hides_comes_within_two_symbols_of_its_end():
    rng, gateway = np.random.default_rng(11), Gateway("gold5")
    samples = with_noise(rng, np.pad(burst(bytes(64)), (7777, 2 * 62)), 10)
    assert [packet.payload for packet in gateway.push(samples)] == [bytes(64)]


def test_delay_and_memory_stay_bounded_when_nothing_ever_settles():
    """Two users' damaged frames overlap without end, so each might yet be freed by the next."""
    rng, gateway = np.random.default_rng(12), Gateway("gold5:3,gold5:4")
    first, second = burst(bytes(64)), burst(bytes(64), "gold5:4")
    first[20_000:] = second[20_000:] = 0
    samples = with_noise(rng, first + np.roll(second, BURST // 2), 15).astype(np.complex64)
    gateway.effort, delays, held = Effort.REDUCED, [], []
    tracemalloc.start()
    for number in range(1, 101):
        delays += [number * BURST - packet.sample for packet in gateway.push(samples)]
        if number in (60, 100):
            gc.collect()
            held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert len(delays) > 140 and PATIENCE * 62 < max(delays) < (PATIENCE + 128) * 62 + 2 * BURST
    assert held[1] < held[0] + 1e6 < 60e6


def test_bad_samples_cost_only_the_packets_that_they_touch():
    band = Band(5 * BURST, seed=13)
    sent = band.send("gold5:3", [0, 2 * BURST, 4 * BURST], 12)
    samples = band.listen()
    junk = np.resize([np.nan, np.inf, 1e30, 0, 3e8, 1e-40, -9e8j], 9000)
    samples[BURST + 500 :][:9000] = samples[int(2.5 * BURST) :][:9000] = junk
    assert heard(samples) >= {("gold5:3", sent[0]), ("gold5:3", sent[2])}


@pytest.mark.parametrize("gain", [1e-9, 1e7])
def test_the_gain_does_not_matter(gain):
    samples, sent = traffic(4, 1, 0.8, (8, 35), seed=14)
    assert heard(gain * samples) == sent


def test_noise_tones_and_other_families_give_nothing():
    rng = np.random.default_rng(15)
    parts = [noise(rng, 10**6), tone(0.01, 10**5), np.ones(10**5), burst(b"other", "gold6:3")]
    assert not list(Gateway("gold5").stream(parts))


def test_falling_behind_gives_up_passes_and_says_so():
    samples, sent = traffic(20, 2, 0.9, (10, 35), seed=16)
    shedder, counts = LoadShedder(32_000_000, (said := []).append), []
    for backlog in (0.1, 0.5, 2.0):
        shedder.pace(gateway := Gateway("gold5"), backlog, 0.0)
        counts.append(sum(packet.payload is not None for packet in gateway.stream([samples])))
    assert counts[0] == counts[1] == len(sent) > counts[2] > 5
    assert [text[: text.index(" the least")] for text in said] == [
        "0.50 s behind the radio: skipping",
        "2.00 s behind the radio: skipping cancellation,",
    ]
    for backlog, effort in [(0.0, Effort.FULL), (2.0, Effort.LEAST), (0.5, Effort.REDUCED)]:
        shedder.pace(gateway, backlog, 5.0)
        assert gateway.effort == effort and len(said) == 2


def test_the_array_functions_examples_and_refusals():
    assert doctest.testmod(arrays) == (0, 6)
    assert not len(dscdma.modulate_packets([], "gold5:3")) and not heard(np.zeros(0))
    with pytest.raises(ValueError, match="payloads must be a list"):
        dscdma.modulate_packets(b"one", "gold5:3")
    with pytest.raises(ValueError, match="one row of numbers"):
        dscdma.decode_packets(np.zeros((2, 9)), "gold5")
    with pytest.raises(ValueError, match="max_offset must be a number from 0 to 250000"):
        dscdma.decode_packets([0], "gold5", max_offset=3e5)
