import os
import shutil
import subprocess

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
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def soapy_environment(tmp_path_factory):
    """Variables under which SoapySDR finds the file-backed test driver."""
    folder = tmp_path_factory.mktemp("soapy")
    build = [
        "g++",
        "-shared",
        "-fPIC",
        "-std=c++14",
        ROOT / "tests/support/file_radio.cpp",
        "-lSoapySDR",
    ]
    if not shutil.which("g++") or subprocess.run([*build, "-o", folder / "libfile.so"]).returncode:
        pytest.skip("needs g++ and the SoapySDR headers")
    return {"SOAPY_SDR_PLUGIN_PATH": str(folder)}
