"""What the dashboard keeps and says, without Qt."""

import csv
from math import isnan

import pytest
from gnuradio import dscdma, gr
from gnuradio.dscdma.experiments import plotting
from gnuradio.dscdma.gui import wording
from gnuradio.dscdma.gui.events import merge_events
from gnuradio.dscdma.gui.export import write_csv
from gnuradio.dscdma.gui.traces import MOST_EVENTS, Traces
from gnuradio.dscdma.palette import Palette
from support.flowgraphs import run, wait_until

REPORT = {"name": "x", "symbol": 1, "window": 100, "ber": 0.0, "sinr_db": 9.0}
PACKET = {"name": "x", "symbol": 1, "packets": 1, "failed": 0, "per": 0.0, "window": 1}


def points_of(traces):
    return {label: trace.points for label, trace in traces.snapshot().traces.items()}


def state_at(now, *timed_reports):
    times = iter(time for time, _ in timed_reports)
    traces = Traces(50, lambda: next(times))
    for _, report in timed_reports:
        traces.add(report)
    (trace,) = traces.snapshot().traces.values()
    return wording.state(trace, now)


def test_memory_is_bounded():
    traces = Traces(50)
    for k in range(1000):
        traces.add(REPORT | {"symbol": k, "events": [(k, "joins")]})
    assert len(points_of(traces)["x"]) == 50 and len(traces.snapshot().events) == MOST_EVENTS
    with pytest.raises(ValueError, match="at most 16"):
        for k in range(20):
            traces.add(REPORT | {"name": str(k)})


def test_meters_of_one_name_keep_their_own_traces():
    traces = Traces(50)
    for k in range(10):
        traces.add(REPORT | {"meter": 8, "symbol": 500 + k})
        traces.add(REPORT | {"meter": 7, "symbol": k})
    ends = {label: (len(points), points[-1].symbol) for label, points in points_of(traces).items()}
    assert ends == {"x": (10, 9), "x (2)": (10, 509)}


@pytest.mark.parametrize("key", ["symbol", "packets"])
def test_senders_that_cannot_be_told_apart_are_named_as_that(key):
    reports = [(0, PACKET | {key: count}) for count in (50, 1, 51, 2, 52, 3)]
    assert state_at(0, *reports) == (
        "several blocks report under this name; give each its own",
        False,
    )


@pytest.mark.parametrize(
    "now, reports, text, is_current",
    [
        (1, [(0, REPORT)], "reporting", True),
        (12, [(0, REPORT | {"locked": True})], "last report 12 s ago", False),
        (0, [(0, REPORT | {"locked": False})], "not found", False),
        (1, [(0, REPORT | {"locked": True}), (1, REPORT | {"locked": False})], "no lock", False),
        (0, [(0, {"symbol": 0, "locked": True, "frequency_hz": 648})], "locked, +648 Hz", True),
        (1, [(0, PACKET)], "last packet just now, 1 good, 0 failed", True),
        (600, [(0, PACKET)], "last packet 10 min ago, 1 good, 0 failed", False),
        (
            9,
            [(0, PACKET), (9, PACKET | {"failed": 1})],
            "last packet 9 s ago, 1 good, 1 failed",
            False,
        ),
        (0, [(0, PACKET | {"packets": 0, "locked": False})], "not found", False),
        (0, [(0, REPORT | {"warning": "inverted"})], "inverted", False),
        (0, [(0, PACKET | {"packets": 0})], "no good packet yet, 0 good, 0 failed", False),
    ],
)
def test_state(now, reports, text, is_current):
    assert state_at(now, *reports) == (text, is_current)


def test_the_dashboard_outlives_each_sender_and_names_it_after_its_receiver():
    flowgraph, board = gr.top_block(), dscdma.dashboard()
    for make, symbols in ((dscdma.nlms_receiver, 300), (dscdma.matched_filter_receiver, None)):
        source = dscdma.scenario_source(symbols=symbols, symbol_rate=20_000)
        flowgraph.connect(source, make("gold5:3"), meter := dscdma.link_meter())
        flowgraph.msg_connect(meter, "report", board, "report")

    def states():
        traces = board._traces.snapshot().traces
        return {label: wording.state(trace, trace.reported_at) for label, trace in traces.items()}

    flowgraph.start()
    try:
        wait_until(lambda: states().get("NLMS") == ("ended", True))
        later = meter.result()["symbol"] + 2000
        wait_until(lambda: any(p[-1].symbol > later for p in points_of(board._traces).values()))
        assert states()["matched filter"] == ("reporting", True)
    finally:
        flowgraph.stop()
        flowgraph.wait()
    assert states()["matched filter"] == ("ended", True)


def test_every_run_ends_with_every_senders_last_report():
    flowgraph, board = gr.top_block(), dscdma.dashboard()
    for symbols in (100, 3000, 9000):
        source, meter = dscdma.cdma_source(symbols=symbols), dscdma.link_meter(str(symbols))
        flowgraph.connect(source, dscdma.nlms_receiver("gold5:3"), meter)
        flowgraph.msg_connect(meter, "report", board, "report")
    for _ in range(3):
        run(flowgraph)
        counts = {label: len(points) for label, points in points_of(board._traces).items()}
        assert counts == {"100": 1, "3000": 30, "9000": 90}


def test_per_is_not_called_a_packet_error_rate():
    traces = Traces(50)
    traces.add(PACKET | {"per": 0.1, "window": 50})
    assert wording.error_rate(points_of(traces)["x"][0]) == "CRC failed in 10% of 50 detected"


@pytest.mark.parametrize("change", [{"locked": False}, {"window": 0}])
def test_no_rate_is_kept_where_no_symbol_was_counted(change):
    traces = Traces(50)
    traces.add(REPORT | change)
    assert isnan(points_of(traces)["x"][0].ber)


@pytest.mark.parametrize(
    "change", [{"symbol": -1}, {"ber": "low"}, {"events": 3}, {"powers": [1]}, {"name": ""}]
)
def test_a_bad_report_changes_nothing(change):
    traces = Traces(50)
    with pytest.raises(ValueError, match=next(iter(change))):
        traces.add(REPORT | change)
    assert not points_of(traces)


@pytest.mark.parametrize("limits", [(5, 5), (1,), 3, (0, float("nan"))])
def test_a_bad_range_is_refused(limits):
    with pytest.raises(ValueError, match="sinr_range"):
        dscdma.dashboard(sinr_range=limits)


def test_near_events_merge_and_one_seen_by_several_meters_counts_once():
    events = [(100, "change"), (103, "change"), (900, "A joins"), (920, "B joins")]
    assert [(group.first, group.last, *group.labels()) for group in merge_events(events, 50)] == [
        (100, 103, "change", "change"),
        (900, 920, "A joins, B joins", "B joins and 1 more"),
    ]


def test_export_names_its_columns(tmp_path):
    traces = Traces(50)
    traces.add(REPORT | {"ber": 0.25, "events": [(7, "A joins")]})
    write_csv(traces.snapshot(), tmp_path / "out.csv")
    rows = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    assert [{key: cell for key, cell in row.items() if cell} for row in rows] == [
        {"name": "x", "symbol": "1", "sinr_db": "9", "ber": "0.25", "window": "100"},
        {"symbol": "7", "event": "A joins"},
    ]


def test_a_receiver_has_one_colour_in_every_plot(tmp_path):
    names = ["KRR-APSP robust", "KRR-APSP paper", "CGRRF", "RLS", "NLMS", "matched filter", "mine"]
    alone = {name: Palette().colour(name) for name in names}
    assert len(set(alone.values())) == len(names)
    assert Palette().colour("krr_apsp") == alone["KRR-APSP robust"]
    with plotting.figure(tmp_path / "plot.png", "") as (axes,):
        assert {name: axes.plot([0], label=name)[0].get_color() for name in names[::-1]} == alone
        assert axes.plot([0], label="CGRRF, rank 8")[0].get_color() not in alone.values()
