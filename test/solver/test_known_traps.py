"""Inputs that users of other Franka solvers have reported as failing."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hard_configurations import STRETCHED_Q4, locked_values, q6_with_shoulder_on_axis_7
from reference_samples import random_configurations

from geofik_ros import Arm, InvalidInput, SwivelUndefined
from geofik_ros.geometry import READY, link_frames
from geofik_ros.inputs import pose_from_quaternion

BENT = np.array([0.4, -0.5, 0.3, -2.0, 0.6, 1.9, -0.7])


def with_joint(q, joint, value):
    return np.where(np.arange(7) == joint - 1, value, q)


def contains(solutions, q):
    return bool((np.abs(solutions - q).max(axis=1) < 1e-6).any())


def assert_reaches(arm, q, pose, tolerance=1e-9):
    assert np.size(q)
    assert np.abs(arm.fk(q) - pose).max() < tolerance
    assert ((q >= arm.lower) & (q <= arm.upper)).all()


def test_a_pose_with_no_solution_at_the_seeds_q7(arm):
    poses = arm.fk(random_configurations(arm, 50))
    blocked = [pose for pose in poses if len(arm.ik(pose, q7=READY[6])) == 0]
    assert blocked
    for pose in blocked:
        assert_reaches(arm, arm.nearest(pose, READY), pose)


@pytest.mark.parametrize("seed", [np.zeros(7), np.full(7, 10.0), np.full(7, -1e5), [0] * 7])
def test_a_zero_seed_or_one_outside_the_limits(arm, seed):
    assert_reaches(arm, arm.nearest(arm.fk(BENT), seed), arm.fk(BENT))


@pytest.mark.parametrize(
    "seed", [BENT, READY, with_joint(BENT, 2, 0), with_joint(READY, 4, STRETCHED_Q4)]
)
def test_a_seed_that_reaches_the_pose_comes_back(arm, seed):
    np.testing.assert_array_equal(arm.nearest(arm.fk(seed), seed), seed)


@pytest.mark.parametrize("inset", [0, 1e-12, 1e-9, 1e-6])
def test_every_joint_on_or_very_near_a_limit(arm, inset):
    for corner in range(2**7):
        q = np.where(
            [corner >> joint & 1 for joint in range(7)], arm.upper - inset, arm.lower + inset
        )
        assert_reaches(arm, arm.nearest(arm.fk(q), READY), arm.fk(q))
        assert contains(arm.ik(arm.fk(q), q7=q[6]), q)


@pytest.mark.parametrize("parallel", [0, np.pi])
@pytest.mark.parametrize("offset", [0, 1e-7, 3e-6, 1e-5, 1e-3, -1e-7, -3e-6, -1e-5, -1e-3])
def test_q6_has_no_dead_band_beside_the_parallel_case(panda, parallel, offset):
    for q in with_joint(random_configurations(panda, 50), 6, parallel + offset):
        solutions = panda.ik(panda.fk(q), q6=q[5])
        assert_reaches(panda, solutions, panda.fk(q))
        assert contains(solutions, q)


def test_the_elbow_down_solution_is_found(arm):
    for q4 in np.linspace(-0.46, arm.upper[3], 20):
        q = with_joint(BENT, 4, q4)
        assert contains(arm.ik(arm.fk(q), q7=q[6]), q)


def test_angles_land_in_the_joints_own_range():
    fr3 = Arm("fr3")
    q = with_joint(BENT, 6, 4.3)
    assert contains(fr3.ik(fr3.fk(q), q7=q[6]), q)
    assert contains(fr3.ik(fr3.fk(q), q6=4.3 - 2 * np.pi), q)
    loose = Arm("panda", upper=with_joint(Arm("panda").upper, 4, 0.0175))
    q = with_joint(BENT, 4, 0.01)
    assert contains(loose.ik(loose.fk(q), q7=q[6]), q)


def test_a_locked_value_outside_its_limits_has_no_solution(panda):
    q = with_joint(BENT, 7, 3.0)
    assert panda.ik(panda.fk(q), q7=3.0).shape == (0, 7)
    assert contains(panda.ik(panda.fk(q), q7=3.0, limits=False), q)


def test_a_rough_quaternion_or_rotation_is_normalised(arm):
    pose = pose_from_quaternion([0.5, 0, 0.5], [0.7, 0, 0.7, 0])
    np.testing.assert_allclose(pose[:3, :3], [[0, 0, 1], [0, -1, 0], [1, 0, 0]], atol=1e-15)
    assert_reaches(arm, arm.nearest(pose, READY), pose)

    typed = arm.fk(BENT).round(3)
    left, _, right = np.linalg.svd(typed[:3, :3])
    nearest_pose = typed.copy()
    nearest_pose[:3, :3] = left @ right
    assert_reaches(arm, arm.ik(typed.tolist(), q7=BENT[6]), nearest_pose)
    assert_reaches(arm, arm.nearest(typed, BENT), nearest_pose)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda pose: pose.T, "transposed"),
        (lambda pose: pose * [1, 1, -1, 1], "determinant -1"),
        (lambda pose: pose * [1, 1, np.nan, 1], "NaN"),
        (lambda pose: np.c_[pose[:, :3], pose[:, 3] * [1e3, 1e3, 1e3, 1]], "millimetres"),
        (lambda pose: pose * [2, 2, 2, 1], "not orthonormal"),
        (lambda pose: pose + np.diag([0, 0, 0, 1]), "bottom row"),
        (lambda pose: pose[:3], "4x4"),
    ],
)
def test_a_bad_pose_names_the_likely_cause(panda, spoil, cause):
    pose = spoil(panda.fk(BENT))
    for call in (
        lambda: panda.ik(pose, q7=0),
        lambda: panda.nearest(pose, READY),
        lambda: panda.self_motion(pose),
        lambda: Arm("panda", tip=pose),
    ):
        with pytest.raises(InvalidInput, match=cause):
            call()


def test_a_zero_quaternion_and_degrees_name_the_likely_cause(panda):
    with pytest.raises(InvalidInput, match="all zero"):
        pose_from_quaternion([0.5, 0, 0.5], [0, 0, 0, 0])
    with pytest.raises(InvalidInput, match=r"q7 is 45.*degrees"):
        panda.ik(panda.fk(BENT), q7=45)


def test_many_threads_get_the_same_answers_in_silence(arm, capfd):
    poses = arm.fk(random_configurations(arm, 200))

    def solve(_):
        singles = [arm.nearest(pose, READY) for pose in poses]
        return np.stack([singles, arm.nearest_batch(poses, READY), arm.ik_batch(poses, q7=0)[:, 0]])

    with ThreadPoolExecutor(8) as pool:
        for answers in pool.map(solve, range(16)):
            np.testing.assert_array_equal(answers, solve(0))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("lock", ["q2", "q4", "q5", "q6", "q7", "swivel"])
@pytest.mark.parametrize("q2", [0, 3e-6])
def test_a_flat_shoulder_takes_the_emergency_q1_or_stays_by_the_seed(lock, q2):
    arm = Arm("panda", emergency_q1=1.1)
    q = with_joint(BENT, 2, q2)
    pose, keywords = arm.fk(q), {lock: locked_values(arm, q, lock)}
    solutions = arm.ik(pose, **keywords)
    flat = solutions[np.abs(solutions[:, 1]) < arm.sing_tol]
    assert set(flat[:, 0].round(9)) == {1.1, round(1.1 - np.pi, 9)}
    assert_reaches(arm, solutions, pose, 2 * arm.sing_tol)
    assert np.abs(arm.ik(pose, seed=q, **keywords) - q).max(axis=1).min() < arm.sing_tol


def test_an_emergency_q1_that_the_limits_forbid_gives_way(panda):
    narrow = panda.replace(
        lower=with_joint(panda.lower, 1, -0.5), upper=with_joint(panda.upper, 1, 0.5)
    )
    q = with_joint(BENT, 2, 0)
    assert contains(narrow.ik(narrow.fk(q), q7=q[6]), q + [0.1, 0, -0.1, 0, 0, 0, 0])


@pytest.mark.parametrize("lock", ["q4", "q5", "q6"])
def test_the_shoulder_on_axis_7_takes_the_emergency_q7_or_the_seeds(lock):
    arm = Arm("panda", emergency_q7=0.25)
    q = np.array([0.3, 0.9, 0.2, -0.7, 0, q6_with_shoulder_on_axis_7(-0.7, -1), 0.5])
    keywords = {lock: locked_values(arm, q, lock)}
    solutions = arm.ik(arm.fk(q), **keywords)
    assert_reaches(arm, solutions, arm.fk(q))
    assert (solutions[:, 6] == 0.25).all()
    assert contains(arm.ik(arm.fk(q), seed=q, **keywords), q)


def test_the_swivel_angle_of_a_wrist_on_axis_1_is_a_typed_error(panda):
    q = np.array([0, 0, 0, -1.0, 0, 2.0, 0])
    x, _, z = link_frames(q)[7, :3, 3] - link_frames(q)[2, :3, 3]
    q[1] = -np.arctan2(x, z)
    with pytest.raises(SwivelUndefined, match="axis of joint 1"):
        panda.ik(panda.fk(q), swivel=0)
    with pytest.raises(SwivelUndefined, match=r"q\[1\]"):
        panda.swivel([BENT, q])
    with pytest.raises(SwivelUndefined, match=r"poses\[1\]"):
        panda.ik_batch(panda.fk([BENT, q]), swivel=0)
