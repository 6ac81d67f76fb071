"""What the tracker does with the self-motion when no angle is held."""

import numpy as np
import pytest
from tracking import HOME, figure_of_eight, moved, run, stream, track

from geofik_ros import Arm, InvalidInput
from geofik_ros.geometry import READY
from geofik_ros.motion import Status, Tracker

ARM = Arm("panda")


def wound_up(turn):
    """The solution of HOME with the elbow swung to one side."""
    return ARM.nearest(HOME, READY + [turn, 0, -turn, 0, 0, 0, 0])


def test_a_fixed_target_leaves_the_arm_still_whatever_its_posture():
    motion = track(stream(lambda _: ARM.fk(wound_up(1.5)), 2), 2, start=wound_up(1.5))
    assert not motion.qd.any()
    assert motion.last.status is Status.REACHED


@pytest.mark.parametrize("seed", range(6))
def test_a_single_target_gets_the_nearest_solution(seed):
    rng = np.random.default_rng(seed)
    start = wound_up(rng.uniform(-1.5, 1.5))
    target = moved(HOME, *rng.uniform(0, 0.2, 3), rng.uniform(-1, 1))
    motion = track([(0, target)], 3, start=start, period=0.005)
    np.testing.assert_allclose(motion.last.q, ARM.nearest(target, start), atol=1e-6)


def test_a_moving_stream_unwinds_the_arm():
    motion = track(stream(figure_of_eight, 11), 11, start=wound_up(1.5), period=0.01)
    assert np.abs(motion.last.q - READY).max() < 0.3 * np.abs(wound_up(1.5) - READY).max()
    assert motion.during(1).error_and_lag(figure_of_eight)[0] < 1e-3


@pytest.mark.parametrize("turn", [-1.0, 1.0])
def test_the_posture_leans_to_a_rest_posture_that_is_set_in_motion(turn):
    tracker, rest = Tracker(ARM, READY, 0.01), wound_up(turn)
    set_rest = (1, lambda: setattr(tracker, "rest_posture", rest))
    motion = run(tracker, [*stream(figure_of_eight, 14.6), set_rest], 14.6).during(11)
    assert np.abs(motion.q.mean(axis=0) - rest).max() < 0.3 * np.abs(READY - rest).max()


@pytest.mark.parametrize(
    ("rest", "cause"), [(READY[:6], "7 joint"), (np.degrees(READY), "degrees")]
)
def test_a_bad_rest_posture_is_named(rest, cause):
    with pytest.raises(InvalidInput, match=f"rest_posture.*{cause}"):
        Tracker(ARM, READY, rest_posture=rest)
