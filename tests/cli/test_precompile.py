"""What is compiled ahead is all that a program needs."""

from support.commands import python

PROGRAM = """
import gc, pkgutil
from importlib import import_module
import numpy as np
from gnuradio import dscdma
from gnuradio.dscdma import dsp
from gnuradio.dscdma.cli.precompile import STEPS
from gnuradio.dscdma.dsp.filters.catalog import LINEUP, make_filter
from numba.core.dispatcher import Dispatcher

for module in pkgutil.walk_packages(dsp.__path__, dsp.__name__ + "."):
    import_module(module.name)
kernels = [each for each in gc.get_objects() if isinstance(each, Dispatcher)]
kernels = [each for each in kernels if not each.targetoptions.get("no_cpython_wrapper")]
kernels = {f"{k.py_func.__module__}.{k.py_func.__qualname__}": k for k in kernels}
kernels = {name: each for name, each in kernels.items() if "dscdma" in name}
assert len(kernels) > 20

for step in STEPS.values():
    step()
variants = {name: len(each.signatures) for name, each in kernels.items()}
print(*(f"{name} is left out" for name, count in variants.items() if not count))

for algorithm, options in LINEUP.values():
    for other in {"dtype": "float32"}, {"widely_linear": True}, {"modulation": "qpsk"}:
        make_filter(algorithm, "gps:1", **options, **other).trace(np.ones((3, 1023)))
users = [{"code": "gold5:3", "doppler": 1e-3, "multipath": [1, 0.5j]}, {"code": "gold5:4"}]
dscdma.monte_carlo({"users": users, "jammers": [{}], "symbols": 100}, 1)
sent = dscdma.modulate_packets([b"slow"], "gold6:1", 48e3, chip_rate=8e3, fec=True)
assert dscdma.decode_packets(sent, "gold6:1", 48e3, chip_rate=8e3)
dscdma.acquire(np.random.default_rng(0).normal(size=50_000), "gps:1", 4e6)
dscdma.synchronizer("gps:1", 4.1e6, intermediate_frequency=1e6)
dscdma.excision("gold5:3", 5e6)
grown = (name for name, each in kernels.items() if len(each.signatures) > variants[name])
print(*(f"{name} has a new variant" for name in grown))
"""


def test_no_kernel_and_no_variant_of_one_is_left_out():
    assert not python(PROGRAM).stdout.strip(), "add a step to cli/precompile.py"


def test_the_workers_fill_the_cache_and_say_once_what_they_cannot_save(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("""
from pathlib import Path
write = Path.write_bytes
Path.write_bytes = lambda path, data: write(path / "no" if "apply" in path.name else path, data)
""")
    program = """
from gnuradio.dscdma.cli import precompile
for step in precompile.STEPS.keys() - {"NLMS", "RLS"}:
    del precompile.STEPS[step]
precompile.precompile()
"""
    env = {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": str(tmp_path)}
    said = python(program, env=env).stderr
    assert said.count("compiling") == said.count("cannot be saved") == 1
    assert list(tmp_path.rglob("*.run_*.nbc"))
