"""Arms whose joints are not where a stock arm's are. `--full -s` prints the manual's figures."""

import pickle

import numpy as np
import pytest
from hard_configurations import (
    LOCKS,
    SINGULARITIES,
    errors_of,
    locked_values,
    near_singularity,
    on_limits,
    within_limits,
)
from reference_samples import random_configurations
from urdf_samples import calibrated_xml, edited_xml

from geofik_ros import Arm, NoSolution, Reason
from geofik_ros.geometry import READY, TIPS
from geofik_ros.poses import invert

REAL = ["panda_2", "panda_4", "panda_6"]
MADE_UP = {
    "15 mm and 2°": calibrated_xml(1, 0.015, 2),
    "an FR3 at the bound": calibrated_xml(2, 0.0199, 2.9, "fr3"),
    "short pi": edited_xml().replace("1.5707963267948966", "1.57"),
}


@pytest.fixture(scope="module", params=[*REAL, *MADE_UP])
def xml(request):
    if request.param in MADE_UP:
        return MADE_UP[request.param]
    folder = request.getfixturevalue("shared_data") / "calibrated"
    return (folder / f"{request.param}.urdf").read_text()


@pytest.fixture(scope="module")
def arm(xml):
    return Arm.from_urdf(xml)


@pytest.fixture(scope="module")
def judge(xml, arm):
    """Pinocchio's forward kinematics."""
    pin = pytest.importorskip("pinocchio")
    model = pin.buildModelFromXML(xml)
    data, tip, state = model.createData(), model.getBodyId(arm.tip_link), pin.neutral(model)

    def fk(q):
        state[:7] = q
        pin.forwardKinematics(model, data, state)
        return pin.updateFramePlacement(model, data, tip).homogeneous

    return lambda rows: np.array([fk(q) for q in rows])


def count_misses(arm, judge, sources):
    poses = judge(sources)
    q = arm.nearest_batch(poses, random_configurations(arm, len(poses), seed=99))
    found = ~np.isnan(q[:, 0])
    assert within_limits(arm, q[found]).all()
    assert np.abs(judge(q[found]) - poses[found]).max() < 1e-9
    return int((~found).sum())


def assert_exact(arm, q, pose):
    assert len(q) and within_limits(arm, q).all() and errors_of(arm, q, pose).max() < 1e-9


def test_nearest_misses_at_most_one_in_ten_thousand(arm, judge, full):
    count = 200_000 if full else 10_000
    misses = count_misses(arm, judge, random_configurations(arm, count, seed=0))
    print(f"\nmissed {misses} of {count}")
    assert misses <= count / 10_000


def test_nearest_on_limits_and_near_singularities(arm, judge, full):
    count = 10_000 if full else 200
    misses = {"on limits": count_misses(arm, judge, on_limits(arm, count))}
    for name in SINGULARITIES:
        misses[name] = count_misses(arm, judge, near_singularity(arm, name, count))
    print(f"\nmissed of {count} each: {misses}")
    assert max(misses.values()) <= count / 100


def test_the_source_is_among_the_solutions_of_every_lock(arm, full):
    sources = random_configurations(arm, 10_000 if full else 130, seed=1)
    poses, lost = arm.fk(sources), {}
    for lock in LOCKS:
        values = locked_values(arm, sources, lock)
        q = arm.ik_batch(poses, **{lock: values})
        rows, places = np.nonzero(~np.isnan(q[:, :, 0]))
        assert_exact(arm, q[rows, places], poses[rows])
        gaps = locked_values(arm, q[rows, places], lock) - values[rows]
        assert np.abs(np.sin(gaps / 2)).max() < 1e-8
        lost[lock] = int((~(np.abs(q - sources[:, None]).max(axis=2) < 1e-6).any(axis=1)).sum())
    print(f"\nlost of {len(sources)}: {lost}")
    assert max(lost.values()) <= len(sources) / 1000


def test_a_solution_just_past_a_limit_is_not_pushed_off_its_swivel_angle(arm):
    wider = arm.replace(lower=arm.lower - 1e-6, upper=arm.upper + 1e-6)
    sources = on_limits(wider, 100)
    values = locked_values(arm, sources, "swivel")
    q = arm.ik_batch(arm.fk(sources), swivel=values)
    rows, places = np.nonzero(~np.isnan(q[:, :, 0]))
    gaps = locked_values(arm, q[rows, places], "swivel") - values[rows]
    assert np.abs(np.sin(gaps / 2)).max() < 1e-8


def test_the_self_motion_has_the_source_and_nearest_is_mostly_its_best(arm, full):
    count = 3000 if full else 500
    sources, seeds = (random_configurations(arm, count, seed) for seed in (2, 3))
    gaps, excesses = [], []
    for source, seed, pose in zip(sources, seeds, arm.fk(sources), strict=True):
        motion = arm.self_motion(pose)
        q = motion.spaced(0.05)
        assert_exact(arm, np.vstack([q, *motion.arcs]), pose)
        assert max(np.abs(np.diff(arc, axis=0)).max(initial=0) for arc in motion.arcs) < 0.12
        gaps.append(np.abs(q - source).max(axis=1).min())
        distances = np.linalg.norm(np.vstack([arm.nearest(pose, seed), q]) - seed, axis=1)
        excesses.append(distances[0] - distances[1:].min())
    further = [float(np.mean(np.greater(excesses, bound))) for bound in (1e-6, 0.05, 0.3)]
    print(f"\nshares that are further than the best by 1e-6, 0.05 and 0.3 rad: {further}")
    assert np.mean(np.greater(gaps, 0.06)) <= 1e-3
    assert np.less(further, [0.05, 0.02, 0.01]).all()


def test_a_close_seed_keeps_its_branch_and_its_bounds(arm):
    sources = random_configurations(arm, 2000, seed=4)
    poses, seeds = (
        arm.fk(sources),
        sources + np.random.default_rng(0).uniform(-0.01, 0.01, (2000, 7)),
    )
    np.testing.assert_array_equal(arm.nearest_batch(poses, sources), sources)
    q = arm.nearest_batch(poses, seeds, max_step=0.0101)
    assert_exact(arm, q, poses)
    assert np.abs(q - seeds).max() <= 0.0101 + 1e-12


def test_failures_say_why(arm):
    pose = arm.fk(READY)
    beyond = pose.copy()
    beyond[0, 3] += 1.0
    for target, options, reason in [
        (beyond, {}, Reason.OUT_OF_REACH),
        (pose, {"max_step": 0.01}, Reason.MAX_STEP),
        (pose, {"lower": [-9, -9, -9, -0.5, -9, -9, -9]}, Reason.JOINT_LIMITS),
    ]:
        with pytest.raises(NoSolution) as failure:
            arm.nearest(target, READY + 0.5, **options)
        assert failure.value.reason is reason
    assert not arm.self_motion(beyond) and not len(arm.ik(beyond, q7=0.0))
    assert 0.2 < np.abs(arm.fk(arm.closest(beyond, READY)) - beyond)[0, 3] < 0.7


def test_the_other_forms_of_ik_agree(arm):
    pose, values = arm.fk(READY + 0.2), np.linspace(-2, 2, 9)
    copy = pickle.loads(pickle.dumps(arm))
    for value, in_batch in zip(values, copy.ik_batch(pose, q7=values), strict=True):
        q, jacobians = arm.ik_with_jacobians(pose, q7=value)
        np.testing.assert_allclose(in_batch[~np.isnan(in_batch[:, 0])], q, atol=1e-8)
        np.testing.assert_allclose(arm.angles_from_jacobian(jacobians, pose), q, atol=1e-8)
    unlimited = arm.ik(pose, q7=1.0, limits=False)
    assert len(unlimited) > len(arm.ik(pose, q7=1.0))
    assert errors_of(arm, unlimited, pose).max() < 1e-9


@pytest.mark.parametrize("lock", LOCKS)
def test_a_mount_and_a_plate_stay_on_the_exact_path(lock):
    arm = Arm.from_urdf(edited_xml((0.1, 0.2, 0.6, 0.3, 2, 1), "0.125"), "hand_tcp")
    plate = np.eye(4)
    plate[2, 3] = 0.018
    stock, base = Arm("panda", plate @ TIPS["hand_tcp"]), arm.description.stock_base_in_link0
    assert not arm.description.is_calibrated
    sources = random_configurations(arm, 50, seed=5)
    sources[0, 1] = 0.0  # where only the exact path has an emergency value
    poses, values = arm.fk(sources), {lock: locked_values(arm, sources, lock)}
    np.testing.assert_allclose(invert(base) @ poses, stock.fk(sources), atol=1e-12)
    ours, theirs = arm.ik_batch(poses, **values), stock.ik_batch(invert(base) @ poses, **values)
    np.testing.assert_allclose(np.sort(ours, axis=1), np.sort(theirs, axis=1), atol=1e-7)
    assert_exact(arm, arm.nearest_batch(poses, READY), poses)
