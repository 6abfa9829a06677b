"""The manual says what the product does. `./run test` also builds its site, with no warning."""

import csv
import re
import runpy
import sys

import pytest
from gnuradio import dscdma
from gnuradio.dscdma.cli import main
from gnuradio.dscdma.cli.examples import EXAMPLES as COMMANDS
from support.commands import execute, is_png
from support.manual import PAGES, RECORDINGS
from support.paths import EXAMPLES, ROOT

REFERENCE = ROOT / "docs/reference"


def errors_of(receiver, printed):
    """From the last of `watch`'s tables."""
    return int(re.findall(rf"^{receiver} +\d+ +\d+ +(\d+) .*%", printed, re.MULTILINE)[-1])


def test_every_command_and_snippet_runs_and_does_what_its_page_says(tmp_path):
    """With no display, so that no window needs closing. One test, so that it all runs once."""
    env = dict.fromkeys(["DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"])
    env["PYTHONPATH"] = str(ROOT / "tests")
    execute(sys.executable, "-m", "support.manual", tmp_path, env=env)
    printed = {path.parent.name: path.read_text() for path in tmp_path.glob("*/stdout")}

    first = printed["tutorials-first-ten-minutes"]
    assert len(re.findall(r"^gold5:\d+ ", first, re.MULTILINE)) == 3 and "gold5:3 " in first
    assert errors_of("KRR-APSP robust", first) < 20 and errors_of("matched filter", first) > 200
    assert first.endswith("Hello, CDMA\n")

    flowgraph = printed["tutorials-first-flowgraph"]
    before, after = map(float, re.findall(r"SINR (\S+) dB", flowgraph))
    assert min(before, after) > 14 and flowgraph.endswith("errors: 0\n")

    own, folder = printed["tutorials-own-algorithm"], tmp_path / "tutorials-own-algorithm"
    rows = list(csv.DictReader((folder / "ber.csv").read_text().splitlines()))
    assert len(rows) == 15 and is_png(folder / "ber.png") and (folder / "ber.pdf").exists()
    assert all(float(r["single_user_ber"]) < float(r["ber"]) < float(r["ber_high"]) for r in rows)
    slow, middle, noisy = map(float, re.findall(r"pace \S+ (\S+) dB", own))
    assert middle > max(slow, noisy) and errors_of("Mine", own) < 20

    published = (ROOT / "docs/tutorials/published-results.md").read_text()
    for name, picture in (("rank", "rank.png"), ("detectors", "users.png")):
        assert re.sub(r"(?m)^#.*\n", "", (EXAMPLES / f"{name}.yml").read_text()) in published
        assert is_png(tmp_path / "tutorials-published-results" / picture)
    assert "ML (knows the channel)" in printed["tutorials-published-results"]

    sound = printed["tutorials-sound"]
    assert errors_of("KRR-APSP robust", sound) < 5 and errors_of("matched filter", sound) > 200

    for page in ("README", "how-to-packet-link"):
        assert "Hello, other radio." in printed[page]
    assert printed["how-to-packet-link"].count("Grüße, 73!") == 2
    received = tmp_path / "how-to-own-data/received.txt"
    assert received.read_bytes() == (EXAMPLES / "messages.txt").read_bytes()
    assert printed["how-to-own-data"].endswith("hello\n")
    assert "hello" in printed["help"] and 'beacon "Café"' in printed["how-to-wifi"]
    assert "gold5:3 " in printed["how-to-synchronization"]
    assert "gps:16 " in printed["how-to-satellites"] or not RECORDINGS.exists()


def test_every_public_name_has_an_example_that_uses_it():
    text = "".join(page.read_text() for page in REFERENCE.glob("python*.md"))
    sections = dict(re.findall(r"^### `(\w+)`\n(.*?)(?=^#+ [`A-Z]|\Z)", text, re.DOTALL | re.M))
    assert sorted(sections) == dscdma.__all__
    assert not [name for name, section in sections.items() if f"dscdma.{name}(" not in section]


def test_signatures_in_the_reference_are_short_and_whole():
    pytest.importorskip("sphinx")
    signature = runpy.run_path(str(ROOT / "docs/site/generated.py"))["signature"]
    for name in dscdma.__all__:
        lines = signature(name, getattr(dscdma, name)).splitlines()
        assert max(map(len, lines)) <= 80 and "_Supports" not in "".join(lines), name
    assert "\n    signature: str | ArrayLike,\n    *,\n" in signature("Rls", dscdma.Rls)


@pytest.mark.parametrize("command", COMMANDS)
def test_help_ends_with_an_example(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert f"dscdma {command}" in capsys.readouterr().out.partition("\nexamples:\n")[2]


def test_every_example_flowgraph_and_scenario_is_listed():
    listed = re.findall(r"`(\w+\.(?:grc|yml))`", (REFERENCE / "examples.md").read_text())
    assert set(listed) == {p.name for p in EXAMPLES.iterdir() if p.suffix in (".grc", ".yml")}


def test_links_lead_somewhere():
    """In the repository too, where nothing is generated, and in the README."""
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name}: {path}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]
                assert anchor in slugs, f"{page.name}: {path}#{anchor}"


def test_the_pages_that_the_source_names_exist():
    for folder in ("python", "grc", "examples", "measurements", "tests"):
        for path in (ROOT / folder).rglob("*"):
            if path.suffix in (".py", ".yml", ".grc"):
                for page in re.findall(r"docs/[\w/-]+\.md", path.read_text()):
                    assert (ROOT / page).exists(), f"{path}: {page}"
