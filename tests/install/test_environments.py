import os
import re
import shutil
import sys

import pytest
from gnuradio.dscdma.cli import doctor
from gnuradio.dscdma.cli.companion import find_companion
from support.commands import execute, python
from support.paths import ROOT

PACKAGE = ROOT / "python" / "dscdma"


def test_without_gnu_radio_the_messages_say_what_to_do(tmp_path):
    (tmp_path / "gnuradio").mkdir()
    (tmp_path / "gnuradio" / "dscdma").symlink_to(PACKAGE)
    bare = [sys.executable, "-S", "-c"]
    env = {"PYTHONPATH": str(tmp_path)}
    code = """from gnuradio import dscdma
try: dscdma.cgrrf_receiver
except ImportError as error: print(error)"""
    assert "--system-site-packages" in execute(*bare, code, env=env).stdout
    command = "import sys; from gnuradio.dscdma.cli import main; sys.exit(main())"
    report = execute(*bare, command, "doctor", env=env, status=1).stdout
    assert "FAIL GNU Radio" in report and "-m venv --system-site-packages" in report
    assert (
        "dscdma doctor" in execute(*bare, command, "demo", "--headless", env=env, status=1).stderr
    )


def test_import_starts_neither_numba_nor_qt():
    assert (
        python(
            "import sys; from gnuradio import dscdma; "
            "print({'numba', 'PyQt5', 'scipy'} & set(sys.modules))"
        ).stdout
        == "set()\n"
    )


@pytest.mark.slow
def test_kernels_are_right_on_a_generic_cpu(tmp_path):
    names = (
        "kernels/test_linear_algebra",
        "kernels/test_structs",
        "filters/test_against_reference",
    )
    tests = [ROOT / f"tests/dsp/{name}.py" for name in names]
    env = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    assert (
        " passed"
        in execute(
            sys.executable,
            "-m",
            "pytest",
            "-q",
            "-p",
            "no:cacheprovider",
            *tests,
            env=env,
            cwd=ROOT,
        ).stdout
    )


def test_the_first_compile_is_announced_and_the_second_start_needs_none(tmp_path):
    code, env = (
        "from gnuradio import dscdma; dscdma.Nlms('gold5:3')",
        {"NUMBA_CACHE_DIR": str(tmp_path)},
    )
    assert [python(code, env=env).stderr.count("compiling") for _ in range(2)] == [1, 0]


def test_works_where_no_cache_can_be_written():
    code = """
import tempfile
def refuse(*arguments, **options):
    raise PermissionError("read-only")
tempfile.TemporaryFile = refuse  # how numba probes a folder; permissions would not stop root
from gnuradio import dscdma
print(dscdma.MatchedFilter([1, 2]).apply([[3, 4]]).real)
"""
    assert python(code).stdout == "[11.]\n"


@pytest.mark.skipif(sys.base_prefix != "/usr", reason="needs the system's own Python")
def test_run_leaves_to_pip_what_the_distribution_lacks(tmp_path):
    programs = {
        "id": "echo 0",
        "dpkg-query": "exit 1",
        "apt-cache": '[ "$2" = python3-numba ] && echo "Candidate: (none)" || echo Candidate: 1',
        "apt-get": '[ "$1" = update ] || { echo "apt-get $*"; exit 7; }',
    }
    for name, script in programs.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    for name in ("run", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    env = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "PYTHON": sys._base_executable}
    *_, notice, command = execute(tmp_path / "run", "setup", env=env, status=7).stderr.splitlines()
    assert "no python3-numba, so it will come from pip" in notice
    assert "python3-scipy" in command and "numba" not in command


def test_doctor_holds_sigmf_to_the_floor_that_pip_does(monkeypatch, capsys):
    monkeypatch.setattr("sigmf.__version__", "1.2.3")
    doctor._check_library("sigmf", None, "sigmf")
    (floor,) = re.findall(r'"(sigmf>=.*?)"', (ROOT / "pyproject.toml").read_text())
    assert re.search(f"1.2.3 is too old\\s+fix: .*'{floor}'", capsys.readouterr().out)


def stand_in_companion(folder, arguments, monkeypatch):
    """A Companion whose settings are made from those arguments."""
    modules = {
        "gr.py": "version = prefs = lambda: ''; prefix = lambda: '/opt/radio'",
        "grc/core/Config.py": f"""class Config:
    hier_block_lib_dir = ''
    def __init__(self, {arguments}): self.block_paths = [install_prefix]""",
    }
    (folder / "gnuradio/grc/core").mkdir(parents=True)
    for name, text in {"__init__.py": "", **modules}.items():
        (folder / "gnuradio" / name).write_text(text)
    (folder / "gnuradio-companion").write_text(f"#!{sys.executable}\n")
    (folder / "gnuradio-companion").chmod(0o755)
    monkeypatch.setenv("PATH", str(folder))
    monkeypatch.setenv("PYTHONPATH", str(folder))


def test_a_companion_that_needs_its_prefix_is_found(tmp_path, monkeypatch):
    stand_in_companion(tmp_path, "version, install_prefix, prefs", monkeypatch)
    assert find_companion().block_paths == ["/opt/radio"]


def test_a_launcher_with_no_first_line_has_its_python_nearby(tmp_path, monkeypatch):
    stand_in_companion(
        scripts := tmp_path / "Scripts", "version, install_prefix, prefs", monkeypatch
    )
    (scripts / "gnuradio-companion").write_bytes(b"MZ\x90\0")
    (tmp_path / "python").symlink_to(sys._base_executable)
    assert find_companion().python == str(tmp_path / "python")


def test_an_old_setuptools_is_refused_rather_than_installing_nothing(tmp_path):
    (tmp_path / "setuptools.py").write_text("__version__ = '59.6.0'")
    done = execute(sys.executable, ROOT / "setup.py", env={"PYTHONPATH": str(tmp_path)}, status=1)
    assert "--upgrade pip" in done.stderr


def test_a_companion_that_fails_is_not_called_missing(tmp_path, monkeypatch):
    stand_in_companion(tmp_path, "version, novelty, prefs", monkeypatch)
    with pytest.raises(ValueError, match=r"could not read its settings: TypeError.*novelty"):
        find_companion()


@pytest.mark.parametrize("manager", ["conda", "mamba", "micromamba"])
def test_run_installs_into_a_conda_environment_with_the_manager_at_hand(tmp_path, manager):
    (tmp_path / "conda-meta").mkdir()
    answers = (
        f'case "$2" in *find_spec*) echo numba;; *prefix*) echo {tmp_path};; *sys*) echo $0;; esac'
    )
    for name, script in {"python": answers, manager: 'echo "$*"; exit 7'}.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    for name in ("bash", "cat", "cksum", "dirname", "sed"):
        (tmp_path / name).symlink_to(shutil.which(name))
    for name in ("run", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    env = {"PATH": str(tmp_path), "PYTHON": "python", "CONDA_EXE": "", "MAMBA_EXE": ""}
    *_, notice, command = execute(tmp_path / "run", "setup", env=env, status=7).stderr.splitlines()
    assert notice == f"run: installing with {manager}: numba"
    assert command == f"install -y -p {tmp_path} -c conda-forge --freeze-installed numba"
