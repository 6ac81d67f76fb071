"""The tip does not run past where the targets have been."""

import numpy as np
import pytest
from recordings import follow
from tracking import HOME, moved

from geofik_ros import Arm
from geofik_ros.geometry import READY
from geofik_ros.motion import Tracker
from geofik_ros.poses import separation

both_arms = pytest.mark.parametrize("model", ["panda", "fr3"])


@both_arms
@pytest.mark.parametrize("tip", ["flange", "hand_tcp"])
def test_a_lunge_toward_the_table(model, tip):
    arm, start = Arm(model, tip), [0, -0.8, 0, -2.6, 0, 1.8, 0.785]
    forward, down = [0, 0, 0, 0, 60, 70, 85, 100, 60, 70], [0, 0, 0, 0, 40, 50, 65, 85, 70, 85]
    poses = [
        moved(arm.fk(start), x=x / 1e3, z=-z / 1e3) for x, z in zip(forward, down, strict=True)
    ]
    poses += [moved(poses[-1], y=0.0005 * step) for step in range(1, 20)]
    assert follow(Tracker(arm, start), np.array(poses), 15).overshoots().max() < 0.010


@pytest.mark.parametrize("rate", [5, 30, 100])
@pytest.mark.parametrize(("speed", "speed_scale"), [(0.5, 1.0), (1.0, 1.0), (0.25, 0.2)])
def test_a_fast_stream_that_stops_dead(rate, speed, speed_scale):
    times = np.arange(0, 2.2, 1 / rate)
    travel = np.minimum(speed * times * np.minimum(times / 0.6, 1), 0.4)
    poses = np.array([moved(HOME, y=y) for y in travel])
    tracker = Tracker(Arm("fr3"), READY, 0.005, speed_scale=speed_scale)
    followed = follow(tracker, poses, rate, settling=2.0)
    assert followed.overshoots(memory=np.inf).max() < 0.010
    np.testing.assert_allclose(tracker.arm.fk(followed.q[-1]), poses[-1], atol=1e-3)


def test_a_fast_turn_that_stops_dead():
    poses = np.array([moved(HOME, yaw=min(2.0 * time, 1.5)) for time in np.arange(0, 1.5, 1 / 30)])
    followed = follow(Tracker(Arm("fr3"), READY, 0.005), poses, 30)
    assert separation(followed.arm.fk(followed.q), HOME)[1].max() < 1.5 + np.radians(5)


@both_arms
@pytest.mark.parametrize("rate", [5, 15, 30, 100])
def test_jerky_streams(model, rate, full):
    for seed in range(25 if full else 2):
        rng = np.random.default_rng(seed)
        times = np.r_[0, np.cumsum(rng.uniform(0.02, 0.6, 39))]
        steps = rng.normal(0, 0.06, (40, 4)) * (rng.random((40, 1)) < 0.7)
        corners = np.clip(np.cumsum(steps, axis=0) - steps[0], -0.15, 0.15) * [1, 1, 1, 3]
        path = np.transpose([np.interp(np.arange(0, 5, 1 / rate), times, c) for c in corners.T])
        tracker = Tracker(Arm(model), READY, 0.005, best_effort=bool(seed % 2))
        followed = follow(tracker, np.array([moved(HOME, *point) for point in path]), rate)
        assert followed.overshoots().max() < 0.010, f"seed {seed}"
