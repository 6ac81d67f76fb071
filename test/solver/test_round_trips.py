"""ik(fk(q)) with each variable locked. With -s, the tests print the manual's figures."""

import numpy as np
import pytest
from hard_configurations import (
    CLOSED_FORMS,
    LOCKS,
    SINGULARITIES,
    assert_keeps_the_promise,
    chunks,
    locked_values,
    near_singularity,
    on_limits,
)
from reference_samples import random_configurations

from geofik_ros import Arm, instruction_sets
from geofik_ros.models import MODELS


def solve_and_check(arm, q, lock):
    """Return each row's number of solutions, and how near the nearest is to the source."""
    counts, gaps = [], []
    for sources in chunks(q):
        poses = arm.fk(sources)
        solutions = arm.ik_batch(poses, **{lock: locked_values(arm, sources, lock)})
        found = np.isfinite(solutions[..., 0])
        assert_keeps_the_promise(arm, solutions[found], poses[found.nonzero()[0]])
        assert (found[:, 1:] <= found[:, :-1]).all(), "the NaN rows come last"
        difference = solutions - sources[:, None]
        # At a flat shoulder the emergency value decides q1; the pose fixes only q1 + q3.
        flat = np.abs(sources[:, 1]) < arm.sing_tol
        turn = difference[flat, :, 0] + difference[flat, :, 2]
        difference[flat, :, :3] = 2 * np.sin(turn / 2)[..., None]
        counts.append(found.sum(axis=1))
        gaps.append(np.where(found, np.abs(difference).max(axis=-1), np.inf).min(axis=1))
    return np.concatenate(counts), np.concatenate(gaps)


def assert_sources_come_back(arm, q, lock):
    counts, gaps = solve_and_check(arm, q, lock)
    lost = (gaps > 1e-6).sum()
    print(f"{arm.model.name} {lock}: {lost} of {len(q)} lost, {counts.mean():.2f} per pose")
    assert counts.max() < 32, "a full block could have dropped a solution"
    assert lost <= (0 if lock in CLOSED_FORMS else len(q) // 10_000)


@pytest.mark.parametrize("lock", LOCKS)
def test_random_sources_come_back(arm, lock, full):
    assert_sources_come_back(arm, random_configurations(arm, 1_000_000 if full else 10_000), lock)


@pytest.mark.parametrize("lock", LOCKS)
def test_sources_on_limits_come_back(arm, lock, full):
    assert_sources_come_back(arm, on_limits(arm, 100_000 if full else 10_000), lock)


@pytest.mark.parametrize("model", MODELS)
def test_every_model_round_trips_with_q7(model):
    arm = Arm(model)
    assert_sources_come_back(arm, random_configurations(arm, 100_000, seed=2), "q7")


@pytest.mark.parametrize("instruction_set", instruction_sets())
@pytest.mark.parametrize("lock", LOCKS)
def test_every_instruction_set_round_trips(instruction_set, lock):
    arm = Arm("fr3v2", "flange", instruction_set=instruction_set)
    assert_sources_come_back(arm, random_configurations(arm, 2_001, seed=3), lock)


@pytest.mark.parametrize("name", SINGULARITIES)
def test_singularities_and_folds_have_an_answer(arm, name, full):
    q = near_singularity(arm, name, 100_000 if full else 1_000)
    empty = {lock: int((solve_and_check(arm, q, lock)[0] == 0).sum()) for lock in LOCKS}
    assert empty == dict.fromkeys(LOCKS, 0)


@pytest.mark.parametrize(
    "q",
    [
        [
            -0.93757124523,
            4.8637804553e-5,
            -1.33374195791,
            -0.97237939112,
            2.24095073598,
            0.73883612685,
            -0.77057043954,
        ],
        [
            1.89902042142,
            4.7243835487e-5,
            -1.13698023814,
            -1.92685738281,
            -2.71381780966,
            2.28811167734,
            -0.38134176068,
        ],
        [
            0.07530903509,
            -1.39879941815,
            -1.28056249838,
            -2.84118153488,
            1.27849818890,
            0.71590615741,
            1.73868031780,
        ],
        [
            -1.32630780810,
            -0.73012001521,
            0.95122054532,
            -1.43887516541,
            -1.54670782232,
            3.41936497067,
            2.18942693782,
        ],
    ],
    ids=["race ends at a sample", "race starts at a sample", "coarse piece", "near fold"],
)
@pytest.mark.parametrize("lock", ["q1", "q2", "q3", "swivel"])
def test_roots_that_hide_between_samples(panda, q, lock):
    assert_sources_come_back(panda, np.array([q]), lock)


@pytest.mark.parametrize("lock", LOCKS)
def test_solutions_are_distinct_and_have_the_locked_value(arm, lock):
    for q in [*random_configurations(arm, 200), *on_limits(arm, 200)]:
        value = locked_values(arm, q, lock)
        solutions = arm.ik(arm.fk(q), **{lock: value})
        if lock == "swivel":
            assert np.abs(np.sin((arm.swivel(solutions) - value) / 2)).max() < 1e-9
        else:
            assert (locked_values(arm, solutions, lock) == value).all()
        gaps = np.abs(solutions[:, None] - solutions).max(axis=-1) + np.eye(len(solutions))
        assert gaps.min() >= 1e-6


@pytest.mark.parametrize("lock", LOCKS)
def test_without_limits_any_configuration_comes_back(panda, lock):
    middle = (panda.lower + panda.upper) / 2
    for q in middle + np.random.default_rng(4).uniform(-np.pi, np.pi, (500, 7)):
        keywords = {lock: locked_values(panda, q, lock)}
        everything = panda.ik(panda.fk(q), limits=False, **keywords)
        assert np.abs(everything - q).max(axis=1).min() < 1e-6
        assert np.abs(panda.fk(everything) - panda.fk(q)).max() < 1e-9
        inside = ((everything >= panda.lower) & (everything <= panda.upper)).all(axis=1)
        assert inside.sum() == len(panda.ik(panda.fk(q), **keywords))


@pytest.mark.parametrize("lock", LOCKS)
def test_jacobians_belong_to_the_solutions_in_order(arm, lock):
    hard = [near_singularity(arm, name, 10) for name in SINGULARITIES]
    for q in np.vstack([random_configurations(arm, 100), on_limits(arm, 50), *hard]):
        pose, keywords = arm.fk(q), {lock: locked_values(arm, q, lock)}
        solutions, jacobians = arm.ik_with_jacobians(pose, **keywords)
        np.testing.assert_array_equal(solutions, arm.ik(pose, **keywords))
        np.testing.assert_array_equal(jacobians, arm.ik_jacobians(pose, **keywords))
        np.testing.assert_allclose(jacobians, arm.jacobian(solutions), atol=1e-9)
        recovered = arm.angles_from_jacobian(jacobians, pose[:3, :3])
        np.testing.assert_allclose(recovered, solutions, atol=2 * arm.sing_tol)
