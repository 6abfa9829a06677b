"""The physical layer's bits against the standard's example and GNU Radio, and fuzzed parsers."""

import binascii
import struct

import numpy as np
import pytest
from gnuradio import blocks, digital, gr
from gnuradio.dscdma.dsp.wifi import mac, plcp
from hypothesis import given
from hypothesis import strategies as st
from support.flowgraphs import run
from support.wifi import ACCESS_POINT, beacon


def test_the_header_of_the_standards_example():
    """192 µs at 1 Mbit/s, first bit on the left."""
    bits = np.array(list("010100000000000000000011000000000101101101010111"), np.uint8)
    assert plcp.parse_header(bits) == plcp.PlcpHeader(1, 192)
    assert np.array_equal(plcp.PlcpHeader(1, 192).to_bits(), bits)
    assert not any(plcp.parse_header(bits ^ wrong) for wrong in np.eye(48, dtype=np.uint8))


@pytest.mark.parametrize(
    "preamble, bits",
    [(plcp.LONG, "1" * 128 + "0000010111001111"), (plcp.SHORT, "0" * 56 + "1111001110100000")],
    ids=["long", "short"],
)
def test_the_preambles_are_the_standards(preamble, bits):
    """First bit on the left. The short delimiter is the long one backwards."""
    assert "".join(map(str, preamble.bits)) == bits


def test_gnu_radios_descrambler_undoes_our_scrambler():
    bits = np.random.default_rng(0).integers(0, 2, 300).astype(np.uint8)
    sent, flowgraph, sink = plcp.scramble(bits, 0x55), gr.top_block(), blocks.vector_sink_b()
    flowgraph.connect(
        blocks.vector_source_b(sent.tolist()), digital.descrambler_bb(0x9, 0, 6), sink
    )
    run(flowgraph)
    assert np.array_equal(sink.data()[7:], bits[7:])
    assert np.array_equal(plcp.descramble(sent)[7:], bits[7:])


@pytest.mark.parametrize("preamble, stuck", [(plcp.LONG, 127), (plcp.SHORT, 0)])
def test_every_seed_starts_the_same_sync_elsewhere(preamble, stuck):
    turns = np.diff(np.tile(preamble.sync_sequence, 2)) != 0
    for seed in set(range(128)) - {stuck}:
        assert plcp.scramble(preamble.bits[:56], seed).tobytes() in turns.tobytes()


def test_channel_frequencies():
    assert [plcp.channel_frequency(n) / 1e6 for n in (1, 6, 13, 14)] == [2412, 2437, 2472, 2484]


@given(
    st.sampled_from([10, 20, 55, 110]) | st.integers(0, 255),
    st.integers(0, 255),
    st.integers(0, 65535),
)
def test_any_header_with_a_good_crc_is_refused_or_bounded(signal, service, length):
    fields = plcp.bits_of(struct.pack("<BBH", signal, service, length))
    crc = binascii.crc_hqx(np.packbits(fields).tobytes(), 0xFFFF) ^ 0xFFFF
    header = plcp.parse_header(np.r_[fields, np.array(list(f"{crc:016b}"), np.uint8)])
    size = length * signal / 80
    if signal in (10, 20):
        assert bool(header) == (size.is_integer() and 14 <= size <= 4095)
    if header:
        assert header == plcp.PlcpHeader(signal / 10, length) and 14 <= size < 4097


@given(st.binary(max_size=250), st.sampled_from([plcp.LONG, plcp.SHORT]), st.integers(0, 72))
def test_a_preamble_before_any_symbols_or_none_gives_no_error(rest, preamble, missing):
    start = plcp.turns_of(plcp.scramble(preamble.bits, preamble.seed), 1)[missing:]
    found = plcp.find_header(np.r_[start, np.frombuffer(rest, np.int8)].astype(int), preamble)
    assert found is None or found[0] + preamble.header_symbols <= len(start) + len(rest)


@given(st.binary(max_size=32))
def test_any_name_comes_out_as_harmless_text_that_says_what_was_sent(name):
    summary = mac.summarize(beacon(name))
    assert summary[:3] == ("beacon", "ff:ff:ff:ff:ff:ff", ACCESS_POINT)
    assert summary.ssid.isprintable() and '"' not in summary.ssid
    assert summary.ssid.encode().decode("unicode_escape").encode("latin-1") == name


@given(st.sampled_from([b"", b"\x80", b"\x50", b"\x40", beacon(b"")[:36]]), st.binary(max_size=90))
def test_any_bytes_are_summarized(start, rest):
    summary = mac.summarize(start + rest)
    assert summary.kind and all(field is None or field.isprintable() for field in summary)
    assert all(address is None or len(address) == 17 for address in summary[1:3])


def test_summaries():
    whole = beacon("Café \u202e\x1b".encode() + b"\xff")
    assert mac.summarize(whole).ssid == r"Café \xe2\x80\xae\x1b\xff"
    assert mac.summarize(whole[:44]).ssid is None and mac.summarize(beacon(bytes(33))).ssid is None
    later = beacon(b"net")[:36] + b"\x03\x01\x06" + beacon(b"net")[36:]
    with_ht_control = b"\x80\x80" + bytes(4) + beacon(b"net")[2:]
    assert mac.summarize(later).ssid == mac.summarize(with_ht_control).ssid == "net"
    ack = mac.with_fcs(b"\xd4\0\0\0" + bytes(range(6)))
    assert mac.summarize(ack) == ("ACK", "00:01:02:03:04:05", None, None)


def test_every_type_and_subtype_has_the_standards_name():
    management = {0: "association request", 1: "association response", 4: "probe request"}
    management |= {5: "probe response", 8: "beacon", 10: "disassociation", 11: "authentication"}
    management |= {12: "deauthentication", 13: "action"}
    named = {"management": management, "control": {11: "RTS", 12: "CTS", 13: "ACK"}}
    for number, kind in enumerate(["management", "control", "data", "extension"]):
        for subtype in range(16):
            frame = mac.with_fcs(bytes([subtype << 4 | number << 2]) + bytes(23))
            assert mac.summarize(frame).kind == named.get(kind, {}).get(subtype, kind)


@pytest.mark.parametrize("subtype, fixed_bytes", [(4, 0), (5, 12), (8, 12)])
def test_the_name_follows_the_fixed_fields_of_each_kind(subtype, fixed_bytes):
    frame = bytes([subtype << 4]) + bytes(23 + fixed_bytes) + b"\0\3net"
    assert mac.summarize(mac.with_fcs(frame)).ssid == "net"


def test_the_channels_frequencies():
    megahertz = [plcp.channel_frequency(channel) / 1e6 for channel in (1, 6, 13, 14)]
    assert megahertz == [2412, 2437, 2472, 2484]
