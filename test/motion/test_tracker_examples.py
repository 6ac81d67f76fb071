"""The paper's experiments run as a user would run them, and show what they claim."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def run_example(name, folder):
    pytest.importorskip("matplotlib")
    plot = folder / "plot.png"
    search_path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    printed = subprocess.check_output(
        [sys.executable, ROOT / "examples" / name, "-o", plot],
        env=os.environ | {"PYTHONPATH": search_path},
        text=True,
    )
    assert plot.read_bytes().startswith(b"\x89PNG")
    return printed


def test_a_locked_q7_loses_the_path_and_the_swivel_angle_does_not(tmp_path):
    printed = run_example("locked_q7.py", tmp_path)
    q7, swivel = (
        [float(number) for number in row]
        for row in re.findall(r"for (\d+) of .* step (\S+) rad.* for (\S+) s", printed)
    )
    assert q7[0] > 30 and q7[1] > 1 and q7[2] > 1
    assert swivel[0] == 0 and swivel[1] < 0.05 and swivel[2] == 0


def test_manipulability_tracking_follows_the_reference(tmp_path):
    printed = run_example("manipulability_tracking.py", tmp_path)
    rows = re.findall(r"(\w+), (\w+): .* (\S+)\n", printed)
    divergence = {(task, mode): float(value) for task, mode, value in rows}
    for task in ("sweeping", "pushing"):
        assert divergence[task, "manipulability"] < 0.1 * divergence[task, "nearest"]
