import re
import sys

import pytest
from support.commands import dscdma, execute
from support.paths import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def snippets(language):
    pattern = re.compile(f"```{language}\n(.*?)```", re.DOTALL)
    return [
        pytest.param(code, id=page.stem)
        for page in PAGES
        for code in pattern.findall(page.read_text())
    ]


@pytest.mark.parametrize("code", snippets("python"))
def test_python_snippet_runs(code, tmp_path):
    (tmp_path / "snippet.py").write_text(code)
    assert execute(sys.executable, "snippet.py", cwd=tmp_path).stdout


@pytest.mark.parametrize("text", snippets("yaml"))
def test_scenario_snippet_runs(text, tmp_path):
    (tmp_path / "snippet.yml").write_text(text)
    assert "BER" in dscdma("simulate", tmp_path / "snippet.yml").stdout


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
