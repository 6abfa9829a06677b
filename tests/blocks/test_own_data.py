"""Bytes through the framer, a radio, any receiver and the deframer."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, dscdma, fec, gr, pdu
from gnuradio.dscdma.dsp.simulation.radio import Air, Link
from support.air import SYMBOL, stream
from support.flowgraphs import post, run, source, tag, tagged, through, wait_until
from support.paths import STORED
from support.signals import noise

from measurements.own_data import fading_errors, transmission

CODE, DATA = "gold5:3", np.random.default_rng(0).bytes(505)


def on_air(chips, link, rivals=(), seed=0):
    air = Air((len(chips) + 300) * SYMBOL, seed)
    air.add(chips, 100.3 * SYMBOL, link)
    for number, rival in enumerate(rivals):
        code = dscdma.spreading_code(f"gold5:{9 + number}")
        air.add(np.outer(air.rng.choice([-1, 1], len(chips) + 300), code), -7 * number, rival)
    return air.listen()


def received(samples, receiver=None, most=None, deframer=None, **options):
    """The data, their tags, and the meter's result."""
    receiver = receiver or dscdma.krr_apsp_receiver(CODE, samples_per_chip=2, **options)
    flowgraph, meter, deframer = (
        gr.top_block(),
        dscdma.link_meter(**options),
        deframer or dscdma.deframer(),
    )
    is_soft = deframer.output_signature().sizeof_stream_item(0) > 1
    sink = blocks.vector_sink_f() if is_soft else blocks.vector_sink_b()
    front = dscdma.stream_receiver(CODE, frames=True, **options)
    flowgraph.connect(source(samples), front, receiver, deframer, sink)
    flowgraph.connect(receiver, meter)
    for block in (receiver, deframer) if most else ():
        block.set_max_noutput_items(most)
    run(flowgraph)
    return (np.array if is_soft else bytes)(sink.data()), sink.tags(), meter.result()


def framed(data, most=10**6, **options):
    flowgraph, sink, framer = gr.top_block(), blocks.vector_sink_c(), dscdma.framer(CODE, **options)
    feeder = blocks.vector_source_b(list(data))
    feeder.set_max_noutput_items(most)
    flowgraph.connect(feeder, framer, sink)
    run(flowgraph)
    return np.array(sink.data())


@pytest.mark.parametrize("size, most", [(505, 1), (505, 77), (101, 10**6), (102, 10**6)])
def test_the_framer_sends_the_same_however_its_input_is_cut(size, most):
    expected = transmission(CODE, DATA[:size]) @ dscdma.spreading_code(CODE)
    np.testing.assert_allclose(framed(DATA[:size], most, fec=True, idle=False), expected, atol=1e-5)


def test_a_recording_of_version_1():
    samples = np.fromfile(STORED / "stream_frames_v1.ci8", np.int8).astype("f4").view("c8") / 128
    data, tags, _ = received(samples)
    assert data == b"plain, version 1" + b"coded, version 1"
    assert [fields["last"] for _, fields in tagged(tags, "frame")] == [True, True]


class Despreader:
    def __init__(self, signature):
        self.signature = signature

    def process(self, u, d=None):
        return u @ self.signature.conj()


@pytest.mark.parametrize("kind", ["krr_apsp", "cgrrf", "rls", "nlms", "matched_filter", "custom"])
def test_any_receiver_carries_the_data(kind):
    own = [Despreader] * (kind == "custom")
    receiver = getattr(dscdma, f"{kind}_receiver")(*own, CODE, samples_per_chip=2)
    samples = on_air(transmission(CODE, DATA[:300], fec=False), Link(17, 15))
    data, tags, result = received(samples, receiver)
    assert data == DATA[:300] and not tagged(tags, "gap")
    assert tagged(tags, "packet_len") == [(0, 201), (201, 99)]
    assert tagged(tags, "frame")[1] == (
        201,
        {"offset": 201, "length": 99, "intact": True, "last": True},
    )
    assert (result["scored"], result["errors"]) == ("pilots", 0)
    assert result["symbol"] - result["unlocked"] - result["skipped"] == pytest.approx(
        3 * 248 + 128, abs=14
    )
    assert 14 < result["total_sinr_db"] < 17.6


@pytest.mark.parametrize(
    "link, rivals, modulation",
    [
        (Link(5, -18, ((2.3, -8),)), [], "bpsk"),
        (Link(20, 12), [Link(50, ppm) for ppm in (-15, 3, 19)], "bpsk"),
        (Link(20, 5, fading_hz=100), [Link(30, -9, fading_hz=100)], "bpsk"),
        (Link(18, -11, sweep=2000), [Link(28, 7)], "qpsk"),
    ],
    ids=["weak", "beneath", "driving", "qpsk"],
)
def test_coded_data_cross_a_hard_channel(link, rivals, modulation):
    samples = on_air(transmission(CODE, DATA, True, modulation), link, rivals)
    assert received(samples, modulation=modulation)[0] == DATA


def test_a_late_start_and_lost_samples_are_tagged_however_the_stream_is_cut():
    data = np.random.default_rng(1).bytes(9 * 101)
    samples = on_air(transmission(CODE, data), Link(15, 8))
    start, lost = (100 + 2 * 2048 + 30) * SYMBOL, (100 + 7 * 2048 + 200) * SYMBOL
    samples = np.delete(samples, np.s_[lost : lost + 4321])[start:]
    heard, tags, _ = received(samples)
    assert heard == data[101:505] + data[606:]
    assert tagged(tags, "gap") == [(0, 101), (404, 101)]
    assert received(samples, most=13)[0] == heard


def test_it_has_data_within_a_fifth_of_a_second_wherever_it_starts():
    samples = on_air(transmission(CODE, DATA), Link(12, -13), [Link(22, 9)])
    for start in np.random.default_rng(0).integers(2 * 2048 * SYMBOL, 3 * 2048 * SYMBOL, 5):
        assert len(received(samples[start:][:300_000])[0]) >= 101


def test_soft_bits_suit_gnu_radios_own_decoder():
    def coding(kind, *arguments, **options):
        return kind.make(8 * 96, 7, 2, [109, 79], *arguments, fec.CC_TAILBITING, False)

    flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
    encoder = fec.extended_encoder(coding(fec.cc_encoder, 0), None, "11")
    bits = np.unpackbits(np.frombuffer(DATA[:288], np.uint8))
    flowgraph.connect(
        blocks.vector_source_b(bits.tolist()), encoder, blocks.pack_k_bits_bb(8), sink
    )
    run(flowgraph)
    samples = on_air(transmission(CODE, bytes(sink.data()), fec=False), Link(6, 4))
    soft, tags, _ = received(samples, deframer=dscdma.deframer(soft=True))
    assert not any(fields["intact"] for _, fields in tagged(tags, "frame"))
    flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
    decoder = fec.extended_decoder(coding(fec.cc_decoder, 0, -1), None, puncpat="11")
    flowgraph.connect(blocks.vector_source_f(np.pad(soft / 8, (0, 2000))), decoder, sink)
    run(flowgraph)
    assert np.array_equal(sink.data()[: len(bits)], bits)


def test_idle_frames_keep_the_link_up_until_there_is_something_to_send():
    flowgraph, sink, meter = gr.top_block(), blocks.vector_sink_b(), dscdma.link_meter()
    typed, front = (
        pdu.pdu_to_tagged_stream(gr.types.byte_t),
        dscdma.stream_receiver(CODE, frames=True),
    )
    sending = typed, dscdma.framer(CODE), dscdma.spreader(CODE), dscdma.stream_transmitter(31)
    receiver = dscdma.matched_filter_receiver(CODE, samples_per_chip=2)
    flowgraph.connect(*sending, front, receiver, dscdma.deframer(), sink)
    flowgraph.connect(receiver, meter)
    flowgraph.start()
    try:
        wait_until(lambda: meter.result()["symbol"] > 3 * 2048)
        assert not sink.data() and front.status()["locked"]
        post(typed, "pdus", pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(2, [104, 105])))
        wait_until(lambda: bytes(sink.data()) == b"hi")
    finally:
        flowgraph.stop()
        flowgraph.wait()
    assert meter.result()["unlocked"] < 3


def test_with_fec_plain_frames_are_dropped_and_it_says_so(warnings_logged):
    samples = on_air(transmission(CODE, DATA[:9], fec=False), Link(17))
    assert received(samples, deframer=dscdma.deframer(fec=True))[0] == b""
    assert sum("not coded" in text for text in warnings_logged) == 1


@pytest.mark.parametrize(
    "tags",
    [
        [],
        [
            ("signalling", {"pilots": 2, "sync": 1}),
            ("sequence", {"position": 0, "period": 9, "seed": 0}),
        ],
    ],
)
def test_a_deframer_without_sound_tags_says_so(tags, warnings_logged):
    flowgraph, symbols = gr.top_block(), source(np.ones(5000), [tag(0, *each) for each in tags])
    flowgraph.connect(symbols, dscdma.deframer(), blocks.null_sink(1))
    run(flowgraph)
    (warning,) = warnings_logged
    assert ("no frame has" if tags else "set frames=True") in warning


@pytest.mark.parametrize("kind", ["noise", "known sequence", "another code"])
def test_nothing_else_is_taken_for_frames(kind):
    samples = {
        "noise": lambda: noise(np.random.default_rng(0), 600_000),
        "known sequence": lambda: stream(),
        "another code": lambda: on_air(transmission("gold5:4", b"x"), Link(30)),
    }[kind]()
    rows, _ = through(dscdma.stream_receiver(CODE, frames=True), samples, width=62)
    assert len(rows) == pytest.approx(len(samples) / SYMBOL, abs=3) and not rows.any()


@pytest.mark.parametrize("pilots", [0, 8])
def test_the_loops_follow_100_hz_of_doppler_with_all_symbols_or_only_pilots(pilots):
    errors, symbols = np.sum([fading_errors(draw, 100, pilots, 10_000) for draw in range(3)], 0)
    assert symbols > 30_000 * (0.8 if pilots else 0.95)
    assert 0.8 * 0.0151 < errors / symbols < 1.5 * 0.0151  # Rayleigh's, at 15 dB
