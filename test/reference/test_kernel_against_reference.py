"""The native kernel gives what the reference gives, on every instruction set of this machine."""

import numpy as np
import pytest
from paper_cases import PAPER_CASES, SOLUTIONS_PER_POSE
from reference_samples import ALL_TIPS, VARIABLES, counts, gaps, problem, random_configurations

from geofik_ros import Arm, instruction_sets, reference
from geofik_ros.models import MODELS

CHUNK = 5000  # Poses at a time, which bounds the reference's memory
SAME = 1e-6  # rad. Near a fold, either side has only half the digits.


def arms(name, **settings):
    return [Arm(name, instruction_set=chosen, **settings) for chosen in instruction_sets()]


def one_by_one(method, poses, locked, **options):
    ((variable, values),) = locked.items()
    return [
        method(pose, **{variable: value}, **options)
        for pose, value in zip(poses, values.tolist(), strict=True)
    ]


def padded(answers):
    rows = np.full((len(answers), max(1, *map(len, answers)), *answers[0].shape[1:]), np.nan)
    for row, answer in zip(rows, answers, strict=True):
        row[: len(answer)] = answer
    return rows


def assert_same_solutions(found, expected, sources, path):
    apart = gaps(found, expected)
    differs = counts(found) != counts(expected)
    differs |= (np.isfinite(found[..., 0]) & (apart.min(axis=2) > SAME)).any(axis=1)
    differs |= (np.isfinite(expected[..., 0]) & (apart.min(axis=1) > SAME)).any(axis=1)
    assert not differs.any(), (
        f"{path}: {differs.sum()} differ, from {sources[differs][:3].tolist()}"
    )


def assert_sources_come_back(found, sources):
    # A flat shoulder takes the emergency q1, and keeps only the sum of q1 and q3.
    is_flat = np.abs(sources[:, 1]) < reference.Settings.sing_tol
    merged = np.eye(7)[:, 2:] + np.outer(np.eye(7)[0], np.eye(5)[0])
    is_lost = gaps(sources[:, None], found).min(axis=(1, 2)) > SAME
    flat_gaps = gaps(sources[is_flat, None] @ merged, found[is_flat] @ merged)
    is_lost[is_flat] = flat_gaps.min(axis=(1, 2)) > 1e-4
    assert not is_lost.any(), f"{is_lost.sum()} lost, such as {sources[is_lost][:3].tolist()}"


@pytest.mark.parametrize("variable", VARIABLES)
@pytest.mark.parametrize("name", MODELS)
def test_single_and_batch_solutions_are_the_references(name, variable, full):
    count = 100_000 if full else 1000
    if variable == "swivel":
        count //= 10  # The reference takes a millisecond for each.
    everything = random_configurations(MODELS[name], count, seed=list(MODELS).index(name))
    for q in np.split(everything, range(CHUNK, count, CHUNK)):
        poses, locked = problem(q, variable)
        expected = reference.ik(MODELS[name], poses, **locked).q
        for arm in arms(name):
            single = padded(one_by_one(arm.ik, poses, locked))
            assert_sources_come_back(single, q)
            assert not np.any((single < arm.lower) | (single > arm.upper))
            assert_same_solutions(single, expected, q, f"{arm.instruction_set} ik")
            batch = arm.ik_batch(poses, **locked)
            assert not np.any((batch < arm.lower) | (batch > arm.upper))
            assert_same_solutions(batch, expected, q, f"{arm.instruction_set} ik_batch")


@pytest.mark.parametrize("variable", VARIABLES)
def test_solutions_beyond_the_limits_are_the_references(variable, full):
    q = np.random.default_rng(7).uniform(-np.pi, np.pi, (CHUNK if full else 300, 7))
    poses, locked = problem(q, variable)
    expected = reference.ik(MODELS["fr3"], poses, limits=False, **locked).q
    for arm in arms("fr3"):
        found = padded(one_by_one(arm.ik, poses, locked, limits=False))
        assert_same_solutions(found, expected, q, arm.instruction_set)


@pytest.mark.parametrize("variable", VARIABLES)
@pytest.mark.parametrize("tip", ALL_TIPS)
def test_jacobians_are_the_references_and_in_the_order_of_ik(tip, variable, full):
    q = random_configurations(MODELS["panda"], CHUNK if full else 100, seed=8)
    poses, locked = problem(q, variable, tip_in_flange=ALL_TIPS[tip])
    expected = reference.ik(MODELS["panda"], poses, tip_in_flange=ALL_TIPS[tip], **locked)
    for arm in arms("panda", tip=ALL_TIPS[tip]):
        angles = padded(one_by_one(arm.ik, poses, locked))
        assert_same_solutions(angles, expected.q, q, arm.instruction_set)
        partner = gaps(angles, expected.q).argmin(axis=2)
        jacobians = expected.jacobians[np.arange(len(q))[:, None], partner]
        jacobians[np.isnan(angles[..., 0])] = np.nan

        alone = padded(one_by_one(arm.ik_jacobians, poses, locked))
        np.testing.assert_allclose(alone, jacobians, rtol=0, atol=SAME)
        both = list(zip(*one_by_one(arm.ik_with_jacobians, poses, locked), strict=True))
        np.testing.assert_allclose(padded(both[0]), angles, rtol=0, atol=1e-12)
        np.testing.assert_allclose(padded(both[1]), jacobians, rtol=0, atol=SAME)


@pytest.mark.parametrize("tip", ALL_TIPS)
def test_fk_jacobian_and_swivel_are_the_references(tip):
    q = np.random.default_rng(9).uniform(-np.pi, np.pi, (1000, 7))
    axes, poses = reference.forward_kinematics(q, ALL_TIPS[tip])
    for arm in arms("panda", tip=ALL_TIPS[tip]):
        np.testing.assert_allclose(arm.fk(q), poses, rtol=0, atol=1e-13)
        jacobians = reference.jacobian(axes, poses[:, :3, 3])
        np.testing.assert_allclose(arm.jacobian(q), jacobians, rtol=0, atol=1e-13)
        np.testing.assert_allclose(arm.swivel(q), reference.swivel_angle(axes), rtol=0, atol=1e-9)


@pytest.mark.parametrize("q2", [0, 1e-7, -9e-6, 1.1e-5])
@pytest.mark.parametrize("variable", VARIABLES)
def test_a_flat_shoulder_is_settled_as_in_the_reference(variable, q2):
    q = random_configurations(MODELS["panda"], 100, seed=10)
    q[:, 1] = q2
    poses, locked = problem(q, variable)
    settings = reference.Settings(emergency_q1=0.4)
    expected = reference.ik(MODELS["panda"], poses, settings=settings, **locked).q
    for arm in arms("panda", emergency_q1=0.4):
        single = padded(one_by_one(arm.ik, poses, locked))
        for found in (single, arm.ik_batch(poses, **locked)):
            assert_same_solutions(found, expected, q, arm.instruction_set)


@pytest.mark.parametrize("name", PAPER_CASES)
def test_table_1(name):
    case = PAPER_CASES[name]
    for arm in arms("panda"):
        case.assert_solved_by(arm.ik(case.pose, **case.locked))
        (batch,) = arm.ik_batch([case.pose], **case.locked)
        case.assert_solved_by(batch[np.isfinite(batch[:, 0])])
        assert len(arm.ik(case.pose, limits=False, **case.locked)) == case.count_without_limits


@pytest.mark.parametrize("variable", SOLUTIONS_PER_POSE)
def test_solutions_per_pose_are_those_of_table_2(variable):
    poses, locked = problem(random_configurations(MODELS["panda"], 10_000), variable)
    found = counts(Arm("panda").ik_batch(poses, **locked))
    assert found.mean() == pytest.approx(SOLUTIONS_PER_POSE[variable], abs=0.1)
    assert (found.min(), found.max()) == (1, 8)
