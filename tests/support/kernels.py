from gnuradio.dscdma.dsp.kernels import jit
from numba.core.caching import NullCache


def kernel(function):
    """Compiled in each run. The cache follows only relative imports, so a test's own kernel would
    go on running the helpers as they were before a change."""
    compiled = jit.kernel(function)
    compiled._cache = NullCache()
    return compiled
