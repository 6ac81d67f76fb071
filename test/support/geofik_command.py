"""Runs the `geofik` command of this checkout in this process, or as one of its own."""

import contextlib
import io
import os
import re
import select
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import geofik_ros
from geofik_ros.cli.main import main

GEOFIK = [sys.executable, "-m", "geofik_ros.cli"]
DEADLINE = 300  # s; generous, for a loaded machine


def run_geofik(*words):
    """Returns the exit code, standard output and standard error, as code, out and err."""
    out, err = io.TextIOWrapper(io.BytesIO(), write_through=True), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            code = main([str(word) for word in words])
        except SystemExit as stop:
            code = stop.code
    return SimpleNamespace(code=code, out=out.buffer.getvalue().decode(), err=err.getvalue())


def environment():
    """Finds the package under test from any folder, and never opens a window."""
    paths = [str(Path(geofik_ros.__file__).parents[1]), os.environ.get("PYTHONPATH")]
    return os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths)), "MPLBACKEND": "agg"}


@contextlib.contextmanager
def running_viewer(*arguments):
    """Yields the address of `geofik view`, then checks that Ctrl-C ends it quietly."""
    with subprocess.Popen(
        [*GEOFIK, "view", *arguments, "--port", "0"],
        env=environment(),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A shell's background jobs, and so their children, ignore SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert select.select([process.stdout], [], [], DEADLINE)[0], "the viewer did not start"
            line = process.stdout.readline()
            assert line, process.stderr.read()
            yield re.search(r"http://[\d.:]+", line)[0]
            process.send_signal(signal.SIGINT)
            _, errors = process.communicate(timeout=DEADLINE)
            assert process.returncode == 0, f"exit code {process.returncode}\n{errors}"
            assert "Traceback" not in errors, errors
        finally:
            process.kill()
