"""plan_path and plan_prefix."""

import numpy as np
import pytest
from joint_paths import assert_solves, follow_nearest, joint_motion, line, smooth_motion, speed_used
from scipy.spatial import KDTree

from geofik_ros import Arm, InvalidInput, NoSolution, Reason
from geofik_ros.geometry import READY
from geofik_ros.motion.collision import SelfCollision
from geofik_ros.motion.path import DEFAULT_MAX_STEP, plan_path, plan_prefix, stages
from geofik_ros.motion.path.problem import PathProblem
from geofik_ros.motion.path.stages import plan_all
from geofik_ros.motion.timing import time_path
from geofik_ros.pose_file import read_pose_file

PANDA = Arm("panda")
SHORT_LINE = line(PANDA, READY, [0.1, 0.1, 0.0], 20)


def assert_plan(arm, plan, poses, times):
    """Fail unless the plan is exact, and breaks a velocity limit just where it says so."""
    assert_solves(arm, plan.q, poses)
    assert (np.flatnonzero(speed_used(arm, plan.q, times) > 1) + 1).tolist() == plan.breaks


def spin(start, angle, count):
    """Return poses that turn the tip about its own axis."""
    q = np.tile(start, (count, 1))
    q[:, 6] += np.linspace(0, angle, count)
    return PANDA.fk(q)


def test_the_iklink_path_takes_at_most_two_breaks(shared_data):
    arm, path = Arm("panda", tip="hand"), read_pose_file(shared_data / "iklink_panda_path.csv")
    plan = plan_path(arm, path.poses, path.times)
    assert_plan(arm, plan, path.poses, path.times)
    assert len(plan.breaks) <= 2


@pytest.mark.parametrize(("model", "speed_share"), [("panda", 0.95), ("fr3", 0.5)])
def test_the_poses_of_a_continuous_motion_take_no_break(model, speed_share, full):
    arm = Arm(model)
    for seed in range(200 if full else 5):
        times, source = smooth_motion(arm, np.random.default_rng(seed), speed_share=speed_share)
        poses = arm.fk(source)
        plan = plan_path(arm, poses, times)
        assert plan.breaks == [], seed
        assert_plan(arm, plan, poses, times)
        assert joint_motion(plan.q) < 1.2 * joint_motion(source), seed  # the price of its posture
        durations = np.diff(times)
        problem = PathProblem(arm, poses, durations[:, None] * arm.model.velocity, durations)
        shortest, _ = plan_all(problem, lambda share: None)
        assert joint_motion(shortest) < 1.01 * joint_motion(source), seed


def test_a_hard_spot_of_a_long_path_is_planned_again_on_its_own(monkeypatch):
    times, source = smooth_motion(PANDA, np.random.default_rng(4), 10_000, laps=10)
    poses, smooth, planned = PANDA.fk(source), stages.smooth, []

    def counting(problem, q, *others):
        planned.append(len(q))
        return smooth(problem, q, *others)

    monkeypatch.setattr(stages, "smooth", counting)
    plan = plan_path(PANDA, poses, times)
    assert len(poses) < sum(planned) < 1.3 * len(poses)
    assert plan.breaks == []
    assert_plan(PANDA, plan, poses, times)


@pytest.mark.parametrize("count", [300, 3000])
def test_a_plan_does_not_chatter(count):
    times, source = smooth_motion(PANDA, np.random.default_rng(7), count)
    plan = plan_path(PANDA, PANDA.fk(source), times, start=source[0])
    assert plan.breaks == []
    assert np.allclose(plan.q[0], source[0], rtol=0, atol=1e-9)
    acceleration = np.abs(np.diff(plan.q, 2, axis=0)) / times[1] ** 2
    assert (acceleration < PANDA.model.acceleration).all()


def test_it_looks_ahead_where_the_nearest_solution_runs_into_a_limit():
    times, source = smooth_motion(PANDA, np.random.default_rng(0))
    poses = PANDA.fk(source)
    assert follow_nearest(PANDA, poses, source[0], DEFAULT_MAX_STEP)[1] != []
    assert plan_path(PANDA, poses, times, source[0]).breaks == []
    assert plan_prefix(PANDA, poses[1:], source[0]).failure is None


@pytest.mark.parametrize("sideways", [0.0, 0.001])
def test_a_line_across_the_flat_shoulder_does_not_swing_it(sideways):
    poses = line(PANDA, READY, [0.35, sideways, -0.2], 101)
    plan = plan_path(PANDA, poses, np.linspace(0, 3, 101), start=READY)
    assert plan.breaks == []
    assert np.abs(plan.q[:, [0, 2]]).max() < 0.01


def breaks_on_a_dense_graph(poses):
    """Count the breaks by plain reachability among samples 0.02 rad apart."""
    breaks, reached = 0, PANDA.self_motion(poses[0]).spaced(0.02)
    for pose in poses[1:]:
        samples = PANDA.self_motion(pose).spaced(0.02)
        linked = KDTree(reached).query(samples, p=np.inf)[0] <= DEFAULT_MAX_STEP
        breaks, reached = (breaks, samples[linked]) if linked.any() else (breaks + 1, samples)
    return breaks


@pytest.mark.parametrize("seed", range(3))
def test_a_tool_that_keeps_turning_breaks_no_more_often_than_it_must(seed):
    poses = spin(READY + np.random.default_rng(seed).normal(0, 0.3, 7), 25.0, 200)
    plan = plan_path(PANDA, poses)
    assert_solves(PANDA, plan.q, poses)
    jumps = np.abs(np.diff(plan.q, axis=0)).max(axis=1) > DEFAULT_MAX_STEP
    assert (np.flatnonzero(jumps) + 1).tolist() == plan.breaks
    assert 0 < len(plan.breaks) <= breaks_on_a_dense_graph(poses)


def test_a_step_too_fast_for_any_motion_is_a_break():
    times = 0.1 * np.arange(20)
    times[12:] -= 0.0999
    plan = plan_path(PANDA, SHORT_LINE, times)
    assert plan.breaks == [12]
    assert_plan(PANDA, plan, SHORT_LINE, times)


def test_max_step_bounds_each_joint():
    max_step = np.array([0.005, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1])
    for times in (None, np.arange(20.0)):
        plan = plan_path(PANDA, SHORT_LINE, times, READY, max_step=max_step)
        assert plan.breaks == []
        assert (np.abs(np.diff(plan.q, axis=0)) <= max_step).all()


def test_a_start_away_from_the_path_is_break_zero():
    assert plan_path(PANDA, SHORT_LINE[1:], start=READY).breaks == []
    assert plan_path(PANDA, SHORT_LINE, start=READY + [1, 0, 0, 0, 0, 0, 0]).breaks == [0]
    assert plan_path(PANDA, SHORT_LINE, 0.1 * np.arange(20), np.zeros(7)).breaks == [0]


def test_a_pause_keeps_the_arm_still():
    plan = plan_path(PANDA, [PANDA.fk(READY)] * 30, np.arange(30) / 30, READY)
    assert np.abs(plan.q - READY).max() < 1e-6


@pytest.mark.parametrize("count", [0, 1, 2])
@pytest.mark.parametrize("start", [None, READY])
def test_the_shortest_paths(count, start):
    for times in (None, np.arange(count)):
        plan = plan_path(PANDA, SHORT_LINE[:count], times, start)
        assert plan.q.shape == (count, 7)
        assert plan.breaks == []
    assert plan_prefix(PANDA, SHORT_LINE[:count], READY).q.shape == (count, 7)


def test_the_plan_goes_round_what_collides():
    def elbow_in_the_way(q):
        return (np.abs(q[:, 1] + 0.3) < 0.1) & (np.abs(q[:, 2]) < 0.3)

    poses = line(PANDA, READY, [0.3, 0.0, 0.0], 60)
    assert elbow_in_the_way(plan_path(PANDA, poses, start=READY).q).any()
    plan = plan_path(PANDA, poses, np.linspace(0, 3, 60), READY, collides=elbow_in_the_way)
    prefix = plan_prefix(PANDA, poses, READY, collides=elbow_in_the_way)
    assert plan.breaks == []
    for q in (plan.q, prefix.q):
        assert_solves(PANDA, q, poses)
        assert not elbow_in_the_way(q).any()


@pytest.mark.parametrize("start", [None, READY + 0.01])
def test_the_first_waypoint_without_a_solution_is_named(start):
    poses = SHORT_LINE.copy()
    poses[[13, 17], 0, 3] = 2.0
    with pytest.raises(NoSolution, match="waypoint 13") as failure:
        plan_path(PANDA, poses, start=start)
    assert (failure.value.index, failure.value.reason) == (13, Reason.OUT_OF_REACH)
    assert failure.value.distance > 1


@pytest.mark.parametrize("start", [None, READY + 0.01])
def test_the_first_waypoint_in_the_floor_is_named(start):
    poses, collides = line(PANDA, READY, [0.2, 0, -0.6], 300), SelfCollision(PANDA, 0.0)
    first = int(np.argmax(collides(PANDA.nearest_batch(poses, READY))))
    with pytest.raises(NoSolution) as failure:
        plan_path(PANDA, poses, np.linspace(0, 3, 300), start, collides=collides)
    assert (failure.value.index, failure.value.reason) == (first, Reason.COLLISION)
    prefix = plan_prefix(PANDA, poses, READY, collides=collides)
    assert (len(prefix.q), prefix.failure.reason) == (first, Reason.COLLISION)


def test_progress_rises_to_the_total():
    calls = []
    plan_path(PANDA, SHORT_LINE, progress=lambda done, total: calls.append((done, total)))
    assert len(calls) > 5
    assert calls == sorted(set(calls))
    assert calls[-1] == (20, 20)


def test_a_prefix_ends_where_the_line_leaves_the_workspace():
    poses = line(PANDA, READY, [1.0, 0.0, 0.0], 201)[1:]
    prefix = plan_prefix(PANDA, poses, READY)
    solvable = ~np.isnan(PANDA.nearest_batch(poses, READY)[:, 0])
    assert solvable.sum() - 1 <= len(prefix.q) == prefix.failure.index <= solvable.sum()
    assert_solves(PANDA, prefix.q, poses[: len(prefix.q)])


def test_a_prefix_ends_at_a_jump():
    poses = np.concatenate([SHORT_LINE, spin(READY, 2.0, 2)[1:]])
    prefix = plan_prefix(PANDA, poses, READY)
    assert (len(prefix.q), prefix.failure.reason) == (20, Reason.MAX_STEP)


@pytest.mark.parametrize("model", ["panda", "fr3v2"])
def test_a_prefix_has_no_jump_and_can_be_timed(model, full):
    arm, rng = Arm(model), np.random.default_rng(3)
    for _ in range(200 if full else 8):
        start = rng.uniform(arm.lower, arm.upper)
        poses = line(arm, start, rng.normal(0, 0.2, 3), 50)[1:]
        q = np.vstack([start, plan_prefix(arm, poses, start).q])
        assert_solves(arm, q[1:], poses[: len(q) - 1])
        assert (np.abs(np.diff(q, axis=0)) <= DEFAULT_MAX_STEP + 1e-9).all()
        assert np.allclose(time_path(arm, q).q[-1], q[-1])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"poses": SHORT_LINE[0]}, "shape"),
        ({"poses": SHORT_LINE.swapaxes(1, 2)}, r"poses\[0\] looks transposed"),
        ({"times": np.arange(19)}, "one value per pose"),
        ({"times": np.r_[np.arange(19), 18]}, r"times\[19\]"),
        ({"times": np.r_[np.nan, np.arange(19)]}, r"times\[0\] is nan"),
        ({"start": [0] * 9}, "start"),
        ({"max_step": -1}, "max_step"),
        ({"collides": True}, "collides"),
        ({"collides": lambda q: False}, "one flag per row"),
        ({"progress": "bar"}, "progress"),
    ],
)
def test_bad_input_is_refused(options, cause):
    with pytest.raises(InvalidInput, match=cause):
        plan_path(PANDA, **{"poses": SHORT_LINE, **options})
