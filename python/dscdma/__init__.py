"""Adaptive DS-CDMA receivers for GNU Radio.

The names in `__all__` are the public interface; the submodules are private. Each name loads on
first use, so importing the package starts neither numba nor Qt.
"""

from importlib import import_module as _import_module
from sys import executable as _executable
from typing import Any as _Any

__version__ = "1.0.0"

_MODULE_OF = {
    "spreading_code": "dsp.codes",
    "code_family": "dsp.codes",
    "gold_codes": "dsp.codes",
    "KrrApsp": "dsp.filters.krr_apsp",
    "Cgrrf": "dsp.filters.cgrrf",
    "MatchedFilter": "dsp.filters.matched",
    "Nlms": "dsp.filters.nlms",
    "Rls": "dsp.filters.rls",
    "load_filter": "dsp.filters.catalog",
    "training_symbols": "dsp.sequences",
    "cdma_source": "blocks.source",
    "krr_apsp_receiver": "blocks.receivers",
    "cgrrf_receiver": "blocks.receivers",
    "matched_filter_receiver": "blocks.receivers",
    "nlms_receiver": "blocks.receivers",
    "rls_receiver": "blocks.receivers",
    "system_identifier": "blocks.identifier",
    "link_meter": "blocks.meter",
    "synchronizer": "blocks.synchronizer",
    "recording_source": "blocks.recording",
    "packet_transmitter": "blocks.packet_transmitter",
    "packet_receiver": "blocks.packet_receiver",
    "dashboard": "gui.dashboard",
    "radio_check": "blocks.radio_check",
    "read_recording": "formats.recordings",
    "stream_transmitter": "blocks.stream_transmitter",
    "stream_receiver": "blocks.stream_receiver",
    "excision": "blocks.excision",
    "acquire": "dsp.sync.acquisition",
    "packet_gateway": "blocks.gateway",
    "modulate_packets": "dsp.packets.arrays",
    "decode_packets": "dsp.packets.arrays",
    "spreader": "blocks.spreader",
    "scenario_source": "blocks.scenario_source",
    "interferers": "dsp.simulation.interferers",
    "monte_carlo": "experiments.monte_carlo",
}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> _Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    try:
        return getattr(_import_module(f".{_MODULE_OF[name]}", __name__), name)
    except ImportError as error:
        raise ImportError(
            f"dscdma.{name} cannot load under {_executable}: {error}. Use the Python that "
            "GNU Radio 3.10 was installed for (on Debian and Ubuntu, /usr/bin/python3), or a venv "
            "made from it with --system-site-packages. `dscdma doctor` gives the exact commands."
        ) from error


def __dir__() -> list[str]:
    return __all__
