import os
import signal
import subprocess
import sys
from unittest import mock

from gnuradio.dscdma.cli import main

COMMAND = [
    sys.executable,
    "-c",
    "import sys; from gnuradio.dscdma.cli import main; sys.exit(main())",
]


def ending(status):
    killed = f" (killed: {signal.strsignal(-status)})" if status < 0 else ""
    return f"exit status {status}{killed}"


def execute(*command, status=0, env=None, timeout=200, **options):
    """Run a program, and check its exit status. A variable set to None is removed."""
    variables = {
        key: value
        for key, value in (os.environ | {"PYTHONFAULTHANDLER": "1"} | (env or {})).items()
        if value is not None
    }
    done = subprocess.run(
        list(map(str, command)),
        capture_output=True,
        text=True,
        env=variables,
        timeout=timeout,
        **options,
    )
    assert done.returncode == status, (
        f"{ending(done.returncode)}, not {ending(status)}:\n{done.stdout}{done.stderr}"
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


def dscdma(*arguments, **options):
    return execute(*COMMAND, *arguments, **options)


def in_process(*arguments):
    """Quicker than `dscdma`. Returns the exit status."""
    with mock.patch("signal.signal"), mock.patch("warnings.showwarning"):
        return main(list(map(str, arguments)))


def python(code, *arguments, **options):
    return execute(sys.executable, "-c", code, *arguments, **options)


def refusal(*arguments, **options):
    """The message for a user's mistake."""
    done = dscdma(*arguments, status=2, **options)
    assert not done.stdout
    return done.stderr


def is_png(path):
    return path.read_bytes().startswith(b"\x89PNG") and path.stat().st_size > 5000


def figures(rows):
    """A study's rows without their processor times, which alone differ from try to try."""
    return [{key: row[key] for key in row if key != "cpu_seconds_per_symbol"} for row in rows]
