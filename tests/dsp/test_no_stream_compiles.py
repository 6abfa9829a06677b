"""A kernel that is first needed in mid-stream would stall a radio for seconds."""

import numpy as np
import pytest
from gnuradio.dscdma.benchmarks import packets, wifi
from support.air import in_noise, stream
from support.commands import python

PROGRAM = """
import gc, sys
import numpy as np
from gnuradio.dscdma.dsp.frontend.waveform import waveform_for
from gnuradio.dscdma.dsp.gateway.engine import Gateway
from gnuradio.dscdma.dsp.tracking.stream import StreamReceiver
from gnuradio.dscdma.dsp.tracking.synchronizer import Synchronizer
from gnuradio.dscdma.dsp.wifi.receiver import WifiReceiver
from numba.core.dispatcher import Dispatcher

def compiled():
    kernels = [each for each in gc.get_objects() if isinstance(each, Dispatcher)]
    return {{(each.py_func.__qualname__, str(own)) for each in kernels for own in each.signatures}}

samples, engine = np.load(sys.argv[1]), {engine}
before = compiled()
assert list(engine.stream([samples])) and engine.has_found_signal
print(*sorted(compiled() - before), sep="\\n")
"""


def packets_in_trouble():
    jammed = packets._back_to_back(True, 2, 0, "2 MHz sweep every 1 ms")
    cases = packets._crowd(12, 2, 0.9, (12, 35), 100), packets._back_to_back(True, 2, 3), jammed
    return np.concatenate([samples for samples, _ in cases])


def one_stream():
    return in_noise(stream(), 15)


ENGINES = {
    "Gateway('gold5')": packets_in_trouble,
    "StreamReceiver('gold5:3')": one_stream,
    "Synchronizer('gold5:3', waveform_for('gold5:3', 2e6))": one_stream,
    "WifiReceiver(20e6)": lambda: wifi._traffic(2),
}


@pytest.mark.parametrize("engine", ENGINES)
def test_a_live_engine_has_all_its_kernels_before_the_first_sample(engine, tmp_path):
    np.save(path := tmp_path / "samples.npy", ENGINES[engine]())
    assert not python(PROGRAM.format(engine=engine), path).stdout.strip()
