import csv

import numpy as np
import pytest
from gnuradio import blocks, dscdma, gr
from scipy.special import ndtr
from support.flowgraphs import post, run, stored, tagged, through, wait_until
from support.signals import draw, noise, others, sinr_db

USERS = [{"name": "me"}, *others(1, 6, name="A", leave=1000), *others(1, 10, name="B", join=1505)]


@pytest.mark.parametrize("most", [None, 17])
def test_source_gives_the_model_and_tags_each_change(most):
    chips, tags = through(dscdma.cdma_source(USERS, symbols=2001, seed=3), width=31, most=most)
    assert np.array_equal(chips, draw(USERS, 2001, seed=3)[1])
    assert [
        (offset, value["event"], value["users"]) for offset, value in tagged(tags, "channel")
    ] == [
        (0, "", ["me", "A"]),
        (1000, "A leaves", ["me"]),
        (1505, "B joins", ["me", "B"]),
    ]


def test_users_come_and_go_by_message_and_by_setter():
    flowgraph, source, meter = (
        gr.top_block(),
        dscdma.cdma_source([{"name": "me"}]),
        dscdma.link_meter(),
    )
    flowgraph.connect(source, dscdma.krr_apsp_receiver(source.signature()), meter)
    flowgraph.start()
    for change, users, bound in [
        (lambda: None, ["me"], 15),
        (
            lambda: post(
                source, "command", {"add_user": {"name": "A", "amplitude": 0}, "snr_db": 10}
            ),
            ["me", "A"],
            10,
        ),
        (lambda: source.change_user("A", active=False), ["me"], 10),
        (lambda: post(source, "command", {"remove_user": "A", "snr_db": 5}), ["me"], 5),
        (lambda: source.set_snr_db(20), ["me"], 20),
    ]:
        change()
        expected = {"users": users, "bound_db": pytest.approx(bound)}
        wait_until(
            lambda expected=expected: any(
                expected == {key: row.get(key) for key in expected}
                for row in meter.stretches()[-1:]
            )
        )
    flowgraph.stop()
    flowgraph.wait()
    assert len(meter.stretches()) == 5


@pytest.mark.parametrize(
    "change, reason",
    [
        (lambda source: source.remove_user("me"), "cannot be removed"),
        (lambda source: source.remove_user("nobody"), "no user is named"),
        (lambda source: source.add_user("A"), "used twice"),
        (lambda source: source.change_user("A", delay=31), "delay.*0 to under 31"),
        (lambda source: source.set_users([{"code": "gold6"}]), "cannot change"),
    ],
)
def test_an_impossible_change_is_refused_and_changes_nothing(change, reason):
    source = dscdma.cdma_source(USERS, symbols=50)
    with pytest.raises(ValueError, match=reason):
        change(source)
    assert np.array_equal(through(source, width=31)[0], draw(USERS, 50)[1])


def test_lone_user_error_rate_is_q_of_root_snr():
    flowgraph, meter = gr.top_block(), dscdma.link_meter(window=300_000)
    source = dscdma.cdma_source([{"code": "gold5:3"}], snr_db=6, symbols=300_000)
    flowgraph.connect(source, dscdma.matched_filter_receiver("gold5:3"), meter)
    flowgraph.connect((source, 1), (meter, 1))
    run(flowgraph)
    result = meter.result()
    assert result["total_ber"] == pytest.approx(ndtr(-(10**0.3)), rel=0.04)
    assert [result[key] for key in ("sinr_db", "exact_sinr_db", "bound_db")] == pytest.approx(
        [6, 6, 6], abs=0.1
    )


def metered(most):
    flowgraph, source = gr.top_block(), dscdma.cdma_source(USERS, symbols=20_050)
    receiver, meter, store = (
        dscdma.cgrrf_receiver(source.signature()),
        dscdma.link_meter("x"),
        blocks.message_debug(),
    )
    for block in (source, receiver, meter) if most else ():
        block.set_max_noutput_items(most := most + 6)
    flowgraph.connect(source, receiver, meter)
    flowgraph.connect(receiver, sink := blocks.vector_sink_c())
    flowgraph.msg_connect(meter, "report", store, "store")
    run(flowgraph)
    return meter, stored(store), np.array(sink.data())


def test_meter_reports_stretches_and_events_however_the_stream_is_cut():
    meter, reports, soft = metered(None)
    assert [(row["start"], row["end"]) for row in meter.stretches()] == [
        (0, 1000),
        (1000, 1505),
        (1505, 20_050),
    ]
    assert [(r["symbol"], *r["events"][0]) for r in reports if r["events"]] == [
        (1100, 1000, "A leaves"),
        (1600, 1505, "B joins"),
    ]
    measured = sinr_db(soft[1505:], dscdma.training_symbols(0, 20_050)[1505:])
    assert [meter.stretches()[-1][key] for key in ("sinr_db", "exact_sinr_db")] == pytest.approx(
        [measured] * 2, abs=0.4
    )
    assert metered(31)[1] == reports


def test_meter_counts_windows_and_logs_them(tmp_path):
    sent = dscdma.training_symbols(9, 1000)
    soft = sent + 0.01 * noise(np.random.default_rng(0), 1000)
    soft[[5, 250, 251]] *= -1
    soft[600] = np.nan if sent[600].real > 0 else soft[600]
    meter = dscdma.link_meter("=x", interval=100, window=200, seed=9, csv_file=tmp_path / "log.csv")
    through(meter, soft, width=0, most=33)
    assert [200 * report["ber"] for report in meter.history()] == [2, 1, 2, 2, 0, 0, 0, 0, 0, 0]
    assert meter.result()["errors"] == 3 and meter.result()["sinr_db"] == pytest.approx(
        sinr_db(soft[800:], sent[800:]), abs=0.1
    )
    assert "bound_db" not in meter.result()
    rows = list(csv.DictReader((tmp_path / "log.csv").read_text().splitlines()))
    assert [(row["name"], float(row["total_ber"])) for row in rows[-1:]] == [
        ("'=x", 0.003)
    ] and len(rows) == 10
