"""Follows the manual as a reader would, in one process to save the imports: FOLDER.

Each page gets a folder there. What its steps print goes to `stdout` in that folder.
"""

import os
import re
import runpy
import shlex
import subprocess
import sys
import textwrap
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from gnuradio.dscdma.cli import _parser, main
from gnuradio.dscdma.cli.examples import EXAMPLES as HELP
from support import wifi
from support.paths import EXAMPLES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# Commands that change the machine, or take minutes, and so have tests of their own.
TESTED_ELSEWHERE = re.compile(
    r"\./run (grc|docs|test)|\. \.venv/bin/activate|dscdma (bench|register|reproduce)"
    r"|sudo |/usr/bin/python3 -m venv|~/dscdma/|cmake |ctest |(ARCH=\w+ )?tests/install/"
)
HARDWARE = re.compile(
    r"--device|soapy\.|^(rtl_|hackrf_)|^dscdma (?!.*\.wav).*--sound", re.MULTILINE
)
# What the manual tells the reader to download, and its name beside the checkout.
DOWNLOADS = {
    "L1_20211202_084700_4MHz_IQ.bin": "gps_4msps_ci8.bin",
    "NT1065_GLONASS_L1_20160831_fs6625e6_if0e3_4ms.bin": "glonass_6.625Msps.cf32",
}
RECORDINGS = ROOT.parent / "shared/recordings"
PLAIN_SHELL = ("echo", "printf", "mkdir", "ln")


def code_blocks(page):
    found = re.findall(r"^( *)```(\w*)\n(.*?)^\1```", page.read_text(), re.DOTALL | re.MULTILINE)
    return [(language, textwrap.dedent(text)) for _, language, text in found]


def name_of(page):
    return "-".join(page.relative_to(ROOT).with_suffix("").parts).removeprefix("docs-")


@contextmanager
def redirected(stream, path, mode):
    """By descriptor, so that programs and compiled code follow."""
    saved = os.dup(stream.fileno())
    with open(path, mode) as file:
        os.dup2(file.fileno(), stream.fileno())
    try:
        yield
    finally:
        stream.flush()
        os.dup2(saved, stream.fileno())
        os.close(saved)


def furnish(folder):
    """With the files that a reader has, or is told to record."""
    folder.mkdir()
    (folder / "examples").symlink_to(EXAMPLES)
    for name, ours in DOWNLOADS.items():
        (folder / name).symlink_to(RECORDINGS / ours)
    room, _ = wifi.heard((wifi.beacon("Café".encode()), 1))
    values = room.listen().view(np.float32)
    np.round(100 * values / np.abs(values).max()).astype(np.int8).tofile(folder / "capture.cs8")


def run_command(line):
    words = shlex.split(line, comments=True)
    for stage in re.findall(r"(?:^|\| )dscdma ([^|]*)", line):
        _parser().parse_args(shlex.split(stage, comments=True))
    is_missing = not RECORDINGS.exists() and re.search(r"\.bin\b", line)
    if HARDWARE.search(line) or re.search(r"\bsky\.", line) or is_missing:
        return
    if TESTED_ELSEWHERE.match(line):
        return
    if words[:2] == ["./run", "demo"]:
        words[0] = "dscdma"
    if "|" in words:  # one stage after the other
        first, _, rest = line.partition(" | ")
        with redirected(sys.stdout, "written", "w"):
            run_command(first)
        with redirected(sys.stdin, Path("written").replace("piped"), "r"):
            run_command(rest)
    elif words[0] == "dscdma":
        if "--runs" in words:  # only the confidence limits need more
            words += ["--runs", "2" if words[2] in ("rank", "detectors") else "10"]
        assert main(words[1:]) == 0
    elif words[0] == "python":
        sys.path.insert(0, os.getcwd())
        runpy.run_path(words[1], run_name="__main__")
    elif words[0] == "cd":
        os.chdir(words[1])
    else:
        assert words[0] in PLAIN_SHELL, "the test does not know this command"
        subprocess.run(["sh", "-c", line], check=True)


def follow(blocks, folder):
    furnish(folder)
    os.chdir(folder)
    names = {"__name__": "manual"}
    with redirected(sys.stdout, "stdout", "w"):
        for language, text in blocks:
            print(f"--- {folder.name}: {text.splitlines()[0]}", file=sys.stderr)
            if file := re.match(r"# (\S+\.(py|yml))\n", text):
                Path(file[1]).write_text(text)
            elif language == "python":
                code = compile(text, folder.name, "exec")
                if not HARDWARE.search(text):
                    exec(code, names)
            elif language == "sh":
                for line in filter(None, text.splitlines()):
                    run_command(line)
                    sys.stdout.flush()
            else:
                assert language == "text", "the test does not know what to do with this block"


if __name__ == "__main__":
    top = Path(sys.argv[1])

    follow([("sh", "\n".join(lines)) for lines in HELP.values()], top / "help")
    # The page that opens a Qt window comes last, because the others start processes.
    for page in sorted(PAGES, key=lambda page: page.stem == "python-blocks"):
        if blocks := code_blocks(page):
            if page.stem == "python-blocks":
                os.environ["QT_QPA_PLATFORM"] = "offscreen"
            follow(blocks, top / name_of(page))
