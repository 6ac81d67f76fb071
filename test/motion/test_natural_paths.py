"""plan_path on paths as people write and record them: postures, corner points and noise."""

import numpy as np
import pytest
from geofik_command import run_geofik
from joint_paths import assert_solves, line, smooth_motion
from made_up_recordings import joint_waves, with_noise
from tracking import moved

from geofik_ros import Arm, InvalidInput, NoSolution
from geofik_ros.geometry import READY
from geofik_ros.motion import SelfCollision, plan_path, time_path
from geofik_ros.motion.limits import drivable_limits
from geofik_ros.poses import separation

ARM = Arm("fr3")
HOME = ARM.fk(READY)
ABOVE, BELOW = (moved(HOME, x=0.2, y=0.2, z=z) for z in (-0.2, -0.4))
PICK_AND_PLACE = [HOME, ABOVE, BELOW, ABOVE, moved(ABOVE, y=-0.4), moved(BELOW, y=-0.4), HOME]
LOG_TIMES = np.arange(3000) / 1000
LOG = ARM.fk(joint_waves(0, 3000, size=0.3))


def assert_within(plan, poses, metres, radians):
    distances, angles = separation(ARM.fk(plan.q), poses)
    assert plan.breaks == []
    assert distances.max() <= metres + 1e-9 and angles.max() <= radians + 1e-9
    assert (plan.position_error, plan.orientation_error) == (distances.max(), angles.max())


@pytest.mark.parametrize("times", [None, np.arange(60) / 15])
def test_a_wipe_with_no_start_keeps_a_natural_posture(times):
    turns = np.linspace(0, 2 * np.pi, 60)
    poses = [moved(HOME, x=0.2 + 0.05 * np.sin(a), z=-0.1 - 0.08 * np.cos(a)) for a in turns]
    q = plan_path(ARM, poses, times).q
    assert np.abs(q - READY).max() < 1 and np.minimum(q - ARM.lower, ARM.upper - q).min() > 0.3


@pytest.mark.parametrize("start", [None, READY])
def test_corner_points_that_straight_lines_join_are_no_breaks(start):
    plan = plan_path(ARM, PICK_AND_PLACE, start=start)
    assert plan.breaks == [] and np.abs(plan.q - READY).max() < 1.5
    assert_solves(ARM, plan.q, np.array(PICK_AND_PLACE))
    assert len(plan_path(ARM, PICK_AND_PLACE, start=start, max_step=0.2).breaks) == 6


def test_a_line_that_is_closed_is_a_break():
    behind = ARM.fk(READY + [2.7, 0, 0, 0, 0, 0, 0])
    through_the_base = [moved(HOME, z=-0.3), moved(behind, z=-0.3)]
    assert plan_path(ARM, through_the_base, collides=SelfCollision(ARM)).breaks == [1]

    def wall(q):
        return np.abs(ARM.fk(q)[:, 1, 3] + 0.1) < 0.02

    assert plan_path(ARM, PICK_AND_PLACE, collides=wall).breaks == [4, 6]


def test_a_corner_in_the_floor_is_named_by_its_own_index():
    with pytest.raises(NoSolution, match="waypoint 2: .* collision") as failure:
        plan_path(ARM, PICK_AND_PLACE, collides=SelfCollision(ARM, floor_height=0.09))
    assert failure.value.index == 2


def stretched_by(metres):
    """A path that touches the edge of reach, and whose middle pose is moved that far past it."""
    q = np.tile([0.0, 0.6, 0.0, -0.467, 0.0, 1.4, 0.8], (21, 1))
    q[:, 3] -= np.linspace(-1, 1, 21) ** 2 * 0.5
    poses = ARM.fk(q)
    outward = poses[10, :3, 3] + [0, 0, 0.2] - [0, 0, 0.333]
    poses[10, :3, 3] += metres * outward / np.linalg.norm(outward)
    return poses


@pytest.mark.parametrize("tolerance", [(2e-4, 1e-3), (1e-3, 0.0), (0.0, 0.01)])
def test_a_pose_just_out_of_reach_is_solved_within_the_tolerance(tolerance):
    poses = stretched_by(5e-5)
    with pytest.raises(NoSolution, match="waypoint 10: the pose is out of reach"):
        plan_path(ARM, poses)
    plan = plan_path(ARM, poses, tolerance=tolerance)
    assert_within(plan, poses, *tolerance)
    assert_solves(ARM, np.delete(plan.q, 10, axis=0), np.delete(poses, 10, axis=0))
    with pytest.raises(NoSolution, match="waypoint 10: .* the tolerance does not"):
        plan_path(ARM, stretched_by(0.01), tolerance=tolerance)


def rounded_log():
    poses = LOG.copy()
    poses[:, :3, 3] = poses[:, :3, 3].round(3)
    return poses


@pytest.mark.parametrize("kind", ["rounded", "noisy", "noisy and uneven"])
def test_a_tolerance_absorbs_the_noise_of_a_fast_log(kind):
    rng, kept = np.random.default_rng(0), slice(None)
    poses = rounded_log() if kind == "rounded" else with_noise(LOG, rng, 2e-4, 1e-3)
    if "uneven" in kind:
        kept = rng.random(len(LOG)) < 0.7
    plan = plan_path(ARM, poses[kept], LOG_TIMES[kept], tolerance=0.001)
    assert_within(plan, poses[kept], 0.001, 0.001 / 0.15)
    assert np.median(separation(ARM.fk(plan.q), LOG[kept])[0]) < 2e-4


def test_without_a_tolerance_the_noise_is_named_and_its_advice_works(tmp_path):
    np.savez(tmp_path / "log.npz", t=LOG_TIMES[:600], pose=rounded_log()[:600])
    summary = run_geofik("path", tmp_path / "log.npz").err
    assert "reconfigurations" in summary and "noise of up to" in summary
    advice = summary[summary.index("--tolerance") :].split()[:3]
    summary = run_geofik("path", *advice, tmp_path / "log.npz").err
    assert "one continuous motion. It strays from the poses by at most" in summary


def test_a_clean_path_uses_none_of_its_tolerance():
    for poses in (LOG[::20], np.array(PICK_AND_PLACE), line(ARM, READY, [0.2, 0.1, 0], 50)):
        assert_within(plan_path(ARM, poses, tolerance=0.005), poses, 2e-5, 2e-5)


@pytest.mark.parametrize("tolerance", [-1e-3, 2, [1e-3, 5], [1e-3] * 3, np.nan, "1 mm"])
def test_a_bad_tolerance_is_refused(tolerance):
    with pytest.raises(InvalidInput, match="tolerance"):
        plan_path(ARM, [HOME], tolerance=tolerance)


@pytest.mark.parametrize("model", ["fr3", "panda"])
def test_a_plan_that_touches_a_limit_can_be_timed(model, full):
    arm, touched = Arm(model), 0
    lower, upper = drivable_limits(arm)
    for seed in range(30 if full else 3):
        within = arm.replace(lower=lower, upper=upper)
        source = smooth_motion(within, np.random.default_rng(seed), 150, span=1.0)[1]
        plan = plan_path(arm, arm.fk(source), start=source[0], max_step=0.12)
        touched += np.minimum(plan.q - lower, upper - plan.q).min() < 1e-6
        for stretch in np.split(plan.q, plan.breaks):
            timed = time_path(arm, stretch).q
            assert ((lower - 1e-6 <= timed) & (timed <= upper + 1e-6)).all()
    assert touched
