"""The reference solvers on their own, with forward kinematics as the judge."""

from dataclasses import replace

import numpy as np
import pytest
from paper_cases import PAPER_CASES, SHOULDER_ON_AXIS_7
from reference_samples import VARIABLES, counts, gaps, pose_errors, problem, random_configurations

from geofik_ros import InvalidInput, SwivelUndefined, reference
from geofik_ros.geometry import READY, TIPS
from geofik_ros.inputs import as_pose
from geofik_ros.models import MODELS
from geofik_ros.reference.roots import find_roots
from geofik_ros.reference.vectors import rotate

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

PANDA = MODELS["panda"]
STRETCHED_Q4 = -np.arctan(0.0825 / 0.316) - np.arctan(0.0825 / 0.384)


def assert_round_trip(q, variable, model=PANDA, limits=True, within=1e-6, **tip):
    poses, locked = problem(q, variable, **tip)
    found = reference.ik(model, poses, limits=limits, **tip, **locked)
    assert gaps(q[:, None], found.q).min(axis=-1).max() < within
    assert np.nanmax(pose_errors(found.q, poses, **tip)) < 1e-9

    row, slot = np.nonzero(np.isfinite(found.q[..., 0]))
    solutions = found.q[row, slot]
    missed = problem(solutions, variable)[1][variable] - locked[variable][row]
    assert np.abs(np.sin(missed / 2)).max() < 1e-7
    axes, reached = reference.forward_kinematics(solutions, **tip)
    expected = reference.jacobian(axes, reached[:, :3, 3])
    np.testing.assert_allclose(found.jacobians[row, slot], expected, atol=1e-9)
    if limits:
        assert np.all((solutions >= model.lower) & (solutions <= model.upper))


@pytest.mark.parametrize("variable", VARIABLES)
@pytest.mark.parametrize(("name", "tip"), [("panda", "hand_tcp"), ("fr3", "flange")])
def test_the_source_configuration_comes_back(name, tip, variable):
    q = random_configurations(MODELS[name], 500)
    assert_round_trip(q, variable, MODELS[name], tip_in_flange=TIPS[tip])


@pytest.mark.parametrize("variable", VARIABLES)
def test_every_branch_is_found_beyond_the_limits(variable):
    q = np.random.default_rng(1).uniform(-np.pi, np.pi, (500, 7))
    assert_round_trip(q, variable, limits=False)


@pytest.mark.parametrize("variable", VARIABLES)
def test_elbow_down_solutions_are_found(variable):
    q = random_configurations(PANDA, 200)
    q[:, 3] = np.linspace(STRETCHED_Q4 + 0.01, PANDA.upper[3], len(q))
    assert_round_trip(q, variable)


@pytest.mark.parametrize("parallel", [0, np.pi])
@pytest.mark.parametrize("distance", [0, 1e-12, 1e-7, -3e-6, 1e-5, -1e-3])
def test_q6_has_no_dead_band_around_parallel_axes(parallel, distance):
    q = random_configurations(PANDA, 100)
    q[:, 5] = parallel + distance
    assert_round_trip(q, "q6")


@pytest.mark.parametrize("name", PAPER_CASES)
def test_table_1(name):
    case = PAPER_CASES[name]
    (q,) = reference.ik(PANDA, as_pose(case.pose), **case.locked).q
    case.assert_solved_by(q[np.isfinite(q[:, 0])])
    unlimited = reference.ik(PANDA, as_pose(case.pose), limits=False, **case.locked).q
    assert counts(unlimited) == case.count_without_limits


@pytest.mark.parametrize("variable", VARIABLES)
def test_a_flat_shoulder_takes_the_emergency_q1(variable):
    q = random_configurations(PANDA, 50)
    q[:, :2] = 0.4, 0
    poses, locked = problem(q, variable)
    found = reference.ik(PANDA, poses, settings=reference.Settings(emergency_q1=0.4), **locked)
    assert gaps(q[:, None], found.q).min(axis=-1).max() < 1e-6


@pytest.mark.parametrize("variable", ["q4", "q6"])
def test_a_shoulder_on_axis_7_takes_the_emergency_q7(variable):
    pose, settings = as_pose(SHOULDER_ON_AXIS_7.pose), reference.Settings(emergency_q7=0.3)
    found = reference.ik(PANDA, pose, limits=False, settings=settings, **{variable: -1.0})
    np.testing.assert_allclose(found.q[0, :, 6], np.full(8, 0.3))


@pytest.mark.parametrize(("beyond", "is_solved"), [(0, True), (9e-6, True), (1.1e-5, False)])
def test_sing_tol_closes_a_triangle_that_is_just_too_long(beyond, is_solved):
    axes, pose = reference.forward_kinematics([0.3, 0.8, 0.2, STRETCHED_Q4, 0.5, 2.0, 0.1])
    outward = axes.points[5] - axes.points[0]
    pose[:3, 3] += beyond * outward / np.linalg.norm(outward)
    found = reference.ik(PANDA, pose, q7=0.1).q
    assert (counts(found) > 0) == is_solved
    assert not np.any(pose_errors(found, pose[None]) > 2e-5)


def test_the_swivel_angle_is_the_turn_of_the_arm_about_the_line_to_the_wrist():
    axes, _ = reference.forward_kinematics(READY)
    line = axes.points[6] - axes.points[0]
    line /= np.linalg.norm(line)
    assert reference.swivel_angle(axes) == pytest.approx(0)

    points = axes.points[0] + rotate(axes.points - axes.points[0], line, 0.7)
    turned = replace(axes, directions=rotate(axes.directions, line, 0.7), points=points)
    assert reference.swivel_angle(turned) == pytest.approx(0.7)


def test_the_swivel_angle_is_undefined_with_the_wrist_on_axis_1():
    pose = np.eye(4)
    pose[2, 3] = 1.0
    with pytest.raises(SwivelUndefined):
        reference.ik(PANDA, pose, swivel=0.0)


@pytest.mark.parametrize("variable", VARIABLES)
def test_a_pose_out_of_reach_has_only_empty_slots(variable):
    pose = np.eye(4)
    pose[0, 3] = 2.0
    assert counts(reference.ik(PANDA, pose, limits=False, **{variable: -1.0}).q) == 0


@pytest.mark.parametrize("locked", [{}, {"q4": -1, "q7": 0}, {"q5": 0}])
def test_exactly_one_of_the_papers_variables_is_locked(locked):
    with pytest.raises(InvalidInput, match="exactly one"):
        reference.ik(PANDA, np.eye(4), **locked)


def test_two_roots_between_neighbouring_samples_are_both_found():
    centres = np.array([0.01, 0.3, 0.515, 0.99])
    which, t = find_roots(lambda which, t: (t - centres[which]) ** 2 - 1e-8, len(centres))
    assert np.bincount(which).tolist() == [2] * 4
    np.testing.assert_allclose(np.sort(t), (centres[:, None] + [-1e-4, 1e-4]).ravel())
