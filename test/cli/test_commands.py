"""`geofik ik`, `fk` and `plot`, and what every command shares."""

import json
import re
import shlex
import shutil
import subprocess
import sys

import numpy as np
import pytest
from geofik_command import DEADLINE, GEOFIK, environment, run_geofik
from made_up_recordings import made_up_frame, written
from packaged_descriptions import panda_file
from scipy.spatial.transform import Rotation

from geofik_ros import Arm
from geofik_ros.cli import figures
from geofik_ros.cli.solutions import FREE_VARIABLES, distances_along
from geofik_ros.cli.units import DEGREES
from geofik_ros.cli.viewer.explorer import Explorer
from geofik_ros.geometry import READY
from geofik_ros.poses import CONVENTIONS, pose_from_rpy, rpy_from_pose

ARM = Arm("fr3")
Q = np.array([0.3, -0.4, 0.5, -1.9, 0.6, 2.0, 0.7])
POSE = ARM.fk(Q)
TYPED_POSE = [*POSE[:3, 3], *Rotation.from_matrix(POSE[:3, :3]).as_quat()]


def solutions(*words):
    result = run_geofik("ik", *words, "--json")
    assert result.code == 0, result.err
    return json.loads(result.out)["solutions"]


@pytest.mark.parametrize("variable", FREE_VARIABLES)
def test_ik_lists_every_solution_of_a_lock(variable):
    value = dict(zip(FREE_VARIABLES, [*Q, float(ARM.swivel(Q))], strict=True))[variable]
    found = np.array([s["q"] for s in solutions(*TYPED_POSE, f"--{variable}", value, "--seed", *Q)])
    assert len(found) == len(ARM.ik(POSE, **{variable: value}))
    np.testing.assert_allclose(found[0], Q, atol=1e-7)
    np.testing.assert_allclose(ARM.fk(found) - POSE, 0, atol=1e-9)


def test_ik_without_a_lock_starts_with_the_nearest():
    found = np.array([s["q"] for s in solutions(*TYPED_POSE, "--samples", 5)])
    assert len(found) == 6
    np.testing.assert_allclose(found[0], ARM.nearest(POSE, READY), atol=1e-6)
    np.testing.assert_allclose(ARM.fk(found) - POSE, 0, atol=1e-9)


def test_table_and_json_give_the_qualities_in_degrees():
    words = [*TYPED_POSE, "--degrees", "--q7", np.degrees(Q[6]), "--seed", *np.degrees(Q)]
    jacobian = ARM.jacobian(Q)
    swivel, margin = np.degrees([ARM.swivel(Q), Q[3] - ARM.lower[3]])
    expected = [*np.degrees(Q), swivel, np.linalg.det(jacobian @ jacobian.T) ** 0.5, margin]
    first = solutions(*words)[0]
    assert [*first["q"], first["swivel"], first["manipulability"], first["margin"]] == (
        pytest.approx(expected)
    )
    *cells, joint = run_geofik("ik", *words).out.splitlines()[2].split()
    assert list(map(float, cells)) == pytest.approx(expected, abs=0.005)
    assert joint == "q4"


def test_no_limits_marks_the_solutions_beyond_them():
    table = run_geofik("ik", *TYPED_POSE, "--q7", 0.7, "--no-limits").out
    beyond = len(ARM.ik(POSE, q7=0.7, limits=False)) - len(ARM.ik(POSE, q7=0.7))
    assert table.count("beyond limit") == beyond > 0


def test_each_form_that_fk_prints_solves_back():
    pose = json.loads(run_geofik("fk", str(Q.tolist()), "--json").out)
    np.testing.assert_allclose(pose["matrix"], POSE)
    for typed in (
        [*pose["position"], *pose["quaternion_xyzw"]],
        [*pose["position"], "--rpy", *pose["rpy"]],
        [f"{number:.17e}," for number in POSE.flat],
        [str(pose["matrix"])],
    ):
        assert solutions(*typed, "--seed", *Q)[0]["q"] == pytest.approx(Q, abs=1e-6)


@pytest.mark.parametrize("rpy", [(0.1, -0.7, 2.5), (np.pi, 0, 0), (0.4, np.pi / 2, -1.0)])
def test_rpy_is_about_fixed_axes(rpy):
    pose = pose_from_rpy((1, 2, 3), np.array(rpy))
    np.testing.assert_allclose(
        pose[:3, :3], Rotation.from_euler("xyz", rpy).as_matrix(), atol=1e-12
    )
    np.testing.assert_allclose(pose_from_rpy((1, 2, 3), rpy_from_pose(pose)), pose, atol=1e-12)


def test_arm_flags():
    expected = Arm("panda", tip="hand").fk(Q)
    for flags in (
        ["--robot", "panda", "--tip", "hand"],
        ["--urdf", panda_file(), "--tip", "panda_hand"],
    ):
        matrix = json.loads(run_geofik("fk", *Q, *flags, "--json").out)["matrix"]
        np.testing.assert_allclose(matrix, expected, atol=1e-9)


def test_emergency_q1_decides_a_flat_shoulder():
    flat = ARM.fk([0, 0, 0, -1.5, 0, 1.5, 0.5])
    found = solutions(*flat.flat, "--q7", np.degrees(0.5), "--emergency-q1", 20, "--degrees")
    assert found[0]["q"][:3] == pytest.approx([20, 0, -20], abs=1e-3)


def test_out_of_reach_says_by_how_much():
    result = run_geofik("ik", 2, 0, 0.4, "--json")
    report = json.loads(result.out)
    assert (result.code, report["error"], report["reason"]) == (1, "no_solution", "out_of_reach")
    assert 1.1 < report["distance"] < 1.3
    assert report["message"] in result.err


@pytest.mark.parametrize(("variable", "value"), [("q7", -2.9), ("q4", -0.3), ("q7", 3.1)])
def test_a_failed_lock_suggests_values_that_work(variable, value):
    result = run_geofik("ik", *TYPED_POSE, f"--{variable}", value)
    assert (result.code, result.out) == (1, "")
    for span in result.err.partition("from about ")[2].split(" or "):
        low, high = map(float, span.split(" to "))
        assert not low <= value <= high
        assert solutions(*TYPED_POSE, f"--{variable}", (low + high) / 2)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("ik 0.4 0", "not 2 numbers"),
        ("ik 0.4 0 0.4 3.14 0 0", "--rpy"),
        ("ik 0.4 0 0.4 1 0 0 0 --rpy 0 0 0", "with --rpy"),
        ("ik 0.4 zero 0.4", "'zero' is not a finite number"),
        ("ik 0.4 0 0.4 --q7 nan", "not a finite number"),
        ("ik 400 0 400", "millimetres"),
        ("ik 0.4 0 0.4 0 0 0 0", "all zero"),
        ("ik 0.4 0 0.4 --q7 45", "--degrees"),
        ("ik 0.4 0 0.4 --q7 0 --q4 -1", "not allowed with"),
        ("ik 0.4 0 0.4 --samples -1", "--samples"),
        ("ik 0.4 0 0.4 --no-limits", "needs a locked angle"),
        ("ik 0.4 0 0.4 --robot ur5", "choose from panda"),
        ("ik 0.4 0 0.4 --tip elbow", "elbow"),
        ("ik 0.4 0 0.4 --urdf absent.urdf", "absent.urdf"),
        ("fk 0 0 0", "7 joint angles"),
        ("fk 0 -45 0 -135 0 90 45", "--degrees"),
        ("view --port 70000", "--port"),
        ("solve", "invalid choice"),
    ],
)
def test_bad_input_exits_2_and_names_the_cause(command, cause):
    result = run_geofik(*command.split(), "--json")
    assert result.code == 2
    assert cause in result.err
    assert json.loads(result.out)["error"] == "bad_input"


@pytest.mark.parametrize("command", ["ik", "fk", "path", "plot"])
def test_help_examples_run(command, tmp_path, monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "poses.csv").write_text("x,y,z,qx,qy,qz,qw\n0.4,0,0.4,1,0,0,0\n")
    (tmp_path / "episodes").mkdir()
    shutil.copy("poses.csv", "episodes")
    examples = run_geofik(command, "--help").out.partition("examples:\n")[2].partition("\n\n")[0]
    assert examples
    for example in examples.splitlines():
        assert run_geofik(*shlex.split(example)[1:]).code == 0, example


@pytest.mark.parametrize(
    ("words", "module", "extra"),
    [(["plot", 0.4, 0, 0.4], "matplotlib", "plot"), (["view"], "viser", "view")],
)
def test_a_missing_extra_says_how_to_install_it(words, module, extra, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    result = run_geofik(*words)
    assert result.code == 3
    assert f'pip install ".[{extra}]"' in result.err


def test_plot_with_no_display_asks_for_a_file():
    pytest.importorskip("matplotlib")
    result = subprocess.run(
        [*GEOFIK, "plot", "0.4", "0", "0.4"],
        env=environment(),
        capture_output=True,
        text=True,
        timeout=DEADLINE,
    )
    assert result.returncode == 3
    assert "name a file" in result.stderr


def test_plot_saves_the_figure_and_prints_the_arcs(tmp_path):
    pytest.importorskip("matplotlib")
    result = run_geofik("plot", *TYPED_POSE, "-o", tmp_path / "motion.PNG", "--json")
    assert (tmp_path / "motion.PNG").read_bytes().startswith(b"\x89PNG")
    arcs = json.loads(result.out)["arcs"]
    assert len(arcs) == len(ARM.self_motion(POSE).arcs)
    np.testing.assert_allclose(ARM.fk(np.vstack(arcs)) - POSE, 0, atol=1e-9)
    assert ".png, .svg" in run_geofik("plot", *TYPED_POSE, "-o", tmp_path / "motion.txt").err


def test_each_panel_draws_its_joint_between_its_limits():
    pytest.importorskip("matplotlib")
    motion = ARM.self_motion(POSE)
    curves = list(zip(distances_along(motion.arcs), motion.arcs, strict=True))
    assert curves[-1][0][-1] == pytest.approx(motion.length, rel=1e-2)
    figure = figures.new_figure("any.svg")
    figures.draw_joint_curves(
        figure, ARM, curves, DEGREES, title="$\\x$", x_label="", curve_name=""
    )
    assert b"<svg" in figures.encode(figure, "any.svg")
    panels = {panel.get_ylabel(): panel for panel in figure.axes}
    for joint in range(7):
        panel = panels[f"q{joint + 1} (deg)"]
        drawn = np.concatenate([line.get_ydata() for line in panel.lines])
        np.testing.assert_allclose(drawn, np.degrees(np.vstack(motion.arcs)[:, joint]))
        assert sum(panel.get_ylim()) == pytest.approx(np.degrees(ARM.lower + ARM.upper)[joint])


@pytest.mark.parametrize("convention", [*CONVENTIONS, "O_T_EE"])
def test_a_pose_is_typed_in_any_convention(convention):
    if convention == "O_T_EE":
        typed = [str(POSE.T.ravel().tolist())]
    else:
        typed = [*written(POSE[None], convention)[0], "--rotation", convention]
    assert solutions(*typed, "--seed", *Q)[0]["q"] == pytest.approx(Q, abs=1e-6)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["[0.48, 0.12, 0.35, 2.9, 0.3, -0.4, 0.0]"], "length is 2.94.* gripper .*--rotation rpy"),
        ([0.4, 0, 0.4, 3, 0, 0, 0, "--rotation", "rpy"], "is 6 numbers.* gripper"),
        ([0.4, 0, 0.4, 3, 0, 0], "--rotation rpy or --rotation rotvec"),
        (["--base", 0, 0, 1, 0.4, 0, 0.4], "not 6 numbers. Put a pose"),
        ([0.4, 0, 0.4, "--tool", 0, 0, 0.1, 0, 0, 3, 0], "length is 3"),
        ([0.4, 0, 0.4, "--tool", 0, 0, 0.1, "--tip", "hand"], "leave --tip out"),
    ],
)
def test_numbers_that_are_likely_something_else_are_refused(words, cause):
    result = run_geofik("ik", *words)
    assert result.code == 2 and re.search(cause, result.err), result.err


def test_a_quaternion_may_be_typed_in_ones_and_zeros():
    [solution] = solutions(0.4, 0, 0.4, 1, 1, 0, 0, "--samples", 0)
    np.testing.assert_allclose(ARM.fk(solution["q"])[:3, 0], [0, 1, 0], atol=1e-9)


def test_base_and_tool_hold_in_every_command(tmp_path):
    base, tool = made_up_frame(0, reach=40.0), made_up_frame(1, reach=0.1)
    frames = ["--base", *written(base[None], "xyzw")[0], "--tool", *written(tool[None], "xyzw")[0]]
    arm = Arm("fr3", tip=tool)
    pose = base @ arm.fk(Q)
    typed = written(pose[None], "xyzw")[0]

    printed = json.loads(run_geofik("fk", *Q, *frames, "--json").out)
    np.testing.assert_allclose(printed["matrix"], pose, atol=1e-9)
    moved = base @ arm.fk(Q + 1e-7)
    velocity = np.sum(printed["jacobian"], axis=1)[:3]
    np.testing.assert_allclose(velocity, (moved - pose)[:3, 3] / 1e-7, atol=1e-4)
    assert solutions(*typed, *frames, "--seed", *Q)[0]["q"] == pytest.approx(Q, abs=1e-6)
    arc = json.loads(run_geofik("plot", *typed, *frames, "--json").out)["arcs"][0]
    np.testing.assert_allclose(base @ arm.fk(arc) - pose, 0, atol=1e-8)
    np.save(tmp_path / "pose.npy", pose)
    plan = json.loads(run_geofik("path", *frames, tmp_path / "pose.npy", "--json").out)
    np.testing.assert_allclose(base @ arm.fk(plan["q"][0]), pose, atol=1e-8)
    explorer = Explorer(arm, arm.fk(READY), READY, DEGREES, base)
    explorer.type_pose(pose)
    np.testing.assert_allclose(
        [base @ arm.fk(explorer.q), explorer.typed_pose] - pose, 0, atol=1e-8
    )
