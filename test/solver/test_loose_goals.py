"""Goals that leave the roll or the whole orientation free, against sweeps of that turn."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from geofik_ros import Arm, InvalidInput, NoSolution, Reason
from geofik_ros.geometry import READY
from geofik_ros.motion import Scene
from geofik_ros.poses import pose_from_rpy, turn_about

ARM = Arm("fr3")
HOME = ARM.fk(READY)
ROLLS = turn_about((0, 0, 1), np.radians(np.arange(360.0)))


@pytest.fixture(params=["hand", "bent tool", "calibrated"])
def arm(request):
    if request.param == "calibrated":
        return Arm.from_urdf(min(request.getfixturevalue("shared_data").glob("calibrated/*.urdf")))
    return (
        ARM if request.param == "hand" else Arm("panda", pose_from_rpy([0.05, 0, 0.2], [0.3, 1, 0]))
    )


def problems(arm, count):
    """Yield poses, with seeds that are far, near and outside the limits, and with weights."""
    rng = np.random.default_rng(0)
    for index, (q, far) in enumerate(rng.uniform(arm.lower, arm.upper, (count, 2, 7))):
        seed = q + rng.normal(0, 0.3, 7) if index % 2 else far
        yield arm.fk(q), seed, rng.uniform(0.2, 3, 7) if index % 3 == 2 else np.ones(7)


def turns(rotations):
    poses = np.tile(np.eye(4), (len(rotations), 1, 1))
    poses[:, :3, :3] = rotations.as_matrix()
    return poses


def assert_best(arm, q, poses, seed, weights, **options):
    swept = arm.nearest_batch(poses, seed, 1, weights=weights, **options)
    distances = np.sqrt((np.vstack([q, swept]) - seed) ** 2 @ weights)
    assert distances[0] <= np.nanmin(distances) + 1e-3
    assert (np.clip(q, arm.lower, arm.upper) == q).all()


@pytest.mark.parametrize("symmetry", [2, 3])
def test_a_symmetric_tool_takes_the_best_of_its_turns(arm, symmetry):
    for pose, seed, weights in problems(arm, 100):
        equals, q = (
            pose @ ROLLS[:: 360 // symmetry],
            arm.nearest(pose, seed, weights, symmetry=symmetry),
        )
        assert np.abs(equals - arm.fk(q)).max(axis=(1, 2)).min() < 1e-9
        assert_best(arm, q, equals, seed, weights)


def test_a_free_roll_is_no_further_than_any_degree_of_it(arm, full):
    for pose, seed, weights in problems(arm, 2_000 if full else 60):
        q = arm.nearest(pose, seed, weights, free="roll")
        assert np.abs(arm.fk(q) - pose)[:, 2:].max() < 1e-9
        assert_best(arm, q, pose @ ROLLS, seed, weights)


def test_a_free_orientation_is_no_further_than_any_of_many(arm, full):
    anywhere = turns(Rotation.random(2_000, random_state=0))
    by_a_degree = turns(Rotation.from_rotvec(np.indices((5, 5, 5)).reshape(3, -1).T - 2, True))
    for pose, seed, weights in problems(arm, 500 if full else 20):
        q = arm.nearest(pose, seed, weights, free="orientation")
        assert np.abs(arm.fk(q) - pose)[:, 3].max() < 1e-9
        assert_best(arm, q, np.r_[pose @ anywhere, arm.fk(q) @ by_a_degree], seed, weights)


@pytest.mark.parametrize("free", ["roll", "orientation"])
def test_no_goal_on_the_limits_or_at_full_stretch_is_missed(free, full):
    rng, count = np.random.default_rng(1), 20_000 if full else 600
    q, seeds = rng.uniform(ARM.lower, ARM.upper, (2, count, 7))
    on_limit = np.where(rng.random(q.shape) < 0.5, ARM.lower, ARM.upper)
    q[::3] = np.where(rng.random(q.shape) < 0.6, on_limit, q)[::3]
    q[1::3, 3:6] = rng.normal((-0.467, 0, 2.95), 0.01, (len(q[1::3]), 3))
    poses = ARM.fk(q) @ ROLLS[rng.integers(360, size=count)]
    if free == "orientation":
        poses[:, :3, :3] = np.eye(3)
    found = ARM.nearest_batch(poses, seeds, free=free)
    assert (np.linalg.norm(found - seeds, axis=1) <= np.linalg.norm(q - seeds, axis=1) + 1e-3).all()


def test_among_obstacles_the_free_turn_is_used_to_get_past():
    scene, seed = Scene(ARM), READY + 0.05
    for side in (-0.045, 0.045):  # where the open fingers are
        scene.add_sphere(str(side), 0.01, HOME[:3, 3] + (0, side, 0))
    for goal in ({}, {"symmetry": 2}):
        with pytest.raises(NoSolution, match="fingers and"):
            ARM.nearest(HOME, seed, collides=scene, **goal)
    for collides in (scene, scene.__call__):
        rolled = ARM.nearest(HOME, seed, collides=collides, free="roll")
        assert not scene(rolled)
        assert_best(ARM, rolled, HOME @ ROLLS, seed, np.ones(7), collides=scene)
    turned = ARM.nearest(HOME, seed, collides=scene, free="orientation")
    assert not scene(turned) and np.abs(ARM.fk(turned) - HOME)[:, 3].max() < 1e-9
    assert_best(ARM, turned, HOME @ ROLLS, seed, np.ones(7), collides=scene)


@pytest.mark.parametrize("goal", [{"symmetry": 2}, {"free": "roll"}, {"free": "orientation"}])
def test_bounds_hold_and_a_failure_says_why(arm, goal):
    far, pose = HOME.copy(), arm.fk(READY + 0.2)
    far[0, 3] = 2.0
    assert np.abs(arm.nearest(pose, READY, max_step=0.21, **goal) - READY).max() <= 0.21 + 1e-12
    assert arm.nearest(pose, READY, lower=READY + 0.15, **goal)[6] >= READY[6] + 0.15
    with pytest.raises(NoSolution) as failure:
        arm.nearest(pose, READY, max_step=0.01, **goal)
    assert failure.value.reason is Reason.MAX_STEP
    with pytest.raises(NoSolution) as failure:
        arm.nearest(far, READY, **goal)
    assert failure.value.reason is Reason.OUT_OF_REACH and 0.8 < failure.value.distance < 1.5


@pytest.mark.parametrize(
    "goal", [{"symmetry": 0}, {"symmetry": 1.5}, {"symmetry": 10**9}, {"free": "yaw"}, {"free": 1}]
)
def test_a_bad_goal_is_refused(goal):
    for solve in (ARM.nearest, ARM.nearest_batch):
        with pytest.raises(InvalidInput, match=next(iter(goal))):
            solve(HOME, READY, **goal)
