"""Trials that the tests and benchmarks/controller.py run on either way to the robot."""

import numpy as np

from geofik_ros.motion.streaming.trajectory import CYCLE_NS, SECOND_NS
from geofik_ros.poses import separation
from geofik_ros.ros.demo.measurement import tracking_error
from geofik_ros.ros.demo_targets import LAP_TIME, figure_eight


def follow_figure_eight(rig, rate=30):
    """Return the error over the second of two laps."""
    arm, begin = rig.arm, rig.now - len(rig.q) * CYCLE_NS
    rig.targets = lambda time: figure_eight(arm, time / LAP_TIME)[0]
    rig.run(2 * LAP_TIME + 0.6)
    stamps = np.arange(LAP_TIME, 2 * LAP_TIME, 1 / rate)
    times = (begin - rig.started) / SECOND_NS + np.arange(1, len(rig.q) + 1) / 1000
    return tracking_error(arm, stamps, figure_eight(arm, stamps / LAP_TIME), times, rig.q)


def errors_at_rest(rig, count=8):
    """Return how far in m the tip is from points of the figure, two seconds after each is sent."""
    rig.targets, errors = None, []
    for pose in figure_eight(rig.arm, np.arange(count) * 3 / count + 0.05):
        rig.send_target(pose)
        rig.run(2.0)
        errors.append(float(separation(rig.arm.fk(rig.robot.q), pose)[0]))
    return np.array(errors)


def far_moves(rig, count, seed=0):
    """Send single targets from all over the joints' ranges. Return the reflexes and arrivals."""
    arm, rng, reflexes, arrivals = rig.arm, np.random.default_rng(seed), [], 0
    rig.streamer.tracker.allow_reconfiguration = True
    for _ in range(count):
        pose = arm.fk(rng.uniform(arm.lower, arm.upper))
        rig.send_target(pose)
        for _ in range(60):
            rig.run(0.2)
            if np.abs(rig.robot.qd).max() < 0.005:
                break
        arrivals += bool(separation(arm.fk(rig.robot.q), pose)[0] < 0.01)
        reflexes += filter(None, [", ".join(sorted(rig.robot.broken))])
        rig.robot.broken.clear()
        rig.forget_history()
    return reflexes, arrivals
