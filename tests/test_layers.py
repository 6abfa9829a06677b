"""Imports point one way, as docs/reference/architecture.md draws them."""

import ast
from graphlib import TopologicalSorter

import pytest
from support.paths import ROOT

PACKAGE = ROOT / "python/dscdma"
QT = {"PyQt5", "pyqtgraph"}
# Each may import those before it. A name stands for a file or a folder.
LAYERS = [
    *("errors", "text", "defaults", "checks", "resources", "palette", "formats"),
    *("dsp.units", "dsp.constellation", "dsp.code_generators", "dsp.codes"),
    *("dsp.sequences", "dsp.signalling"),
    *("dsp.kernels", "dsp.workers", "dsp.detectors", "dsp.filters", "dsp.metering", "dsp.frontend"),
    *(
        "dsp.estimation",
        "dsp.simulation",
        "dsp.acquisition",
        "dsp.tracking",
        "dsp.packets",
        "dsp.gateway",
    ),
    *("dsp.wifi", "dsp.diagnosis", "advice", "blocks", "gui", "experiments", "benchmarks", "cli"),
]
OUTSIDE = {"formats": QT, "dsp": QT | {"gnuradio", "pmt"}, "blocks": QT, "experiments": QT}


def name_of(path):
    return ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__")


PATHS = {name_of(path): path for path in PACKAGE.rglob("*.py") if name_of(path) != "__init__"}


def imports_of(module):
    """Our modules, and the top names of all others. Imports inside functions count too."""
    folder = PATHS[module].relative_to(PACKAGE).parts[:-1]
    for node in ast.walk(ast.parse(PATHS[module].read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]
        elif isinstance(node, ast.ImportFrom):
            base = [*folder[: len(folder) - node.level + 1], *filter(None, [node.module])]
            for alias in node.names:
                inner = ".".join([*base, alias.name])
                yield inner if inner in PATHS else ".".join(base)


def layer_of(module):
    (place,) = (k for k, name in enumerate(LAYERS) if f"{module}.".startswith(f"{name}."))
    return place


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_those_beneath_it(layer):
    modules = [module for module in PATHS if f"{module}.".startswith(f"{layer}.")]
    assert modules
    for module in modules:
        imported = set(imports_of(module))
        assert not imported & OUTSIDE.get(layer.partition(".")[0], set()), module
        above = [name for name in imported & PATHS.keys() if layer_of(name) > layer_of(module)]
        assert not above, module


def test_every_module_is_in_a_layer_and_none_is_in_a_circle():
    graph = {module: set(imports_of(module)) & PATHS.keys() for module in PATHS.keys() - {"dsp"}}
    assert all(layer_of(module) >= 0 for module in TopologicalSorter(graph).static_order())
