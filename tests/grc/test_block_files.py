"""The conventions that every file in grc/ follows."""

import ast
import inspect
import re

import numpy as np
import pytest
import yaml
from gnuradio import dscdma, gr
from gnuradio.dscdma.dsp.filters import paper
from gnuradio.dscdma.dsp.filters.robust.options import defaults
from support.block_files import BLOCK_FILES, complaints, flowgraph, generate, revalidate
from support.paths import EXAMPLES, STORED

FILES = {path.name.split(".")[0]: yaml.safe_load(path.read_text()) for path in BLOCK_FILES}
# Fields without which a block is not valid.
NEEDED = {
    "dscdma_custom_receiver": {
        "algorithm": "type('Mine', (), dict(__init__=lambda *_: None, process=print))"
    },
    "dscdma_recording_source": {
        "path": str(STORED / "frames_v1.ci8"),
        "sample_format": "ci8",
        "sample_rate": "2e6",
    },
    "dscdma_wifi_receiver": {"sample_rate": "20e6"},
}
# What a field may be tried with. Files are not: Companion cannot know where the flowgraph will run.
TRIED = {
    "int": ["", "0", "-1", "2**60"],
    "real": ["", "0", "-1", "1e31"],
    "bool": ["", "5"],
    "string": ["", "gold8:3", "gold5:40", "gold5", "gps:1", "[0, 0]"],
    "raw": ["", "0", "2.5", "'x'", "1, 2", "[]", "dict(rank=0)", "[dict(delay=-1)]"],
}
# What is right for these depends on the file, or on the user's class.
NOT_TRIED = {
    "dscdma_recording_source": {"sample_format", "sample_rate", "channel"},
    "dscdma_custom_receiver": {"freeze"},
}
# These cannot be built without a radio, so the radio examples' tests run them.
NEED_A_RADIO = {"dscdma_radio_check"}
CODE_FIELDS = [
    (key, field["id"])
    for key, file in FILES.items()
    for field in file["parameters"]
    if field.get("label") == "Code"
]
CODE_KEYS = {"code", "codes", "signature"}  # text, which has a test of its own
EVERY_FAMILY = """gold11:3 mseq12:0 walsh4:3 kasami6:1 zc31:3 random100:7 barker:11 gps:26 sbas:120
qzss:194 glonass:-3"""
every_block = pytest.mark.parametrize("key", FILES)


def alone(key, variables=None, **fields):
    blocks = {name: ("variable", {"value": value}) for name, value in (variables or {}).items()}
    blocks |= {"radio": ("blocks_null_sink", {})} if key in NEED_A_RADIO else {}
    kind = "qt_gui" if "need_qt_gui" in FILES[key]["flags"] else "no_gui"
    graph = flowgraph(blocks | {"it": (key, NEEDED.get(key, {}) | fields)}, kind=kind)
    return graph, graph.get_block("it")


def build(block):
    """Only the first statement: what may follow places a widget."""
    (statement, *_) = ast.parse(block.templates.render("make")).body
    return eval(ast.unparse(statement), dict(block.parent_flowgraph.namespace))


def assert_ports_fit(block, built):
    sides = (block.sinks, built.input_signature()), (block.sources, built.output_signature())
    for ports, signature in sides:
        sizes = [port.item_size for port in ports if port.domain == "stream"]
        assert sizes == [signature.sizeof_stream_item(place) for place in range(len(sizes))]


def followable(key):
    """The fields that a variable can feed, with their defaults."""
    return {
        field["id"]: NEEDED.get(key, {})
        .get(field["id"], field["default"])
        .replace("samp_rate", "2e6")
        for field in FILES[key]["parameters"]
        if field["dtype"] in ("int", "real", "bool", "raw")
    }


@every_block
def test_it_is_documented_and_each_assert_starts_with_advice(key):
    assert "Parameters" in FILES[key]["documentation"]
    assert key.removeprefix("dscdma_") in dscdma.__all__
    assert FILES[key]["asserts"]
    for text in FILES[key]["asserts"]:
        assert re.match(r"\$\{ '[^']+ [^']+' and ", text), text


@every_block
def test_it_offers_every_argument(key):
    arguments = inspect.signature(getattr(dscdma, key.removeprefix("dscdma_"))).parameters
    missing = {
        name
        for name, argument in arguments.items()
        if argument.kind is argument.KEYWORD_ONLY
        and f"{name}=" not in FILES[key]["templates"]["make"]
    }
    learning = {"training_length", "seed", "freeze", "state_file", "dtype", "widely_linear"}
    # R is Toeplitz only in system identification.
    assert missing - {"toeplitz"} == (learning if "matched_filter" in key else set())


@pytest.mark.parametrize("key", [key for key in FILES if key not in NEED_A_RADIO])
def test_what_companion_shows_as_valid_runs(key):
    graph, block = alone(key)
    assert not complaints(block)
    assert_ports_fit(block, build(block))
    failures = []
    for field in FILES[key]["parameters"]:
        tried = [*field.get("options", ()), *TRIED.get(field["dtype"], ())]
        parameter = block.params[field["id"]]
        usual = parameter.get_value()
        for text in () if field["id"] in NOT_TRIED.get(key, ()) else set(tried) - {usual}:
            parameter.set_value(text)
            revalidate(graph)
            try:
                if not complaints(block):
                    assert_ports_fit(block, build(block))
            except Exception as error:
                failures.append(f"{field['id']} = {text!r}: {error!r}")
        parameter.set_value(usual)
    assert not failures, "\n".join(failures)


@every_block
def test_variables_may_share_the_fields_names_and_only_live_fields_look_live(key, tmp_path):
    variables = followable(key)
    graph, block = alone(key, variables, **{name: name for name in variables})
    assert not complaints(block)
    made = generate(graph, tmp_path)["made"]
    called = {name: getattr(made, f"set_{name}").__code__.co_names for name in variables}
    fixed = {name for name in variables if "fixed_fields" in called[name]}
    live = {name for name in variables if "it" in called[name]} - fixed
    assert {name for name in variables if block.params[name].hide != "all"} <= live | fixed
    # This is how Companion chooses the fields that it underlines.
    callbacks = " ".join(FILES[key]["templates"].get("callbacks", ()))
    shown = (name for name, field in block.params.items() if field.hide != "all" or name in live)
    assert {name for name in shown if name in callbacks} - CODE_KEYS == live
    if live and key not in NEED_A_RADIO:
        running = made()
        for name in live:
            getattr(running, f"set_{name}")(getattr(running, name))


def test_a_field_that_cannot_change_says_so_when_its_variable_does(tmp_path, warnings_logged):
    variables = {"rate": "1e6", "rank": "3", "code": "'gold5:3'", "centre": "0"}
    fields = {"chip_rate": "rate", "options": "dict(rank=rank)", "intermediate_frequency": "centre"}
    graph, _ = alone("dscdma_packet_receiver", variables, code="code", **fields)
    running = generate(graph, tmp_path)["made"]()
    running.set_rate(1e6), running.set_code("gold5:7"), running.set_centre(1e4)
    engine = running.it._core.engine
    assert not warnings_logged and engine.waveform.intermediate_frequency == 1e4
    assert engine._names == ["gold5:7"]
    running.set_rate(5e5), running.set_rank(4), running.set_rate(1e6)
    assert [text.partition(" is read only at")[0] for text in warnings_logged] == [
        "Chip Rate (Hz)",
        "Filter Options",
    ]


def test_every_block_file_finds_its_fixed_fields_in_the_same_way():
    """Templates cannot share code, since Companion may be unable to import us."""
    templates = [file["templates"] for file in FILES.values()]
    assert (
        len({(each["make"].rpartition("<%")[2], each["callbacks"][-1]) for each in templates}) == 1
    )


@pytest.mark.parametrize("key, field", [each for each in CODE_FIELDS if "receiver" in each[0]])
def test_a_chooser_changes_every_receivers_code(key, field, tmp_path, warnings_logged):
    graph, _ = alone(key, {"chosen": "'gold5:3'"}, **{field: "chosen"})
    generate(graph, tmp_path)["made"]().set_chosen("gold5:99")
    (refusal,) = warnings_logged
    assert refusal.startswith("ignored a change: the index of a gold5 code")


@every_block
def test_a_value_on_the_canvas_is_not_cut(key):
    """Companion gives a label and its value 27 characters, and 0.9995 is shown as 999.5m."""
    tuned = {field["id"]: "1" for field in FILES[key]["parameters"] if field["dtype"] == "raw"}
    _, block = alone(key, **tuned)
    shown = [field.name for field in block.params.values() if field.hide == "none"]
    assert not [label for label in shown if len(label) > 27 - 6]


@every_block
def test_a_field_that_takes_free_values_has_no_menu(key):
    """The Qt Companion drops what is typed into a menu, and cannot open a block that holds it."""
    callbacks = " ".join(FILES[key]["templates"].get("callbacks", ()))
    for field in FILES[key]["parameters"]:
        if "options" in field and field["dtype"] != "enum":
            assert field["dtype"] == "bool" or field["id"] == "samples_per_chip"
            assert field["id"] not in callbacks, "a live field is given a variable"


def test_no_example_holds_a_value_that_its_menu_lacks():
    for path in EXAMPLES.glob("*.grc"):
        for block in yaml.safe_load(path.read_text())["blocks"]:
            for field in FILES.get(block["id"], {}).get("parameters", ()):
                value = block["parameters"].get(field["id"], field.get("default"))
                assert value in field.get("options", [value]), (path.name, field["id"])


@pytest.mark.parametrize("variables, rate", [({"samp_rate": "3e6"}, 3e6), ({}, 2e6)])
def test_radio_blocks_follow_samp_rate_if_there_is_one(variables, rate, tmp_path):
    for key, file in FILES.items():
        defaults = {field["id"]: field.get("default") for field in file["parameters"]}
        assert defaults.get("sample_rate", "samp_rate") == "samp_rate" or "recording" in key
    graph, block = alone("dscdma_packet_transmitter", variables)
    assert block.params["sample_rate"].get_evaluated() == rate
    assert not any(map(complaints, graph.blocks)) and generate(graph, tmp_path)["made"]()


def test_seed_is_on_the_first_tab():
    fields = [field for file in FILES.values() for field in file["parameters"]]
    assert not [field for field in fields if field["id"] == "seed" and "category" in field]


def test_a_variable_may_share_its_name_with_a_key_of_a_user(tmp_path):
    graph, _ = alone(
        "dscdma_cdma_source",
        {"amplitude": "2", "code": "'gold6:3'", "frequency": "0.1"},
        users="[dict(code=code), dict(amplitude=amplitude)]",
        jammers="[dict(amplitude=amplitude, frequency=frequency)]",
    )
    running = generate(graph, tmp_path)["made"]()
    running.set_amplitude(7)
    assert [emitter.amplitude for emitter in running.it._channel.scenario.emitters] == [1, 7, 7]


@pytest.mark.parametrize("key, field", CODE_FIELDS)
@pytest.mark.parametrize("text", ["gold6:3", "' Gold6 : 3'", "named"])
def test_a_codes_name_needs_no_quotes_and_sets_the_length(key, field, text):
    _, block = alone(key, {"named": "'gold6:3'"}, **{field: text})
    assert not complaints(block)
    assert {port.vlen for port in block.ports()} <= {1, 63, 126}
    assert_ports_fit(block, build(block))


@pytest.mark.parametrize("key, field", [*CODE_FIELDS, ("dscdma_cdma_source", "users")])
def test_every_family_sets_the_vector_length(key, field):
    graph, block = alone(key)
    widths = [port.vlen // 31 for port in block.ports()]
    for name in EVERY_FAMILY.split():
        block.params[field].set_value(f"[dict(code={name!r})]" if field == "users" else name)
        graph.rewrite()
        length = len(dscdma.spreading_code(name))
        assert [port.vlen for port in block.ports()] == [w * length or 1 for w in widths], name
        assert name in ast.unparse(ast.parse(block.templates.render("make"))).split("'")


@pytest.mark.parametrize("text", ["gold6", "gold5:3, mseq5:1", "rows", "['gold5:3', rows[0]]"])
def test_a_gateway_takes_names_and_chips(text):
    rows = str(np.sign(dscdma.code_family("gold5")[5:7]).tolist())
    _, block = alone("dscdma_packet_gateway", {"rows": rows}, codes=text)
    assert not complaints(block)
    assert_ports_fit(block, build(block))


def test_a_custom_receiver_says_what_it_lacks():
    assert "Give a Class" in complaints(alone("dscdma_custom_receiver", algorithm="")[1])[0]
    (complaint,) = complaints(alone("dscdma_custom_receiver", options="dict(pace=1)")[1])
    assert "unexpected keyword argument 'pace'" in complaint


@pytest.mark.parametrize("key, field", CODE_FIELDS)
@pytest.mark.parametrize("text", ["barker[0:63]", "dscdma.spreading_code('gold6:3')"])
def test_a_code_may_be_chips(key, field, text):
    variables = {"barker": str(dscdma.spreading_code("gold6:3").tolist())}
    _, block = alone(key, variables, **{field: text}, length="63")
    assert not complaints(block)
    assert_ports_fit(block, build(block))
    if "length" in block.params:
        assert "under Options to 63" in complaints(alone(key, variables, **{field: text})[1])[0]


@pytest.mark.parametrize("key, field", CODE_FIELDS)
def test_a_wrong_code_is_explained(key, field):
    (complaint, *_) = complaints(alone(key, **{field: "gold5:40"})[1])
    assert complaint == "the index of a gold5 code must be a whole number from 0 to 32, not 40"


@pytest.mark.parametrize(
    "key, fields",
    [
        ("dscdma_packet_receiver", {"chip_rate": "20e3", "max_offset": "18e3"}),
        ("dscdma_packet_gateway", {"chip_rate": "20e3", "max_offset": "18e3"}),
        ("dscdma_packet_transmitter", {"chip_rate": "20e3"}),
        ("dscdma_packet_transmitter", {"sample_rate": "2.4e6", "fec": "True"}),
        ("dscdma_cdma_source", {"jammers": "[dict(sweep=0.2, duty=0.5, period=300)]"}),
    ],
)
def test_companion_is_no_stricter_than_python(key, fields):
    _, block = alone(key, **fields)
    assert not complaints(block)
    assert_ports_fit(block, build(block))


def test_a_suffix_that_companion_takes_but_cannot_generate_is_refused():
    _, block = alone("dscdma_packet_transmitter", sample_rate="2.4M")
    assert complaints(block) == ["write Sample Rate (Hz) as 2400000: 2.4M would not run"]


def test_a_file_must_be_chosen_unless_it_comes_from_the_command_line():
    assert complaints(alone("dscdma_recording_source", path="")[1]) == ["choose a File"]
    assert not complaints(alone("dscdma_recording_source", {"given": "''"}, path="given")[1])
    assert not complaints(alone("dscdma_packet_receiver", {"given": "''"}, code="given")[1])


def test_unequal_lengths_are_named():
    blocks = {
        "source": ("dscdma_cdma_source", {"users": "[dict(code='gold6:3')]"}),
        "throttle": ("blocks_throttle", {"vlen": "31"}),
    }
    graph = flowgraph(blocks, [("source", "0", "throttle", "0")])
    (complaint,) = complaints(graph.get_block("source"))
    assert (
        "hold 63 values, but those of Throttle" in complaint and "Vector Length to 63" in complaint
    )


@pytest.mark.parametrize("variant, usual", [("paper", paper.DEFAULTS), ("robust", defaults(31))])
def test_the_tuning_tab_shows_the_real_defaults(variant, usual):
    _, block = alone("dscdma_krr_apsp_receiver", variant=f'"{variant}"')
    for name, value in usual.items():
        field = block.params[name]
        assert field.category == "Tuning" and re.search(rf"default {value:g}\)", field.name)


def test_a_scenario_file_is_checked_and_sliders_then_leave_its_users_alone(tmp_path):
    (bad := tmp_path / "bad.yml").write_text("users: [{}, {amplitude: -1}]")
    _, block = alone("dscdma_scenario_source", origin="file", path=str(bad))
    assert "user 2: amplitude must be" in complaints(block)[0]
    fields = {"origin": "file", "path": str(EXAMPLES / "dynamic.yml"), "count_a": "count"}
    graph, _ = alone("dscdma_scenario_source", {"count": "3"}, **fields)
    running = generate(graph, tmp_path)["made"]()
    running.set_count(9)
    assert [user.name for user in running.it._channel.scenario.users] == ["wanted", *"ABCD"]


def test_no_block_of_an_example_has_a_name_that_newer_versions_reserve():
    reserved = {*dir(gr.top_block()._impl), *dir(gr.top_block), "logger"}
    for path in EXAMPLES.glob("*.grc"):
        names = {block["name"] for block in yaml.safe_load(path.read_text())["blocks"]}
        assert not names & reserved, path.name
