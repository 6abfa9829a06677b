"""Make this copy's blocks appear and run in GNU Radio Companion, for the current user."""

import shutil
import sys
import sysconfig
from argparse import ArgumentParser, Namespace
from pathlib import Path

from .. import resources
from .companion import find_companion

_OLDER_USER_BLOCKS = ".grc_gnuradio"  # newer versions of Companion use ~/.local/state/gnuradio

# A path file would show a whole venv to every program. This acts only when dscdma is imported.
_LOADER = '''"""Written by `dscdma register`; `dscdma register --undo` removes it."""
import importlib.util
import os
import sys

package, libraries = {package!r}, {libraries!r}
if not os.path.isdir(package):
    raise ImportError(package + " is gone; run `dscdma register` from the copy you use now")
sys.path.extend(path for path in libraries if path not in sys.path)
spec = importlib.util.spec_from_file_location(__name__, os.path.join(package, "__init__.py"))
sys.modules[__name__] = module = importlib.util.module_from_spec(spec)
spec.loader.exec_module(module)
'''


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--undo", action="store_true", help="remove what this command added")


def run(options: Namespace) -> None:
    companion = find_companion()
    # Companion follows no linked folder, so the block files are copied.
    blocks = Path(companion.user_blocks) / "gr-dscdma"
    loader = Path(companion.user_site) / "gnuradio" / "dscdma.py"
    if not options.undo and tuple(companion.python_version) != sys.version_info[:2]:
        raise ValueError(
            f"Companion runs {companion.python}; "
            "install gr-dscdma with that Python, and register that copy"
        )
    for folder in (blocks, Path.home() / _OLDER_USER_BLOCKS / blocks.name):
        for stale in folder.glob("dscdma*.yml"):
            stale.unlink()
    loader.unlink(missing_ok=True)
    if options.undo:
        print(f"Removed {loader} and the blocks in {blocks}")
        return
    for folder in (blocks, loader.parent):
        folder.mkdir(parents=True, exist_ok=True)
    for source in resources.folder("grc").glob("*.yml"):
        shutil.copyfile(source, blocks / source.name)
    libraries = [sysconfig.get_path("purelib")] if sys.prefix != sys.base_prefix else []
    loader.write_text(_LOADER.format(package=str(resources.PACKAGE), libraries=libraries), "utf-8")
    print(f"Blocks: {blocks}\nLoader for {companion.python}: {loader}")
    print(f"Restart Companion, and look under DS-CDMA. Examples: {resources.folder('examples')}")
    from .precompile import precompile

    precompile()
