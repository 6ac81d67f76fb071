"""Arm.closest: the answer of nearest, or else the least miss on the seed's side."""

import numpy as np
import pytest
from hard_configurations import STRETCHED_Q4
from reference_samples import random_configurations
from scipy.optimize import minimize
from tracking import HOME, moved

from geofik_ros import InvalidInput, NoSolution, Reason
from geofik_ros.closest import miss
from geofik_ros.geometry import D1, READY, link_frames
from geofik_ros.motion import SelfCollision


def beyond_reach(arm, count, distance):
    """Configurations with a straight elbow, and their poses pushed outward."""
    margin = 0.2 * (arm.upper - arm.lower)
    q = np.random.default_rng(1).uniform(arm.lower + margin, arm.upper - margin, (count, 7))
    q[:, 3] = STRETCHED_Q4 - 0.01
    outward = link_frames(q)[:, 6, :3, 3] - [0, 0, D1]
    poses = arm.fk(q)
    poses[:, :3, 3] += distance * outward / np.linalg.norm(outward, axis=1, keepdims=True)
    unsolved = np.isnan(arm.nearest_batch(poses, READY)[:, 0])
    assert unsolved.sum() > count / 4
    return zip(q[unsolved], poses[unsolved], strict=True)


def assert_within_limits(arm, q):
    assert (arm.lower <= q).all() and (q <= arm.upper).all()


def test_a_reachable_pose_gets_the_nearest_solution(arm):
    for pose in arm.fk(random_configurations(arm, 50, seed=1)):
        np.testing.assert_array_equal(arm.closest(pose, READY), arm.nearest(pose, READY))


def test_no_optimiser_gets_closer_from_the_answer(arm):
    for seed, pose in beyond_reach(arm, 20, 0.05):
        q = arm.closest(pose, seed)
        assert_within_limits(arm, q)
        bounds = list(zip(arm.lower, arm.upper, strict=True))
        other = minimize(lambda x, pose=pose: miss(arm.fk(x), pose) ** 2, q, bounds=bounds).x
        assert miss(arm.fk(q), pose) < min(miss(arm.fk(other), pose) + 2e-4, 0.0501)


def test_a_distant_seed_still_gets_to_the_edge_of_reach(arm):
    misses = [
        miss(arm.fk(arm.closest(pose, READY)), pose) for _, pose in beyond_reach(arm, 200, 0.05)
    ]
    assert max(misses) < 0.08


@pytest.mark.parametrize("side", [-0.3, 0.0, 0.3])
def test_the_answer_slides_along_the_edge_of_reach(arm, side):
    q = [READY]
    for out in np.linspace(0, 1, 500):
        q.append(arm.closest(moved(HOME, x=0.6 * out, y=side * out), q[-1]))
    steps = np.abs(np.diff(q, axis=0)).max(axis=1)
    assert steps.max() < 0.2  # the elbow straightens as the square root of the distance
    assert steps[-100:].max() < 0.01
    assert q[-1][3] == pytest.approx(STRETCHED_Q4, abs=0.002)


def test_behind_the_joint_limits_it_rests_on_them(panda):
    arm = panda.replace(lower=READY - 0.2, upper=READY + 0.2)
    pose = moved(HOME, x=0.2)
    q = arm.closest(pose, READY)
    assert_within_limits(arm, q)
    assert np.abs(q - READY).max() == pytest.approx(0.2)
    assert miss(arm.fk(q), pose) < 0.15
    np.testing.assert_allclose(arm.closest(pose, q), q, atol=1e-6)


def test_max_step_bounds_each_joint_and_repeated_steps_arrive(arm):
    pose, q = moved(HOME, x=0.2, y=0.3), READY
    for _ in range(40):
        q, before = arm.closest(pose, q, max_step=0.05), q
        assert np.abs(q - before).max() <= 0.05 + 1e-12
    np.testing.assert_allclose(arm.fk(q), pose, atol=1e-9)


def test_a_pose_under_the_floor_ends_just_above_it(arm):
    collides = SelfCollision(arm, floor_height=0.0)
    pose = moved(HOME, x=0.2, y=0.2, z=-0.52)
    q = arm.closest(pose, READY, collides=lambda q: collides(q).tolist())
    assert not collides(q)
    assert collides(arm.nearest(moved(arm.fk(q), z=-0.002), q))
    assert np.abs(arm.fk(q) - pose)[:2].max() < 0.005


def test_what_cannot_be_answered_says_why(arm):
    with pytest.raises(NoSolution) as failure:
        arm.closest(HOME, READY, collides=lambda q: np.ones(len(q), bool))
    assert failure.value.reason is Reason.COLLISION
    with pytest.raises(NoSolution, match="outside the limits"):
        arm.closest(HOME, READY + [9, 0, 0, 0, 0, 0, 0], max_step=0.1)
    with pytest.raises(InvalidInput, match="transposed"):
        arm.closest(HOME.T, READY)
    with pytest.raises(InvalidInput, match="one flag per row"):
        arm.closest(HOME, READY, collides=lambda q: False)
