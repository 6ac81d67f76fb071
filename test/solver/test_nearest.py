import warnings

import numpy as np
import pytest
from hard_configurations import (
    SINGULARITIES,
    STRETCHED_Q4,
    assert_keeps_the_promise,
    chunks,
    errors_of,
    near_singularity,
    on_limits,
)
from reference_samples import random_configurations

from geofik_ros import Arm, IncompleteSearch, InvalidInput, NoSolution, Reason, instruction_sets
from geofik_ros.geometry import D1, READY, link_frames

pytestmark = pytest.mark.filterwarnings("error::geofik_ros.IncompleteSearch")


def assert_never_misses(arm, q):
    for sources in chunks(q):
        poses = arm.fk(sources)
        found = arm.nearest_batch(poses, random_configurations(arm, len(sources), seed=9))
        assert np.isfinite(found).all()
        assert_keeps_the_promise(arm, found, poses)


def swept_distance(arm, pose, seed, weights=1.0, keep=None):
    """The least distance over 20,000 values of q7, by the closed form, which shares no search."""
    exact = arm.replace(sing_tol=1e-12)  # A snapped point is not on the self-motion.
    q = exact.ik_batch(pose, q7=np.linspace(arm.lower[6], arm.upper[6], 20_000)).reshape(-1, 7)
    q = q[np.isfinite(q[:, 0])]
    q = q if keep is None else q[keep(q)]
    return np.sqrt(((q - seed) ** 2 * weights).sum(axis=1).min(initial=np.inf))


def reason_of(arm, *arguments, **options):
    with pytest.raises(NoSolution) as failure:
        arm.nearest(*arguments, **options)
    return failure.value.reason


def test_random_poses_are_all_solved(arm, full):
    assert_never_misses(arm, random_configurations(arm, 1_000_000 if full else 20_000))


def test_poses_on_limits_are_all_solved(arm, full):
    assert_never_misses(arm, on_limits(arm, 100_000 if full else 20_000))


@pytest.mark.parametrize("name", SINGULARITIES)
def test_singular_poses_are_all_solved(arm, name, full):
    assert_never_misses(arm, near_singularity(arm, name, 100_000 if full else 2_000))


def test_round_angles_are_all_solved(arm):
    q = np.round(random_configurations(arm, 5_000) / (np.pi / 4)) * (np.pi / 4)
    assert_never_misses(arm, np.clip(q, arm.lower, arm.upper))


def test_no_sweep_finds_a_nearer_solution(arm, full):
    count = 5_000 if full else 150
    poses = arm.fk(random_configurations(arm, count))
    seeds = random_configurations(arm, count, seed=1)
    distances = np.linalg.norm(arm.nearest_batch(poses, seeds) - seeds, axis=1)
    excess = distances - [swept_distance(arm, *row) for row in zip(poses, seeds, strict=True)]
    print(f"{arm.model.name}: at most {excess.max():.1e} rad farther than the sweep, of {count}")
    assert excess.max() < 1e-8


@pytest.mark.parametrize("noise", [1e-6, 1e-2, 0.3])
@pytest.mark.parametrize("draw", [random_configurations, on_limits])
def test_the_source_is_never_nearer(arm, draw, noise):
    q = draw(arm, 5_000)
    seeds = q + np.random.default_rng(5).uniform(-noise, noise, q.shape)
    distances = np.linalg.norm(arm.nearest_batch(arm.fk(q), seeds) - seeds, axis=1)
    assert (distances <= np.linalg.norm(q - seeds, axis=1) + 1e-8).all()


def test_a_free_minimum_is_square_to_the_self_motion(arm):
    q = random_configurations(arm, 2_000)
    seeds = q + np.random.default_rng(6).normal(0, 0.1, q.shape)
    found = arm.nearest_batch(arm.fk(q), seeds)
    free = np.minimum(found - arm.lower, arm.upper - found).min(axis=1) > 1e-3
    tangents = np.linalg.svd(arm.jacobian(found))[2][:, 6]
    slopes = np.abs(((found - seeds) * tangents).sum(axis=1))[free]
    assert len(slopes) > 1_000
    assert slopes.max() < 1e-5
    assert np.median(slopes) < 1e-8


def test_weights_bounds_and_max_step_agree_with_a_sweep(arm):
    rng = np.random.default_rng(7)
    for q in random_configurations(arm, 40):
        pose, seed = arm.fk(q), q + rng.uniform(-0.5, 0.5, 7)
        weights, max_step = rng.uniform(0, 9, 7) * (rng.random(7) < 0.9), rng.uniform(0.5, 1, 7)
        lower, upper = q - rng.uniform(0, 1, 7), q + rng.uniform(0, 1, 7)

        def allowed(x, seed=seed, max_step=max_step, lower=lower, upper=upper):
            return ((x >= lower) & (x <= upper) & (np.abs(x - seed) <= max_step + 1e-15)).all(-1)

        found = arm.nearest(pose, seed, weights, max_step, lower, upper)
        assert allowed(found)
        assert np.abs(arm.fk(found) - pose).max() < 1e-9
        distance = np.sqrt(weights @ (found - seed) ** 2)
        assert distance <= swept_distance(arm, pose, seed, weights, allowed) + 1e-6


@pytest.mark.parametrize("joint", range(7))
def test_bounds_can_pin_a_joint(arm, joint):
    for q in random_configurations(arm, 100):
        lower, upper = arm.lower.copy(), arm.upper.copy()
        lower[joint] = upper[joint] = q[joint]
        options = arm.ik(arm.fk(q), **{f"q{joint + 1}": q[joint]})
        best = options[np.linalg.norm(options - READY, axis=1).argmin()]
        found = arm.nearest(arm.fk(q), READY, lower=lower, upper=upper)
        assert found[joint] == q[joint]
        # Beside a fold of the pinned joint, 1e-10 of round-off in it is 1e-5 in the others.
        np.testing.assert_allclose(found, best, atol=1e-4)


def test_every_instruction_set_and_every_call_gives_the_same_answer(arm):
    poses, seeds = arm.fk(on_limits(arm, 1_000)), random_configurations(arm, 1_000, seed=1)
    expected = arm.nearest_batch(poses, seeds)
    np.testing.assert_array_equal(
        [arm.nearest(*row) for row in zip(poses, seeds, strict=True)], expected
    )
    for name in instruction_sets():
        found = arm.replace(instruction_set=name).nearest_batch(poses, seeds)
        np.testing.assert_allclose(found, expected, atol=1e-4)


def test_a_flat_shoulder_keeps_q1_and_q3_near_the_seed(arm):
    for q in near_singularity(arm, "flat shoulder", 200):
        q[:3] = np.clip(q[0], -2, 2), 0, np.clip(q[2], -2, 2)
        seed = q + [0.3, 0, 0.3, 0, 0, 0, 0]
        assert np.linalg.norm(arm.nearest(arm.fk(q), seed) - seed) <= np.hypot(0.3, 0.3) + 1e-8


def test_a_search_that_gives_up_says_so(panda):
    """With q4 = 0, which MoveIt's Panda allows, axes 3 and 5 are one."""
    arm = panda.replace(upper=np.where(np.arange(7) == 3, 0.0873, panda.upper))
    q = random_configurations(arm, 200)
    q[:, 1:5] = 0.6, 0, 0, 0
    bounds = {"lower": arm.lower.copy(), "upper": arm.upper.copy()}
    bounds["lower"][1] = bounds["upper"][1] = 0.6 + 1e-7
    given_up = []
    for pose in arm.fk(q):  # Round-off decides on which of them it gives up.
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", IncompleteSearch)
            try:
                arm.nearest(pose, np.zeros(7), **bounds)
            except NoSolution as failure:
                assert (failure.reason is Reason.GAVE_UP) == bool(caught)
                given_up += [pose] if caught else []
    assert given_up
    poses = np.array([*[arm.fk(READY)] * 4000, given_up[0]])
    for _ in range(5):  # Any of the threads may get the last row.
        with pytest.warns(IncompleteSearch):
            arm.nearest_batch(poses, np.zeros(7), threads=4, **bounds)
    with pytest.warns(IncompleteSearch):
        arm.ik_batch(arm.fk(q), q2=0.6)


def test_three_coaxial_joints_share_a_turn(panda):
    """With axes 1, 3 and 7 in one line, the solutions fill a surface."""
    q = np.array([0.2, 0, -0.3, -0.2, 0, 0, 0.5])
    for _ in range(50):
        q[5] = q[3] + np.pi
        q[3] += np.linalg.norm(link_frames(q)[7, :2, 3]) * np.sign(link_frames(q)[7, 0, 3]) * 2
    q[5] = q[3] + np.pi
    assert np.abs(link_frames(q)[7, :2, 3]).max() < 1e-13
    seed = q + [0.1, 0, 0.1, 0, 0, 0, 0.1]
    found = panda.nearest(panda.fk(q), seed)
    assert np.abs(panda.fk(found) - panda.fk(q)).max() < 1e-9
    np.testing.assert_allclose(found, q, atol=5e-3)


def test_out_of_reach_says_how_far(arm):
    q = np.array([0.3, 0.8, 0.2, STRETCHED_Q4, 0, 2.5, 0.4])
    outward = link_frames(q)[6, :3, 3] - [0, 0, D1]
    for beyond in [1e-4, 0.05, 3.0]:
        pose = arm.fk(q)
        pose[:3, 3] += beyond * outward / np.linalg.norm(outward)
        with pytest.raises(NoSolution, match="out of reach by") as failure:
            arm.nearest(pose, q)
        assert failure.value.reason is Reason.OUT_OF_REACH
        assert failure.value.distance == pytest.approx(beyond)


def test_a_pose_less_than_sing_tol_out_of_reach_is_snapped(arm):
    q = np.array([0.3, 0.8, 0.2, STRETCHED_Q4, 0, 2.5, 0.4])
    outward = link_frames(q)[6, :3, 3] - [0, 0, D1]
    pose = arm.fk(q)
    pose[:3, 3] += 0.9 * arm.sing_tol * outward / np.linalg.norm(outward)
    for found in (arm.nearest(pose, READY), *arm.ik(pose, q7=q[6]), *arm.ik(pose, q4=q[3])):
        assert 1e-9 < errors_of(arm, found[None], pose[None])[0] <= 2 * arm.sing_tol
    assert len(arm.ik(pose, q7=q[6])) > 0
    assert reason_of(arm.replace(sing_tol=1e-6), pose, READY) is Reason.OUT_OF_REACH


def test_failures_on_arbitrary_poses_have_the_right_reason(arm):
    rng = np.random.default_rng(8)
    poses = arm.fk(rng.uniform(-np.pi, np.pi, (150, 7)))
    poses[:, :3, 3] *= rng.uniform(0.5, 1.5, (150, 1))
    middle = (arm.lower + arm.upper) / 2
    unlimited = arm.replace(lower=middle - np.pi, upper=middle + np.pi)
    reasons = set()
    for pose in poses[np.isnan(arm.nearest_batch(poses, READY)[:, 0])]:
        assert swept_distance(arm, pose, READY) == np.inf
        reasons.add(reason := reason_of(arm, pose, READY, max_step=1.0))
        assembles = swept_distance(unlimited, pose, READY) < np.inf
        assert reason is (Reason.JOINT_LIMITS if assembles else Reason.OUT_OF_REACH)
    assert len(reasons) == 2


def test_max_step_and_bounds_have_their_reasons(arm):
    pose = arm.fk(READY + 0.5)
    assert reason_of(arm, pose, READY, max_step=0.01) is Reason.MAX_STEP
    assert reason_of(arm, pose, np.zeros(7), max_step=0.01) is Reason.MAX_STEP
    assert (
        reason_of(arm, pose, READY, lower=READY - 0.01, upper=READY + 0.01) is Reason.JOINT_LIMITS
    )
    with pytest.raises(InvalidInput, match="must not exceed"):
        arm.nearest(pose, READY, lower=READY + 1, upper=READY)


def test_a_collision_check_moves_the_answer_to_the_obstacles_edge(arm):
    pose = arm.fk(READY)
    found = arm.nearest(pose, READY, collides=lambda q: np.abs(q[:, 0]) < 0.4)
    assert np.abs(arm.fk(found) - pose).max() < 1e-9
    assert 0.4 <= abs(found[0]) < 0.401
    assert reason_of(arm, pose, READY, collides=lambda q: q[:, 0] < 9) is Reason.COLLISION


def test_q4_above_zero_and_the_straight_elbow_are_solved():
    """moveit_resources allows q4 = 0, where axes 3 and 5 are one."""
    panda = Arm("panda")
    arm = panda.replace(upper=np.where(np.arange(7) == 3, 0.0873, panda.upper))
    rng = np.random.default_rng(10)
    q = random_configurations(arm, 3_000)
    q[:, 3] = rng.choice([-1, 0, 1], len(q)) * 10 ** rng.uniform(-10, -1.1, len(q))
    found = arm.nearest_batch(arm.fk(q), READY)
    errors = errors_of(arm, found, arm.fk(q))
    assert errors[np.abs(found[:, 3]) > arm.sing_tol].max() < 1e-9
    assert errors.max() <= 2 * arm.sing_tol
