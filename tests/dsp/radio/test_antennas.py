"""The stream receiver and the beamformer on several antennas."""

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.dsp.frontend.beamformer import Beamformer
from gnuradio.dscdma.dsp.frontend.waveform import waveform_for
from gnuradio.dscdma.dsp.tracking.stream import StreamReceiver
from support.air import SYMBOL, on_array, user_on_array
from support.flowgraphs import tag, through
from support.paths import shared
from support.signals import cut, noise

CODE = "gold5:3"


def follow(chunks, code=CODE, **options):
    """The rows that are in lock, and their symbols."""
    engine = StreamReceiver(code, report_interval=1, **options)
    pieces = list(engine.stream(chunks))
    positions = np.array([s.get("position", -1) for piece in pieces for _, s in piece.statuses])
    rows = np.concatenate([piece.chips for piece in pieces])
    return rows[positions >= 0], engine.sequence.symbols(0, 1024)[positions[positions >= 0]]


def best_sinr_db(rows, sent):
    """Of the best fixed filter, so a wandering carrier or clock lowers it."""
    rows = rows.astype(complex)
    gram = rows.conj().T @ rows + 1e-6 * np.eye(rows.shape[1])
    errors = (rows @ np.linalg.solve(gram, rows.conj().T @ sent) - sent).real
    return 10 * np.log10((1 - rows.shape[1] / len(rows)) / np.mean(errors**2) - 1)


@pytest.mark.parametrize("antennas, code", [(2, CODE), (4, CODE), (6, CODE), (3, "gold6:1")])
def test_it_locks_beneath_jammers_where_no_antenna_can(antennas, code):
    jammers = [35] * (antennas // 2)
    heard = user_on_array(antennas, code, 2000, jammers_db=jammers[:2], seed=antennas)
    assert not len(follow([heard[:40_000, 0]], code)[0])
    rows, sent = follow([heard], code, antennas=antennas)
    assert len(rows) > 1990 and best_sinr_db(rows, sent) > 17


def test_the_array_gain_is_that_of_theory():
    rows, sent = follow([user_on_array(4)], antennas=4)
    assert best_sinr_db(rows, sent) == pytest.approx(20 + 10 * np.log10(4), abs=0.6)
    assert np.linalg.norm(sent @ rows / len(rows)) == pytest.approx(1, abs=0.05)


def test_a_jammer_that_joins_does_not_break_the_lock_however_the_stream_is_cut():
    heard = user_on_array(3, jammers_db=[30], first_jammed=1000 * SYMBOL)
    rows, sent = follow([heard], antennas=3, margin=4)
    assert len(rows) > 2995 and best_sinr_db(rows[2000:], sent[2000:]) > 18
    assert np.array_equal(follow(cut(heard, 1), antennas=3, margin=4)[0], rows)


@pytest.mark.parametrize("delays", [(0, 3.4), (7, 0), (0, 20)])
def test_an_antenna_that_is_late_is_put_in_step(delays):
    rows, sent = follow([user_on_array(2, jammers_db=[25], delays=delays)], antennas=2)
    assert len(rows) > 2990 and best_sinr_db(rows, sent) > 18


@pytest.mark.parametrize("dead", [0, 2])
@pytest.mark.parametrize("left", [0, 1, np.nan])
def test_a_dead_antenna_is_done_without(dead, left):
    heard = user_on_array(3, symbols=1500, jammers_db=[25])
    heard[:, dead] = left * noise(np.random.default_rng(0), len(heard))
    rows, sent = follow([heard], antennas=3)
    assert len(rows) > 1490 and best_sinr_db(rows, sent) > 16


def test_noise_and_a_jammer_give_no_lock():
    assert not len(follow([on_array(np.zeros(150_000), 4, [20])], antennas=4)[0])


@pytest.mark.parametrize("margin", [1, 15, 70])
def test_a_margin_holds_the_neighbours_chips(margin):
    heard = user_on_array(1, symbols=600)[:, 0]
    plain, wide = follow([heard])[0], follow(cut(heard, 2), margin=margin)[0]
    assert np.allclose(wide[:, 2 * margin :][:, :62], plain, atol=0.01)
    around = np.lib.stride_tricks.sliding_window_view(
        np.pad(plain.ravel(), 2 * margin), 62 + 4 * margin
    )
    assert np.std(wide[50:-5] - around[::62][50:-5]) < 0.03 * np.std(plain)


def one_stream(heard, code=CODE, rate=2e6, chunks=None):
    beamformer = Beamformer(waveform_for(code, rate), heard.shape[1])
    return np.concatenate([*map(beamformer.push, chunks or [heard]), beamformer.finish()])


def packets(snr_db):
    payloads = [bytes([number]) * 20 for number in range(4)]
    bursts = [dscdma.modulate_packets([payload], CODE, fec=True) for payload in payloads]
    level = 10 ** (snr_db / 20) / np.sqrt(SYMBOL * np.mean(abs(bursts[0]) ** 2))
    return payloads, level * np.concatenate([np.pad(burst, 11_111) for burst in bursts])


@pytest.mark.parametrize("antennas", [2, 4])
@pytest.mark.parametrize("snr_db", [7, 20, 50])
def test_with_no_jammer_the_beam_is_the_first_antenna_however_strong_the_user(antennas, snr_db):
    heard = on_array(packets(snr_db)[1], antennas, seed=snr_db)
    assert np.array_equal(one_stream(heard), heard[:, 0])


@pytest.mark.parametrize("snr_db, first", [(12, 0), (45, 0), (20, 50_000)])
def test_packets_come_back_from_beneath_a_jammer_however_the_stream_is_cut(snr_db, first):
    payloads, samples = packets(snr_db)
    heard = on_array(samples, 2, [40], snr_db, delays=(0, 2.2), first_jammed=first)
    beam = one_stream(heard)
    assert snr_db > 40 or len(dscdma.decode_packets(heard[:, 0], CODE)) <= bool(first)
    assert [packet.payload for packet in dscdma.decode_packets(beam, CODE)] == payloads
    assert np.array_equal(one_stream(heard, chunks=cut(heard, 0)), beam)


def test_the_block_gives_the_same_beam_with_the_tags():
    heard = on_array(np.zeros(70_000), 3, [30], delays=(0, 4, -3.5))
    beam, tags = through(
        dscdma.beamformer(CODE, 2e6, antennas=3), *heard.T, tags=[tag(60_000, "a")]
    )
    assert np.array_equal(beam, one_stream(heard)) and np.var(beam) < 0.01 * np.var(heard)
    assert [each.offset for each in tags] == [60_000]


@pytest.mark.parametrize("left", [0, np.inf])
def test_the_beam_leaves_a_dead_first_antenna(left):
    heard = on_array(packets(8)[1], 2)
    heard[:, 0] = left
    assert np.array_equal(one_stream(heard), heard[:, 1])


@pytest.mark.parametrize("count", [0, 1, 17, 200, 16_369, 49_105])
def test_a_stream_of_any_length_comes_out_whole(count):
    heard = on_array(np.zeros(50_000), 2, [30])[:count]
    beam = one_stream(heard)
    assert len(beam) == count and (count < 1000 or np.var(beam) < 0.02 * np.var(heard))


@pytest.mark.parametrize("antennas, jammers_db", [(2, []), (2, [42]), (3, [42])])
def test_satellites_come_back_and_their_own_noise_is_no_jammer(antennas, jammers_db):
    gps = dscdma.read_recording(
        shared("recordings/gps_4msps_ci8.bin"), sample_format="ci8", sample_rate=4e6, duration=0.05
    )[0].conj()
    heard = on_array(4 * np.sqrt(2) * gps / gps.std(), antennas, jammers_db)  # 12 dB above ours
    codes = ["gps:16", "gps:32"]
    found = dscdma.acquire(one_stream(heard, "gps:1", 4e6), codes, 4e6)
    clean = [each.snr_db for each in dscdma.acquire(gps, codes, 4e6)]
    assert [each.snr_db for each in found] == pytest.approx(clean, abs=1.5)


def test_a_beam_is_kept_while_its_satellites_are_briefly_not_seen():
    """Near 480 ms, the beamformer's detector does not see them."""
    path, how = shared("recordings/gps_4msps_ci8.bin"), {"sample_format": "ci8", "skip": 0.384}
    gps = dscdma.read_recording(path, sample_rate=4e6, **how)[0]
    heard = on_array(6 * gps / gps.std(), 2)
    assert np.array_equal(one_stream(heard, "gps:1", 4e6), heard[:, 0])
