"""Companion's own model of a flowgraph, in this process, with our blocks and a few stock ones."""

import inspect
from functools import cache
from pathlib import Path

import yaml
from gnuradio import gr
from gnuradio.grc.core.platform import Platform
from support.paths import ROOT

BLOCK_FILES = sorted((ROOT / "grc").glob("*.block.yml"))
_STOCK_BLOCKS = ("options", "variable", "blocks_throttle", "blocks_null_sink")


@cache
def _platform():
    settings = {"version": gr.version(), "version_parts": ("3", "10", "0"), "prefs": gr.prefs()}
    if "install_prefix" in inspect.signature(Platform.Config).parameters:  # conda-forge's builds
        settings["install_prefix"] = gr.prefix()
    platform = Platform(**settings)
    stock = {path.name: path for f in platform.config.block_paths for path in Path(f).glob("*.yml")}
    for name in ("stream", "message"):
        path = stock[f"{name}.domain.yml"]
        platform.load_domain_description(yaml.safe_load(path.read_text()), str(path))
    for path in [*(stock[f"{name}.block.yml"] for name in _STOCK_BLOCKS), *BLOCK_FILES]:
        description = yaml.safe_load(path.read_text())
        platform.blocks[description["id"]] = platform.new_block_class(**description)
    return platform


def grc_file(blocks, connections=(), kind="no_gui"):
    """What a .grc file would hold. `blocks` maps each name to its block id and fields."""
    state = {"coordinate": [0, 0], "rotation": 0, "state": "enabled"}
    return {
        "options": {"parameters": {"id": "made", "generate_options": kind}, "states": state},
        "blocks": [
            {"name": name, "id": key, "parameters": fields, "states": state}
            for name, (key, fields) in blocks.items()
        ],
        "connections": [list(wire) for wire in connections],
        "metadata": {"file_format": 1},
    }


def flowgraph(blocks, connections=(), kind="no_gui"):
    made = _platform().make_flow_graph()
    made.import_data(grc_file(blocks, connections, kind))
    revalidate(made)
    return made


def revalidate(graph):
    graph.rewrite()
    graph.validate()


def complaints(block):
    """What Companion shows in red, apart from ports that are not connected."""
    return [text for text in block.get_error_messages() if "not connected" not in text]


def generate(graph, folder):
    """The names that the generated file defines."""
    generator = _platform().Generator(graph, str(folder))
    generator.write()
    names = {"__name__": "made"}
    exec(Path(generator.file_path).read_text(), names)
    return names
