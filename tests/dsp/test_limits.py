"""Each limit that the manual gives is allowed, and the next value is refused."""

from functools import partial

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.dsp.acquisition.correlator import Correlator
from gnuradio.dscdma.dsp.filters.window import Window
from gnuradio.dscdma.dsp.frontend.downconverter import checked_offset
from gnuradio.dscdma.dsp.frontend.stream_sender import StreamSender
from gnuradio.dscdma.dsp.frontend.waveform import waveform_for
from gnuradio.dscdma.dsp.gateway.engine import Gateway
from gnuradio.dscdma.dsp.metering.statistics import LinkStatistics
from gnuradio.dscdma.dsp.packets.frame import FrameFormat
from gnuradio.dscdma.dsp.packets.modulator import Modulator
from gnuradio.dscdma.dsp.simulation.study import parse_study
from gnuradio.dscdma.dsp.tracking.stream import StreamReceiver, checked_stream_code
from gnuradio.dscdma.dsp.tracking.synchronizer import Synchronizer

CODE = "gold5:3"
WAVEFORM = waveform_for(CODE, 2e6)


def study(**keys):
    return parse_study({"users": [{}], "receivers": [{}]} | keys)


def user(**keys):
    return study(users=[{"code": "random31"} | keys])


def jammer(**keys):
    return study(jammers=[keys])


def code(family, size=""):
    return lambda value: dscdma.spreading_code(f"{family}{size or value}:{value if size else 1}")


def takes(function, *arguments, **settings):
    """A maker of cases for one keyword of `function`."""
    return lambda key: lambda value: function(*arguments, **settings | {key: value})


filter_option, waveform = takes(dscdma.KrrApsp, CODE), takes(waveform_for, CODE, sample_rate=2e6)
top, of_user, of_jammer = takes(study), takes(user), takes(jammer)
of_group, blind = takes(dscdma.interferers, count=1), takes(Synchronizer, CODE, WAVEFORM)
search = takes(Correlator, WAVEFORM, max_offset=0, false_alarm=1e-6, dwell=None)

# What takes the value, then the lowest and the highest. A float's next value is 1 % further.
LIMITS = {
    "symbols": (top("symbols"), 1, 10**10),
    "warmup": (top("warmup"), 0, 1999),
    "snr_db": (top("snr_db"), -60.0, None),
    "antennas": (top("antennas"), 1, 16),
    "seed": (top("seed"), 0, 2**32 - 1),
    "pilots": (top("pilots"), 2, 64),
    "receivers": (lambda n: study(receivers=[{"name": f"r{k}"} for k in range(n)]), None, 16),
    "users": (of_user("count"), 1, 256),
    "jammers": (of_jammer("count"), 1, 16),
    "amplitude": (of_user("amplitude"), None, 1e6),
    "doppler": (of_user("doppler"), 0.0, 0.5),
    "direction": (of_user("direction"), -90.0, 90.0),
    "phase": (of_user("phase"), -1e3, 1e3),
    "shadowing_db": (of_user("shadowing_db"), 0.0, 20.0),
    "frequency_offset": (of_user("frequency_offset"), -16.0, 16.0),
    "delay": (of_user("delay"), 0, 30),
    "leave": (lambda symbol: user(join=5, leave=symbol), 6, None),
    "paths": (lambda count: user(multipath=[1] * count), 1, 128),
    "fading paths": (lambda count: user(count=count, multipath=[1] * 8, doppler=0.1), 1, 128),
    "frequency": (of_jammer("frequency"), -0.5, 0.5),
    "sweep": (of_jammer("sweep"), -1.0, 1.0),
    "duty": (of_jammer("duty"), None, 1.0),
    "period": (of_jammer("period"), 2, 10**9),
    "bandwidth": (of_jammer("bandwidth"), 0.01, 1.0),
    "a group": (of_group("count"), 0, 255),
    "its power": (of_group("power_db"), -120.0, 120.0),
    "its leave": (lambda symbol: dscdma.interferers(1, join=5, leave=symbol), 6, None),
    "chips": (lambda count: dscdma.MatchedFilter(np.full(count, 0.5)), 1, 4095),
    "random codes": (code("random"), 1, 4095),
    "Zadoff-Chu codes": (code("zc"), 2, 4095),
    "m-sequences": (lambda degree: dscdma.spreading_code(f"mseq{degree}:0"), 2, 12),
    "Walsh codes": (code("walsh"), 1, 11),
    "Gold codes": (code("gold"), None, 11),
    "Kasami codes": (code("kasami"), 4, 12),
    "a Gold family": (code("gold", 11), 0, 2048),
    "a Kasami family": (code("kasami", 12), 0, 63),
    "a Walsh family": (code("walsh", 4), 0, 15),
    "a random family": (code("random", 3), 0, 10**9 - 1),
    "taps": (lambda margin: Window.checked(32, 16, margin), 0, 112),
    "rank": (filter_option("rank"), 1, 256),
    "projections": (filter_option("projections"), 1, 256),
    "order": (filter_option("order"), 1, 64),
    "step": (filter_option("step"), 0.0, 2.0),
    "refresh": (filter_option("refresh"), 1, 10**9),
    "forgetting": (filter_option("forgetting"), None, 1.0),
    "samples a chip": (waveform("sample_rate"), 1.8e6, 1e9),
    "samples a symbol": (partial(waveform_for, "random2500:1"), None, 1e8),
    "rolloff": (waveform("rolloff"), 0.1, 1.0),
    "intermediate_frequency": (waveform("intermediate_frequency"), -1e6, 1e6),
    "max_offset": (search("max_offset"), 0.0, 25e4),
    "a packet link's": (partial(checked_offset, waveform_for(CODE, 4e6)), 0.0, 1.25e6),
    "a slow packet link's": (partial(checked_offset, waveform_for(CODE, 2e6, 1e4)), 0.0, 4e4),
    "false_alarm": (search("false_alarm"), 1e-15, 0.1),
    "dwell": (search("dwell"), 5, 1000),
    "loop_bandwidth": (blind("loop_bandwidth"), 1e-4, 0.1),
    "report_interval": (blind("report_interval"), 1, 10**9),
    "chips for the air": (lambda count: checked_stream_code(f"random{count}:1"), 7, 127),
    "scale": (partial(StreamSender, 31, 2e6, 1e6), None, 1e9),
    "payload": (lambda count: FrameFormat(CODE).encode(bytes(count)), None, 1500),
    "gap": (Modulator(dscdma.spreading_code(CODE)).gap_samples, 0.0, 60.0),
    "a meter's interval": (lambda interval: LinkStatistics("", interval, 1), 1, 10**6),
    "its window": (partial(LinkStatistics, "", 3), 1, 30_000),
}


@pytest.mark.parametrize("take, lowest, highest", LIMITS.values(), ids=LIMITS)
def test_a_limit_is_allowed_and_nothing_beyond_it(take, lowest, highest):
    for limit, outwards in ((lowest, -1), (highest, 1)):
        if limit is not None:
            take(limit)
            with pytest.raises(ValueError):
                take(limit + outwards * (1 if isinstance(limit, int) else abs(limit) / 100 or 0.01))


@pytest.mark.parametrize("code, symbols", [(CODE, 128), ("gold7:3", 512)])
def test_no_packet_is_shorter_than_the_shortest_burst(code, symbols):
    burst = dscdma.modulate_packets([b""], code, 3e6, chip_rate=0.6e6)
    period, gateway = 5 * len(dscdma.spreading_code(code)), Gateway(code, 3e6, chip_rate=0.6e6)
    assert symbols * period < len(burst) - 2 * period < gateway.shortest_burst <= len(burst)


@pytest.mark.parametrize(
    "chip_rate, stream, packets", [(1e6, 5e4, 5e4), (1e5, 5e3, 2e4), (8e3, 400, 8e3)]
)
def test_the_usual_search_is_the_manuals(chip_rate, stream, packets):
    assert StreamReceiver(CODE, 2e6, chip_rate=chip_rate).max_offset == pytest.approx(stream)
    assert Gateway(CODE, 2e6, chip_rate=chip_rate).max_offset == pytest.approx(packets)
