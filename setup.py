"""What pyproject.toml, which describes the project, cannot say to every setuptools."""

import sys

import setuptools

# Beside the system's packages, an old pip builds with the system's setuptools, whatever we require.
# One that cannot read pyproject.toml would install an empty package named UNKNOWN.
if int(setuptools.__version__.partition(".")[0]) < 61:
    sys.exit(
        f"This pip builds with setuptools {setuptools.__version__}, which is too old for "
        "gr-dscdma. In this environment, run `python -m pip install --upgrade pip`, and try again."
    )
# In pyproject.toml, versions before 77 need a table for this, which later ones are to refuse.
setuptools.setup(license="GPL-3.0-or-later")
