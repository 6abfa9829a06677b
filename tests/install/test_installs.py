"""Each way of installing, tried on the installed copy, away from the checkout."""

import shutil
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest
from support.commands import execute, is_png
from support.companion import compile_grc
from support.paths import ROOT

BASE_PYTHON = sys._base_executable


@pytest.fixture
def sources(tmp_path):
    for name in ("python", "grc", "examples", "apps"):
        shutil.copytree(
            ROOT / name, tmp_path / "src" / name, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("pyproject.toml", "setup.py", "CMakeLists.txt", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path / "src")
    return tmp_path / "src"


def lend_kernels(package):
    """Spare `package` the compiling that this checkout has done."""
    ours = ROOT / "python" / "dscdma"
    for compiled in ours.rglob("*.nbc"):
        target = package / compiled.relative_to(ours)
        if target.parents[1].is_dir():
            target.parent.mkdir(exist_ok=True)
            shutil.copyfile(compiled, target)


def runs_the_demo_and_companion(command, home):
    elsewhere = (
        "GRC_BLOCKS_PATH",
        "GRC_HIER_PATH",
        "PYTHONPATH",
        "PYTHONUSERBASE",
        "XDG_STATE_HOME",
    )
    env = {"HOME": str(home)} | dict.fromkeys(elsewhere)
    execute(command, "demo", "--headless", "--symbols", 500, env=env, cwd=home)
    assert is_png(home / "dscdma-demo.png")
    execute(command, "simulate", "static", "--runs", 2, "--workers", 2, env=env, cwd=home)
    registered = execute(command, "register", env=env).stdout
    examples = Path(registered.split("Examples: ")[1].strip())
    blocks = Path(registered.splitlines()[0].removeprefix("Blocks: "))
    assert home in blocks.parents and list(blocks.glob("*.yml"))
    report = execute(command, "doctor", env=env).stdout
    assert (
        home in examples.parents
        and "ok   Companion blocks" in report
        and "ok   Companion Python" in report
    )
    script = compile_grc(examples / "headless.grc", home, BASE_PYTHON, env)
    assert "'symbol': 1000000" in execute(BASE_PYTHON, script, env=env).stdout
    execute(command, "register", "--undo", env=env)
    assert not [*home.glob(".local/**/dscdma.py"), *blocks.glob("*.yml")]


def new_venv(folder):
    execute(BASE_PYTHON, "-m", "venv", "--system-site-packages", folder)
    return folder / "bin"


@pytest.mark.slow
def test_wheel(sources, tmp_path):
    tools = new_venv(tmp_path / "venv")
    execute(tools / "pip", "wheel", "--no-deps", "-w", tmp_path, sources)
    (wheel,) = tmp_path.glob("*.whl")
    names = set(zipfile.ZipFile(wheel).namelist())
    assert "gnuradio/__init__.py" not in names and "gnuradio/dscdma/py.typed" in names
    assert {
        f"gnuradio/{path.relative_to(sources / 'python')}"
        for path in (sources / "python").rglob("*.py")
    } <= names
    shutil.rmtree(sources)
    execute(tools / "pip", "install", wheel)
    assert not list(tools.parent.glob("lib/*/site-packages/numpy")), "GNU Radio needs its own NumPy"
    lend_kernels(next(tools.parent.glob("lib/*/site-packages/gnuradio/dscdma")))
    runs_the_demo_and_companion(tools / "dscdma", tmp_path)


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
@pytest.mark.slow
def test_git_url(sources, tmp_path):
    for command in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "-m", "test"],
    ):
        execute("git", *command, cwd=sources)
    tools = new_venv(tmp_path / "venv")
    execute(tools / "pip", "install", f"git+{sources.as_uri()}")
    shutil.rmtree(sources)
    lend_kernels(next(tools.parent.glob("lib/*/site-packages/gnuradio/dscdma")))
    runs_the_demo_and_companion(tools / "dscdma", tmp_path)


@pytest.mark.skipif(not shutil.which("cmake"), reason="needs cmake")
def test_cmake(sources, tmp_path):
    lend_kernels(sources / "python" / "dscdma")
    execute("cmake", "-B", "build", cwd=sources)
    assert "100% tests passed" in execute("ctest", cwd=sources / "build").stdout
    execute("cmake", "--install", "build", cwd=sources, env={"DESTDIR": str(tmp_path / "root")})
    assert (
        tmp_path / "root/usr/local/share/gnuradio/grc/blocks/dscdma_link_meter.block.yml"
    ).exists()
    if sysconfig.get_config_var("prefix") == "/usr":
        (package,) = (tmp_path / "root").glob("usr/local/lib/*/*/gnuradio/dscdma")
        searched = execute(
            BASE_PYTHON, "-c", "import site; print(*site.getsitepackages())"
        ).stdout.split()
        assert f"/{package.parents[1].relative_to(tmp_path / 'root')}" in searched
    execute("cmake", "--install", "build", "--prefix", tmp_path / "another prefix", cwd=sources)
    shutil.rmtree(sources)
    (package,) = tmp_path.glob("another prefix/lib/*/*/gnuradio/dscdma")
    assert (package / "py.typed").exists()
    lend_kernels(package)
    runs_the_demo_and_companion(tmp_path / "another prefix/bin/dscdma", tmp_path)
