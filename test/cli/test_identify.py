"""`geofik identify`: the flags that it prints must give back the recorded motion."""

import json
import shlex

import numpy as np
import pytest
from geofik_command import run_geofik
from made_up_recordings import (
    POSES,
    Q,
    csv_text,
    joint_waves,
    made_up_frame,
    with_noise,
    written,
)
from recordings import EPISODES

from geofik_ros import Arm
from geofik_ros.geometry import READY, TIPS
from geofik_ros.poses import CONVENTIONS, separation

JOINTS = [f"q{number}" for number in range(1, 8)]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def identified(*words):
    result = run_geofik("identify", *words, "--json")
    assert result.code == 0, result.err
    return json.loads(result.out)


def assert_flags_give_the_flange(file, flags, q, metres=1e-5):
    result = run_geofik("path", file, *flags, "--json")
    assert result.code == 0, result.err
    flange = Arm("fr3", tip="flange").fk
    assert separation(flange(json.loads(result.out)["q"]), flange(q))[0].max() < metres


@pytest.mark.parametrize("name", EPISODES)
def test_droid_is_the_flange_in_roll_pitch_yaw(shared_data, name):
    result = run_geofik("identify", shared_data / "droid" / f"{name}.json")
    assert "roll-pitch-yaw" in result.out and "0.000 mm and 0.000° RMS" in result.out
    flags = "--poses observation.state.cartesian_position --rotation rpy --tip flange"
    assert result.out.splitlines()[-1].strip() == flags


@pytest.mark.parametrize("convention", CONVENTIONS)
def test_a_hidden_base_tool_convention_and_unit_are_recovered_through_noise(convention, full):
    for seed in range(50 if full else 3):
        base, tool = made_up_frame(2 * seed, reach=2.0), made_up_frame(2 * seed + 1, reach=0.15)
        q, (unit, scale) = joint_waves(seed, 200), [("m", 1), ("mm", 1e3), ("cm", 100)][seed % 3]
        poses = with_noise(base @ Arm(tip=tool).fk(q), np.random.default_rng(seed), 5e-4, 2e-3)
        poses[:, :3, 3] *= scale
        np.savez("a.npz", pose=written(poses, convention), joints=q)
        found = identified("a.npz")
        assert (found["rotation"], found["length_unit"]) == (convention, unit), seed
        distances, angles = separation(np.array([found["base"], found["tool"]]), [base, tool])
        assert distances.max() < 2e-3 and angles.max() < 4e-3, seed
        assert found["position_rms"] == pytest.approx(5e-4 * np.sqrt(3), rel=0.15)
        assert_flags_give_the_flange("a.npz", found["flags"], q, metres=5e-3)


@pytest.mark.parametrize("tip", TIPS)
def test_a_stock_tip_and_a_base_that_is_only_shifted_are_named_as_such(tip):
    poses = with_noise(Arm(tip=tip).fk(Q), np.random.default_rng(0), 2e-5, 1e-4)
    poses[:, :3, 3] += [-0.56, 0, 0.912]
    np.savez("a.npz", ee=poses, q=np.degrees(Q))
    *flags, x, y, z = identified("a.npz")["flags"]
    assert flags == ["--poses", "ee", "--tip", tip, "--base"]
    assert list(map(float, (x, y, z))) == pytest.approx([-0.56, 0, 0.912], abs=2e-5)


@pytest.mark.parametrize(
    ("names", "convention"), [("qx qy qz qw", "wxyz"), ("roll pitch yaw", "rotvec")]
)
@pytest.mark.parametrize("owner", ["", "ee "])
def test_a_label_that_is_wrong_is_found_out(tmp_path, names, convention, owner):
    header = [owner + name for name in f"x y z {names}".split()] + JOINTS
    (tmp_path / "a.csv").write_text(csv_text(header, written(POSES, convention), Q))
    printed = run_geofik("identify", "a.csv").out
    assert "names of the orientation's columns are wrong" in printed
    assert_flags_give_the_flange("a.csv", shlex.split(printed.splitlines()[-1]), Q)


def test_a_table_without_a_header_and_in_degrees(tmp_path):
    rpy = written(POSES, "rpy")
    (tmp_path / "a.csv").write_text(csv_text([], Q, rpy[:, :3], np.degrees(rpy[:, 3:])))
    assert "--columns" in run_geofik("identify", "a.csv").err
    found = identified("a.csv", "--columns", ",".join([*JOINTS, "x,y,z,r1,r2,r3"]))
    assert (found["rotation"], found["angle_unit"]) == ("rpy", "deg")
    assert_flags_give_the_flange("a.csv", found["flags"], Q)


def test_a_motion_that_cannot_tell_the_base_from_the_tool_says_so():
    poses = np.tile(Arm().fk(READY), (30, 1, 1))
    poses[:, :3, 3] += 0.1 * np.sin(np.linspace(0, [3, 5, 7], 30))
    q = Arm().nearest_batch(poses, READY)
    np.savez("a.npz", ee=Arm(tip=made_up_frame(0, reach=0.1)).fk(q), q=q)
    assert "does not tell the base from the tip" in " ".join(identified("a.npz")["cautions"])
    found = identified("a.npz", "--base", 0, 0, 0)
    assert "does not tell" not in " ".join(found["cautions"])
    np.testing.assert_allclose(found["tool"], made_up_frame(0, reach=0.1), atol=1e-6)


def test_joints_of_another_motion_fit_nothing():
    np.savez("a.npz", pose=written(POSES, "xyzw"), joints=joint_waves(1))
    result = run_geofik("identify", "a.npz")
    assert (result.code, result.out) == (1, "") and "nothing fits" in result.err


def test_too_few_poses_prove_no_base():
    np.savez("a.npz", pose=made_up_frame(0, 1.0) @ POSES[:2], joints=Q[:2])
    assert run_geofik("identify", "a.npz").code == 1


def test_a_recording_without_joints_is_refused():
    np.savez("a.npz", pose=POSES)
    result = run_geofik("identify", "a.npz")
    assert result.code == 2 and "no joint angles found" in result.err
