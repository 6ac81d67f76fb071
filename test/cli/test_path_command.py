"""`geofik path`: its output, and that it never harms a file."""

import contextlib
import fcntl
import io
import json
import os
import pty
import resource
import struct
import subprocess
import termios
from pathlib import Path

import numpy as np
import pytest
from geofik_command import DEADLINE, GEOFIK, environment, run_geofik

from geofik_ros import Arm
from geofik_ros.motion.collision import SelfCollision
from geofik_ros.pose_file import read_pose_file

LINE = "t,x,y,z,qx,qy,qz,qw\n" + "".join(
    f"{i / 10},0.45,{i / 100},0.3,1,0,0,0\n" for i in range(20)
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("poses.csv").write_text(LINE)
    Path("old.csv").write_text("old")


def table(text):
    return np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1, ndmin=2)


def run_process(*words, **settings):
    settings = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | settings
    return subprocess.run(
        [*GEOFIK, "path", *words], env=environment(), text=True, timeout=DEADLINE, **settings
    )


def assert_files_untouched(*others):
    assert sorted(os.listdir()) == sorted(["old.csv", "poses.csv", *others])
    assert (Path("poses.csv").read_text(), Path("old.csv").read_text()) == (LINE, "old")


def test_csv_reaches_every_pose():
    result = run_geofik("path", "poses.csv", "--robot", "panda", "--tip", "hand")
    assert result.out.startswith("time,q1,q2,q3,q4,q5,q6,q7,segment\n")
    assert "20 poses" in result.err and "one continuous motion" in result.err
    rows, source = table(result.out), read_pose_file("poses.csv")
    np.testing.assert_allclose(Arm("panda", tip="hand").fk(rows[:, 1:8]), source.poses, atol=1e-9)
    np.testing.assert_array_equal(rows[:, 0], source.times)
    assert not rows[:, 8].any()


def test_file_json_degrees_and_standard_input_agree():
    plain = run_geofik("path", "poses.csv").out
    Path("old.csv").chmod(0o640)
    Path("link.csv").symlink_to("old.csv")
    quiet = run_geofik("path", "poses.csv", "-o", "link.csv", "--quiet")
    assert (quiet.out, quiet.err, Path("old.csv").read_text()) == ("", "", plain)
    assert Path("old.csv").stat().st_mode & 0o777 == 0o640
    assert run_process("-", "-o", "/dev/stdout", input=LINE).stdout == plain
    degrees = run_geofik("path", "poses.csv", "--degrees").out
    assert degrees.startswith("time,q1_deg,")
    np.testing.assert_allclose(table(degrees)[:, 1:8], np.degrees(table(plain)[:, 1:8]))
    plan = json.loads(run_geofik("path", "poses.csv", "--json").out)
    assert (plan["q"], plan["breaks"]) == (table(plain)[:, 1:8].tolist(), [])


def test_a_reconfiguration_starts_a_segment_and_is_reported():
    pytest.importorskip("matplotlib")
    Path("poses.csv").write_text(LINE + "1.91,0,-0.5,0.5,1,0,0,0\n")
    result = run_geofik("path", "poses.csv", "--plot", "plan.pdf")
    assert table(result.out)[:, 8].tolist() == [0] * 20 + [1]
    assert "1 reconfiguration: the joints jump before row 22" in result.err
    assert Path("plan.pdf").read_bytes().startswith(b"%PDF")


def test_start_and_step_bound_the_motion():
    start = Arm("fr3").ik(read_pose_file("poses.csv").poses[0], q7=0.0)[0]
    flags = ["--ignore-times", "--degrees", "--max-step", 3, "--start", *np.degrees(start)]
    rows = table(run_geofik("path", "poses.csv", *flags).out)
    steps = np.diff(np.vstack([np.degrees(start), rows[:, :7]]), axis=0)
    assert np.abs(steps).max() <= 3 + 1e-9


def test_floor_is_kept_clear():
    rows = table(run_geofik("path", "poses.csv", "--floor", 0).out)
    assert not SelfCollision(Arm("fr3"), floor_height=0)(rows[:, 1:8]).any()
    result = run_geofik("path", "poses.csv", "--floor", 0.35, "--json")
    assert (result.code, json.loads(result.out)["reason"]) == (1, "collision")


def test_an_unreachable_pose_is_named_by_its_row_and_nothing_is_written():
    Path("far.csv").write_text("Title\n\n" + LINE.replace("0.5,0.45", "0.5,1.45"))
    result = run_geofik("path", "far.csv", "-o", "old.csv")
    assert result.code == 1
    assert "far.csv: row 9" in result.err
    assert_files_untouched("far.csv")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("-o ./poses.csv", "also an input"),
        ("-o soft.csv", "also an input"),
        ("-o hard.csv", "also an input"),
        ("--plot poses.csv", "also an input"),
        ("-o new.png --plot ./new.png", "also another output"),
        ("-o absent/new.csv", "folder does not exist"),
        ("-o .", "is a folder"),
    ],
)
def test_harmful_outputs_are_refused(flags, cause):
    os.symlink("poses.csv", "soft.csv")
    os.link("poses.csv", "hard.csv")
    result = run_geofik("path", "poses.csv", *flags.split())
    assert result.code == 2
    assert cause in result.err
    assert_files_untouched("soft.csv", "hard.csv")


def test_redirections_cannot_reach_the_input_either():
    with open("poses.csv") as source, open("poses.csv", "a") as sink:
        assert run_process("-", "-o", "poses.csv", stdin=source).returncode == 2
        assert run_process("poses.csv", stdout=sink).returncode == 2
    assert_files_untouched()


@pytest.fixture
def fill_disk(monkeypatch):
    """Makes a child's writes fail after 100 bytes of a file."""
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")  # It would cut those files short too.
    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_standard_output_that_is_cut_short_is_an_error(fill_disk, unbuffered, monkeypatch):
    monkeypatch.setenv("PYTHONUNBUFFERED", unbuffered)
    with open("new.csv", "w") as sink:
        result = run_process("poses.csv", stdout=sink, preexec_fn=fill_disk)
    assert (result.returncode, result.stderr) == (2, "geofik: [Errno 27] File too large\n")


def test_a_write_that_fails_midway_leaves_the_old_file(fill_disk):
    result = run_process("poses.csv", "-o", "old.csv", preexec_fn=fill_disk)
    assert result.returncode == 2
    assert "cannot write old.csv" in result.stderr
    assert_files_untouched()


def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    result = run_process("poses.csv", stdout=writer)
    os.close(writer)
    assert (result.returncode, result.stderr) == (141, "")


def test_progress_bar_shows_on_a_terminal_only():
    terminal, device = pty.openpty()
    fcntl.ioctl(device, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    result = run_process("poses.csv", stderr=device)
    os.close(device)
    shown = b""
    with open(terminal, "rb", buffering=0) as screen, contextlib.suppress(OSError):
        while chunk := screen.read(4096):
            shown += chunk
    assert b"%|" in shown
    assert len(table(result.stdout)) == 20
    assert "%" not in run_geofik("path", "poses.csv").err


def test_iklink_path(shared_data):
    file = shared_data / "iklink_panda_path.csv"
    rows = table(run_geofik("path", file, "--robot", "panda", "--tip", "hand").out)
    reached = Arm("panda", tip="hand").fk(rows[:, 1:8])
    np.testing.assert_allclose(reached, read_pose_file(file).poses, atol=1e-9)
    assert rows[-1, 8] <= 2
