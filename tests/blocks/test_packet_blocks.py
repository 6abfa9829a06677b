import numpy as np
import pmt
import pytest
from gnuradio import blocks, dscdma, gr, pdu
from gnuradio.dscdma.benchmarks.traffic import traffic
from gnuradio.dscdma.dsp.packets.modulator import Modulator
from support.flowgraphs import post, run, source, stored, tag, tagged, through, wait_until
from support.signals import noise

PAYLOADS = [b"first", bytes(range(256)), b"", b"last"]
BURSTS = [Modulator("gold5:3").burst(payload) for payload in PAYLOADS]


@pytest.mark.parametrize("most", [None, 1000])
def test_transmitter_tags_its_bursts_and_ignores_bad_pdus(most, capfd):
    block = dscdma.packet_transmitter("gold5:3")
    for payload in [*PAYLOADS[:3], bytes(1501)]:
        post(block, "pdus", pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(payload), list(payload))))
    post(block, "pdus", 3.5)
    post(block, "pdus", "last")
    post(block, "system", pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    samples, tags = through(block, most=most)
    ends = np.cumsum([len(burst) for burst in BURSTS]).tolist()
    assert np.array_equal(samples, np.concatenate(BURSTS))
    assert tagged(tags, "packet_len") == list(zip([0, *ends], map(len, BURSTS)))
    assert tagged(tags, "tx_sob") == [(start, True) for start in [0, *ends[:-1]]]
    assert tagged(tags, "tx_eob") == [(end - 1, True) for end in ends]
    assert "at most 1500 bytes" in "".join(capfd.readouterr())


@pytest.mark.parametrize("most", [None, 555])
def test_receiver_delivers_first_to_last_with_metadata(most):
    samples = np.concatenate(BURSTS)[:-30]
    samples = samples * np.exp(2j * np.pi * 0.005 * np.arange(len(samples))) + 0.4 * noise(
        np.random.default_rng(0), len(samples)
    )
    _, _, pdus = through(
        block := dscdma.packet_receiver("gold5:3"), samples, width=0, most=most, listen=["pdus"]
    )
    assert [bytes(payload) for _, payload in pdus] == PAYLOADS
    assert pdus[1][0] == {
        "frequency_hz": pytest.approx(1e4, abs=20),
        "sinr_db": pytest.approx(20, abs=1),
        "sample": pytest.approx(len(BURSTS[0]) + 15, abs=1),
        "demodulator": "rake",
        "code": "gold5:3",
    }
    assert (block.result()["packets"], block.result()["failed"]) == (4, 0)
    assert block.result()["demodulator"] == "rake"


def test_an_overflow_tag_costs_only_the_packet_it_cuts():
    cut_at = len(BURSTS[0]) + 20_000
    samples = np.r_[np.concatenate(BURSTS)[:cut_at], BURSTS[3]]
    _, _, pdus = through(
        dscdma.packet_receiver("gold5:3"),
        samples,
        tags=[tag(cut_at, "rx_time", (0, 0.0))],
        width=0,
        listen=["pdus"],
    )
    assert [bytes(payload) for _, payload in pdus] == [b"first", b"last"]


@pytest.mark.parametrize("make", [dscdma.packet_receiver, dscdma.packet_gateway])
def test_a_second_run_begins_its_totals_and_samples_anew(make):
    flowgraph, feeder, block = gr.top_block(), source(np.concatenate(BURSTS)), make("gold5:3")
    flowgraph.connect(feeder, block)
    flowgraph.msg_connect(block, "pdus", store := blocks.message_debug(), "store")
    for _ in range(2):
        run(flowgraph)
        feeder.rewind()
        assert block.result()["packets"] == 4
    starts = [details["sample"] for details, _ in stored(store)]
    assert starts[:4] == starts[4:] and starts[0] == 15


@pytest.mark.parametrize("fec", [False, True])
def test_a_transmitter_wired_straight_to_a_receiver_delivers_each_packet_at_once(fec):
    flowgraph, sender = gr.top_block(), dscdma.packet_transmitter("gold5:3", fec=fec)
    flowgraph.connect(sender, receiver := dscdma.packet_receiver("gold5:3"))
    flowgraph.start()
    try:
        for count, payload in enumerate(PAYLOADS, 1):
            sender.send(payload)
            wait_until(lambda count=count: receiver.result()["packets"] == count)
    finally:
        flowgraph.stop()
        flowgraph.wait()
    assert receiver.result()["failed"] == 0


def test_another_transmitters_end_of_burst_does_not_cut_a_packet():
    samples = BURSTS[1] + np.pad(other := Modulator("gold5:9").burst(b""), (0, 8 * 256 * 62))
    block = dscdma.packet_gateway("gold5")
    through(block, samples, tags=[tag(len(other) - 1, "tx_eob")], width=0)
    assert block.result()["packets"] == 2


def test_the_longest_burst_fits_a_stock_tagged_stream_block():
    flowgraph, sender = gr.top_block(), dscdma.packet_transmitter("gold5:3", fec=True)
    flowgraph.connect(
        sender, collector := pdu.tagged_stream_to_pdu(gr.types.complex_t, "packet_len")
    )
    flowgraph.msg_connect(collector, "pdus", store := blocks.message_debug(), "store")
    sender.send(bytes(1500))
    post(sender, "system", pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    run(flowgraph)
    burst = pmt.cdr(store.get_message(0))
    assert pmt.length(burst) == len(dscdma.modulate_packets([bytes(1500)], "gold5:3", fec=True))


@pytest.mark.parametrize("rate", [2e6, 8e6], ids=["behind a decimator", "a true change"])
def test_a_rate_tag_that_first_comes_after_a_packet_loses_nothing(rate):
    later = dscdma.modulate_packets(PAYLOADS[2:], "gold5:3", rate)
    samples, block = np.r_[BURSTS[0], later], dscdma.packet_receiver("gold5:3")
    tags = [tag(len(BURSTS[0]), "rx_rate", 8e6)]
    pdus = through(block, samples, tags=tags, width=0, listen=["pdus"])[2]
    assert [bytes(data) for _, data in pdus] == [PAYLOADS[0], *PAYLOADS[2:]]
    assert pdus[1][0]["sample"] == pytest.approx(len(BURSTS[0]) + 7.5 * rate / 1e6, abs=2)


def test_a_gap_belongs_to_its_burst():
    block = dscdma.packet_transmitter("gold5:3", gap=0.0031)
    block.send(PAYLOADS[0])
    post(block, "system", pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    samples, tags = through(block)
    assert np.array_equal(samples, np.pad(BURSTS[0], (0, 6200)))
    assert tagged(tags, "packet_len") == [(0, len(samples))]
    assert tagged(tags, "tx_eob") == [(len(samples) - 1, True)]


def test_transmitter_sends_coded_frames_at_any_ratio():
    block = dscdma.packet_transmitter("gold5:3", 2.4e6, fec=True)
    block.send(b"coded")
    post(block, "system", pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    samples, _ = through(block)
    assert np.array_equal(samples, dscdma.modulate_packets([b"coded"], "gold5:3", 2.4e6, fec=True))
    receiver = dscdma.packet_receiver("gold5:3", 2.4e6)
    _, _, [(_, payload)] = through(receiver, samples, width=0, listen=["pdus"])
    assert bytes(payload) == b"coded"


def test_gateway_gives_the_same_pdus_and_reports_however_it_is_scheduled():
    samples, sent = traffic(5, 2, 0.8, (10, 30), seed=0)
    runs = []
    for most in (None, 555):
        block = dscdma.packet_gateway("gold5", name="roof")
        _, _, pdus, reports = through(block, samples, width=0, most=most, listen=["pdus", "report"])
        runs.append(([(details, bytes(payload)) for details, payload in pdus], reports))
    assert runs[0] == runs[1]
    assert {(details["code"], payload) for details, payload in runs[0][0]} == sent
    last, report = pdus[-1][0], reports[-1]
    assert last.keys() == {"code", "sample", "sinr_db", "frequency_hz", "demodulator"}
    assert report == block.result() and len(reports) == 10
    assert (report["name"], report["packets"], report["failed"]) == ("roof", 10, 0)
    (entry,) = (entry for entry in report["heard"] if entry["code"] == last["code"])
    symbol = round(last.pop("sample") / 62)
    assert entry == last | {"packets": 2, "symbol": symbol} and report["symbol"] >= symbol


def test_a_live_gateway_far_behind_says_what_it_gives_up(capfd):
    samples, sent = traffic(8, 1, 0.8, (10, 35), seed=1)
    # A file is read at once, which looks like a radio that is far ahead.
    flowgraph, block = gr.top_block(), dscdma.packet_gateway("gold5", live=True)
    flowgraph.connect(source(samples, repeat=True), blocks.head(8, 40 * len(samples)), block)
    run(flowgraph)
    assert "behind the radio: skipping" in "".join(capfd.readouterr())
    assert 40 <= block.result()["packets"] <= 40 * len(sent)


def test_refusals():
    with pytest.raises(ValueError, match="is a family"):
        dscdma.packet_receiver("gold5")
    with pytest.raises(ValueError, match="31, 63 or 127"):
        dscdma.packet_gateway("gps")
    with pytest.raises(ValueError, match="did you mean 'rank'"):
        dscdma.packet_gateway("gold5", rnak=3)


def test_a_head_behind_the_transmitter_ends_the_flowgraph():
    flowgraph, sender = gr.top_block(), dscdma.packet_transmitter("gold5:3", gap=0.1)
    flowgraph.connect(sender, blocks.head(8, 50_000), sink := blocks.vector_sink_c())
    sender.send(b"one")
    run(flowgraph)
    assert len(sink.data()) == 50_000
