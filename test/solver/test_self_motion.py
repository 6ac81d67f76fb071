import pickle

import numpy as np
import pytest
from hard_configurations import SINGULARITIES, assert_keeps_the_promise, near_singularity, on_limits
from reference_samples import random_configurations

from geofik_ros import InvalidInput, NoSolution
from geofik_ros.geometry import READY


def distances_to(points, others):
    return np.linalg.norm(points[:, None] - others, axis=-1).min(axis=1)


def test_every_point_is_a_solution_and_the_source_is_on_an_arc(arm):
    hard = [near_singularity(arm, name, 25) for name in SINGULARITIES]
    for q in np.vstack([random_configurations(arm, 100), on_limits(arm, 200), *hard]):
        motion = arm.self_motion(arm.fk(q))
        points = np.vstack([motion.sample(500), *motion.arcs])
        assert_keeps_the_promise(arm, points, np.broadcast_to(arm.fk(q), (len(points), 4, 4)))
        assert distances_to(q[None], points)[0] <= motion.length / 500 + 1e-4


def test_the_arcs_hold_all_that_a_sweep_finds(arm):
    for pose in arm.fk(random_configurations(arm, 40)):
        swept = arm.ik_batch(pose, q7=np.linspace(-3, 3, 200)).reshape(-1, 7)
        swept = swept[np.isfinite(swept[:, 0])]
        assert distances_to(swept, arm.self_motion(pose).spaced(0.02)).max(initial=0) < 0.02


def test_an_arc_is_unbroken_and_ends_on_a_limit_or_closes(arm):
    for pose in arm.fk(random_configurations(arm, 300)):
        for arc in arm.self_motion(pose).arcs:
            assert np.abs(np.diff(arc, axis=0)).max(initial=0) < 0.15
            if np.abs(arc[0] - arc[-1]).max() > 1e-6:
                ends = arc[[0, -1]]
                assert ((ends == arm.lower) | (ends == arm.upper)).any(axis=1).all()


def test_samples_are_evenly_spread_by_arc_length(arm):
    for q in np.vstack(
        [random_configurations(arm, 50), near_singularity(arm, "flat shoulder", 50)]
    ):
        motion = arm.self_motion(arm.fk(q))
        steps = np.linalg.norm(np.diff(motion.sample(400), axis=0), axis=1) / (motion.length / 400)
        jumps_between_arcs = len(motion.arcs) - 1
        assert (np.abs(steps - 1) > 0.3).sum() <= jumps_between_arcs + 4


def test_a_flat_shoulder_adds_its_straight_arc(panda):
    q = np.array([0, 0, 0, -np.pi / 2, 0, np.pi / 2, np.pi / 4])
    turned = q + np.outer(np.linspace(-2.8, 2.8, 15), [1, 0, -1, 0, 0, 0, 0])
    assert distances_to(turned, panda.self_motion(panda.fk(q)).spaced(0.01)).max() < 0.01


def test_an_isolated_solution_is_an_arc_of_one_point(panda):
    motion = panda.self_motion(panda.fk(READY), lower=READY, upper=READY)
    assert [arc.shape for arc in motion.arcs] == [(1, 7)]
    np.testing.assert_allclose(motion.sample(3), [READY] * 3)


def test_an_unreachable_pose_has_no_arcs(panda):
    pose = np.eye(4)
    pose[0, 3] = 2
    motion = panda.self_motion(pose)
    assert not motion
    assert motion.sample(5).shape == (0, 7)
    with pytest.raises(NoSolution):
        panda.candidates(pose, READY)


def test_it_pickles_and_checks_the_count(panda):
    motion = panda.self_motion(panda.fk(READY))
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(motion)).sample(9), motion.sample(9))
    for count in (-1, 2.5, "3", 10**12):
        with pytest.raises(InvalidInput, match="n must be"):
            motion.sample(count)


def test_candidates_start_with_the_nearest_and_move_away(arm):
    for q in random_configurations(arm, 30):
        found = arm.candidates(arm.fk(q), READY, spacing=0.1)
        np.testing.assert_array_equal(found[0], arm.nearest(arm.fk(q), READY))
        assert np.diff(np.linalg.norm(found - READY, axis=1)).min() > -1e-8
        assert distances_to(q[None], found)[0] < 0.1
