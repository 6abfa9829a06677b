"""Adaptive DS-CDMA receivers for GNU Radio.

The names imported below are the public interface; the submodules are private. Editors and type
checkers read the imports as they stand. At run time each name loads on first use, so importing the
package starts neither numba nor Qt.
"""

import ast as _ast
import sys as _sys
from importlib import import_module as _import_module
from pathlib import Path as _Path
from typing import TYPE_CHECKING

__version__ = "1.3.0"

if TYPE_CHECKING:
    from .blocks.beamformer import beamformer as beamformer
    from .blocks.deframer import deframer as deframer
    from .blocks.excision import excision as excision
    from .blocks.framer import framer as framer
    from .blocks.gateway import packet_gateway as packet_gateway
    from .blocks.identifier import system_identifier as system_identifier
    from .blocks.live_changes import fixed_fields as fixed_fields
    from .blocks.meter import link_meter as link_meter
    from .blocks.packet_receiver import packet_receiver as packet_receiver
    from .blocks.packet_transmitter import packet_transmitter as packet_transmitter
    from .blocks.radio_check import radio_check as radio_check
    from .blocks.receivers import cgrrf_receiver as cgrrf_receiver
    from .blocks.receivers import custom_receiver as custom_receiver
    from .blocks.receivers import krr_apsp_receiver as krr_apsp_receiver
    from .blocks.receivers import matched_filter_receiver as matched_filter_receiver
    from .blocks.receivers import nlms_receiver as nlms_receiver
    from .blocks.receivers import rls_receiver as rls_receiver
    from .blocks.recording import recording_source as recording_source
    from .blocks.scenario_source import scenario_source as scenario_source
    from .blocks.source import cdma_source as cdma_source
    from .blocks.spreader import spreader as spreader
    from .blocks.stream_receiver import stream_receiver as stream_receiver
    from .blocks.stream_transmitter import stream_transmitter as stream_transmitter
    from .blocks.synchronizer import synchronizer as synchronizer
    from .blocks.wifi_receiver import wifi_receiver as wifi_receiver
    from .dsp.acquisition.survey import acquire as acquire
    from .dsp.codes import code_family as code_family
    from .dsp.codes import gold_codes as gold_codes
    from .dsp.codes import spreading_code as spreading_code
    from .dsp.filters.catalog import load_filter as load_filter
    from .dsp.filters.cgrrf import Cgrrf as Cgrrf
    from .dsp.filters.krr_apsp import KrrApsp as KrrApsp
    from .dsp.filters.lms import Lms as Lms
    from .dsp.filters.matched import MatchedFilter as MatchedFilter
    from .dsp.filters.nlms import Nlms as Nlms
    from .dsp.filters.rls import Rls as Rls
    from .dsp.gateway.arrays import decode_packets as decode_packets
    from .dsp.gateway.arrays import modulate_packets as modulate_packets
    from .dsp.sequences import training_symbols as training_symbols
    from .dsp.simulation.interferers import interferers as interferers
    from .experiments.draw import draw as draw
    from .experiments.monte_carlo import monte_carlo as monte_carlo
    from .formats.recordings import read_recording as read_recording
    from .gui.dashboard import dashboard as dashboard
else:
    _MODULE_OF = {
        alias.name: node.module
        for node in _ast.walk(_ast.parse(_Path(__file__).read_bytes()))
        if isinstance(node, _ast.ImportFrom) and node.level
        for alias in node.names
    }
    __all__ = sorted(_MODULE_OF)

    def __getattr__(name: str) -> object:
        if name not in _MODULE_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        try:
            return getattr(_import_module(f".{_MODULE_OF[name]}", __name__), name)
        except ImportError as error:
            raise ImportError(
                f"dscdma.{name} cannot load under {_sys.executable}: {error}. Use the Python "
                "that GNU Radio 3.10 was installed for (on Debian and Ubuntu, /usr/bin/python3), "
                "or a venv made from it with --system-site-packages. `dscdma doctor` gives the "
                "exact commands."
            ) from error

    def __dir__() -> list[str]:
        return __all__
