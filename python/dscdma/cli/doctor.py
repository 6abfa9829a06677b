"""Check the installation, and say how to fix what is wrong."""

import os
import platform
import re
import shutil
import sys
from argparse import ArgumentParser, Namespace
from importlib import import_module
from pathlib import Path

from .. import __version__, resources
from ..formats.files import quoted
from ..text import escaped
from .companion import Companion, find_companion

# Module, then its Debian package (if there is one) and its name for conda and pip.
_LIBRARIES = (
    ("numpy", "python3-numpy", "numpy"),
    ("scipy", "python3-scipy", "scipy"),
    ("numba", "python3-numba", "numba"),
    ("yaml", "python3-yaml", "pyyaml"),
    ("tqdm", "python3-tqdm", "tqdm"),
    ("joblib", "python3-joblib", "joblib"),
    ("cloudpickle", "python3-cloudpickle", "cloudpickle"),
    ("psutil", "python3-psutil", "psutil"),
    ("matplotlib", "python3-matplotlib", "matplotlib"),
    ("PyQt5.QtCore", "python3-pyqt5", "pyqt"),
    ("pyqtgraph", "python3-pyqtgraph", "pyqtgraph"),
    ("soundfile", "python3-soundfile", "soundfile"),
    ("sigmf", None, "sigmf"),
)
_CONDA_NAMES = {"soundfile": "pysoundfile"}
# pip holds to these as it installs; CMake does not.
_OLDEST = {"sigmf": (1, 2, 12)}
_INSTALL_GNURADIO = "sudo apt-get install gnuradio   (or: conda install -c conda-forge gnuradio)"


def add_arguments(parser: ArgumentParser) -> None:
    """It takes none."""


def _report(name: str, finding: str, fix: str | None = None, *, essential: bool = True) -> bool:
    verdict = "ok" if fix is None else "FAIL" if essential else "note"
    print(escaped(f"{verdict:5}{name:18}{finding}", keep="\n"))
    if fix:
        print(escaped(f"{'':23}fix: {fix}"))
    return fix is None or not essential


def _install_command(debian: str | None, name: str) -> str:
    if Path(sys.base_prefix, "conda-meta").is_dir():
        conda = next(filter(shutil.which, ("conda", "mamba", "micromamba")), "conda")
        return f"{conda} install -c conda-forge {_CONDA_NAMES.get(name, name)}"
    if debian and sys.base_prefix == "/usr":
        return f"sudo apt-get install {debian}"
    outside_venv = " --user --break-system-packages" if sys.prefix == "/usr" else ""
    return f"{quoted(sys.executable)} -m pip install{outside_venv} {name}"


def _check_gnuradio(companion: Companion | None) -> bool:
    try:
        version = import_module("gnuradio.gr").version()
    except Exception as error:  # a NumPy that does not match raises all kinds
        fix = _INSTALL_GNURADIO
        if companion:
            fix = f"{quoted(companion.python)} -m venv --system-site-packages ENV"
            fix += ", then install gr-dscdma with ENV/bin/pip"
        if "numpy" in str(error).lower():
            fix = f"{quoted(sys.executable)} -m pip uninstall numpy"
            fix += "   (GNU Radio needs the one it came with)"
        return _report("GNU Radio", f"this Python cannot import it: {error}", fix)
    is_current = version.lstrip("v").startswith("3.10")
    return _report("GNU Radio", version, None if is_current else "install GNU Radio 3.10")


def _check_library(module: str, debian: str | None, name: str) -> bool:
    try:
        library = import_module(module)
    except Exception as error:
        finding = str(error) if debian else f"{error}; only writing SigMF files needs it"
        return _report(name, finding, _install_command(debian, name), essential=bool(debian))
    version = getattr(library, "__version__", None) or library.PYQT_VERSION_STR
    oldest = _OLDEST.get(name, ())
    if tuple(map(int, re.findall(r"\d+", version))) < oldest:
        fix = _install_command(debian, quoted(f"{name}>={'.'.join(map(str, oldest))}"))
        return _report(name, f"{version} is too old", fix, essential=bool(debian))
    return _report(name, version)


def _check_companion(companion: Companion) -> None:
    register = f"{quoted(sys.argv[0])} register"
    _report("block path", os.pathsep.join(companion.block_paths))
    seen = {
        file.name: file
        for path in reversed(companion.block_paths)
        for file in Path(path).rglob("dscdma_*.block.yml")
    }
    ours = list(resources.folder("grc").glob("*.block.yml"))
    current = sum(
        file.name in seen and seen[file.name].read_bytes() == file.read_bytes() for file in ours
    )
    fix = None if current == len(ours) else register
    _report(
        "Companion blocks", f"{current} of {len(ours)} present and up to date", fix, essential=False
    )
    is_this_copy = companion.package and Path(companion.package).resolve() == resources.PACKAGE
    finding = f"{companion.python} imports {companion.package or 'no gr-dscdma'}"
    _report("Companion Python", finding, None if is_this_copy else register, essential=False)


def _self_test() -> bool:
    fix = "set NUMBA_CACHE_DIR to an empty folder and try again; if that fails, report this output"
    try:
        from ..blocks.link import Simulation
        from ..blocks.running import run_to_end
        from ..dsp.simulation.study import parse_study

        users = [{}, *[{"amplitude": 10, "delay": "random"}] * 3]
        link = Simulation(
            parse_study({"users": users, "symbols": 5000, "receivers": [{}]}), 100, 1000
        )
        run_to_end(link, 30)
        result = link.meters[0].result()
        sinr_db, bound_db = result["sinr_db"], result["bound_db"]
    except Exception as error:
        return _report("self-test", f"{type(error).__name__}: {error}", fix)
    finding = (
        f"SINR {sinr_db:.1f} dB against the MMSE filter's {bound_db:.1f} dB, "
        "under three +20 dB users"
    )
    return _report(
        "self-test", finding, None if result["symbol"] == 5000 and sinr_db > bound_db - 1.5 else fix
    )


def run(options: Namespace) -> int:
    _report("gr-dscdma", f"{__version__} in {resources.PACKAGE}")
    _report("Python", f"{platform.python_version()}, {sys.executable}")
    _report("examples", str(resources.folder("examples")))
    try:
        companion = find_companion()
    except ValueError as error:
        companion = None
        _report("Companion", str(error), _INSTALL_GNURADIO, essential=False)
    healthy = all(
        [_check_gnuradio(companion), *(_check_library(*library) for library in _LIBRARIES)]
    )
    if companion:
        _check_companion(companion)
    return 0 if healthy and _self_test() else 1
