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


def bad_network(rig, seconds, seed=0):
    """Stream while messages are late by up to 500 ms, lost or doubled, and the sender is killed.

    Returns the share of the time for which the arm moved.
    """
    arm, rng, moving = rig.arm, np.random.default_rng(seed), []
    rig.streamer.tracker.allow_reconfiguration = True
    while rig.now - rig.started < seconds * SECOND_NS:
        latest, copies = rng.choice([0.005, 0.1, 0.5]), rng.choice([0.3, 1.0, 2.0])
        rig.latencies = lambda latest=latest, copies=copies: [
            int(rng.uniform(0, latest) * SECOND_NS) for _ in range(rng.poisson(copies))
        ]
        ends = rng.uniform(arm.lower, arm.upper, (2, 7))
        pace = rng.choice([0.0, 0.3, 1.0])
        rig.targets = lambda time, ends=ends, pace=pace: arm.fk(
            ends[0] + (ends[1] - ends[0]) * np.sin(pace * time) ** 2
        )
        rig.run(rng.uniform(0.5, 4))
        if rng.random() < 0.3:
            rig.pass_time(int(rng.uniform(0.1, 1.5) * SECOND_NS))
            rig.streamer.watchdog.forget()
            rig.streamer.tracker.stop()
            rig.streamer.is_streaming = False  # as a new process, which has sent no stop
        moving.append(np.abs(np.diff(rig.q, axis=0)).max(axis=1) > 1e-4)
        rig.forget_history()
    return float(np.concatenate(moving).mean())


class Wall:
    """A stiff, frictionless plane at the tip, as the obstacle of a MujocoArm.

    Attributes:
        forces: The time in s since contact began, and the force in N, at each cycle from then on.
    """

    def __init__(self, arm, point, normal):
        self.arm, self.point, self.normal, self.forces = arm, point, np.array(normal), []

    def __call__(self, q, qd):
        depth = self.normal @ (self.point - self.arm.fk(q)[:3, 3])
        along = self.normal @ self.arm.jacobian(q)[:3]
        force = max(5e4 * depth - 800 * (along @ qd), 0.0) if depth > 0 else 0.0
        if force or self.forces:
            self.forces.append((len(self.forces) / 1000, force))
        return force * along
