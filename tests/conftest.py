import os
import re
import shutil
import subprocess
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["QT_QPA_PLATFORM"] = "offscreen"

import pytest  # noqa: E402
from hypothesis import HealthCheck, settings  # noqa: E402
from support.paths import ROOT  # noqa: E402

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("long", settings.get_profile("seeded"), max_examples=5000)
settings.load_profile("seeded")  # --hypothesis-profile=long takes the other


def pytest_collection_modifyitems(items):
    """The longest go first, so that no core waits for them at the end."""
    items.sort(key=lambda item: item.path.name not in ("test_docs.py", "test_installs.py"))


def pytest_exception_interact():
    """GNU Radio deadlocks, beyond any timeout, if it collects a flowgraph that is still running."""
    ownership = sys.modules.get("gnuradio.dscdma.blocks.ownership")
    for flowgraph in list(ownership._flowgraphs.values()) if ownership else ():
        flowgraph.stop()


def _build(source, library, header, *options):
    """Only a missing tool skips. A stand-in that does not compile is a failure."""
    probe = {"input": f"#include <{header}>", "text": True, "capture_output": True}
    if not shutil.which("g++") or subprocess.run(["g++", "-E", "-xc++", "-"], **probe).returncode:
        pytest.skip(f"needs g++ and {header}")
    command = ["g++", "-shared", "-fPIC", "-std=c++14", ROOT / "tests/support" / source, *options]
    done = subprocess.run([*command, "-o", library], text=True, capture_output=True)
    if done.returncode:
        pytest.fail(f"{source} does not compile:\n{done.stderr}")


def _only_modules_in(folder):
    """No installed driver is loaded, so none can look for a real device."""
    return {"SOAPY_SDR_PLUGIN_PATH": str(folder), "SOAPY_SDR_ROOT": str(folder)}


@pytest.fixture(scope="session")
def soapy_environment(tmp_path_factory):
    """Variables under which SoapySDR finds the file-backed test driver."""
    folder = tmp_path_factory.mktemp("soapy")
    _build("file_radio.cpp", folder / "libfile.so", "SoapySDR/Version.h", "-lSoapySDR")
    return _only_modules_in(folder)


@pytest.fixture(scope="session")
def usb_environment(tmp_path_factory):
    """Variables under which the distribution's HackRF and RTL-SDR drivers run over a file.

    They are unpacked into a temporary folder, not installed.
    """
    folder = tmp_path_factory.mktemp("usb")
    _build("file_usb.cpp", folder / "file_usb.so", "libusb-1.0/libusb.h")
    modules = [f"soapysdr0.8-module-{name}" for name in ("hackrf", "rtlsdr")]
    try:
        needs = subprocess.check_output(["apt-cache", "depends", *modules], text=True)
        libraries = re.findall(r"Depends: (lib(?:hackrf|rtlsdr)\S+)", needs)
        subprocess.run(["apt-get", "download", "-qq", *modules, *libraries], cwd=folder, check=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("needs the distribution's SoapySDR modules, through apt-get")
    for package in folder.glob("*.deb"):
        subprocess.run(["dpkg-deb", "-x", package, folder], check=True)
    return _only_modules_in(next(folder.rglob("libHackRFSupport.so")).parent) | {
        "LD_LIBRARY_PATH": str(next(folder.rglob("libhackrf.so.*")).parent),
        "LD_PRELOAD": str(folder / "file_usb.so"),
    }


@pytest.fixture
def warnings_logged(monkeypatch):
    """What our blocks log."""
    texts = []
    monkeypatch.setattr("gnuradio.dscdma.blocks.messages.warn", lambda _, text: texts.append(text))
    return texts
