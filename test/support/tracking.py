"""Target streams for the tracker, and a run that checks every limit and status at every step."""

import numpy as np

from geofik_ros import Arm, InvalidInput
from geofik_ros.geometry import READY
from geofik_ros.motion import LimitCheck, Status, Tracker

HOME = Arm("panda").fk(READY)


def moved(pose, x=0.0, y=0.0, z=0.0, yaw=0.0):
    """The pose shifted in link0, and turned about its own z."""
    result = pose.copy()
    result[:3, 3] += x, y, z
    result[:3, :2] = pose[:3, :2] @ [[np.cos(yaw), -np.sin(yaw)], [np.sin(yaw), np.cos(yaw)]]
    return result


def ramp(time, duration):
    """From 0 to 1, with no jump in speed."""
    return (1 - np.cos(np.pi * np.clip(time / duration, 0, 1))) / 2


def figure_of_eight(time):
    """30 cm by 15 cm through HOME, at 0.25 m/s on average."""
    phase = 1.72 * time
    return moved(HOME, y=0.15 * np.sin(phase), z=0.075 * np.sin(2 * phase))


def stream(path, duration, rate=30):
    return [(time, path(time)) for time in np.arange(0, duration + 1e-9, 1 / rate)]


class Run:
    def __init__(self, states):
        self.states = states
        self.times = np.array([state.time for state in self.states])
        self.q = np.array([state.q for state in self.states])
        self.qd = np.array([state.qd for state in self.states])
        self.qdd = np.array([state.qdd for state in self.states])
        self.poses = self.states[0].arm.fk(self.q)
        self.tip = self.poses[:, :3, 3]
        self.speed = np.linalg.norm(np.gradient(self.tip, self.times, axis=0), axis=1)
        self.statuses = {state.status for state in self.states}
        self.last = self.states[-1]

    def during(self, start, end=np.inf):
        return Run([state for state in self.states if start <= state.time <= end])

    def miss(self, pose):
        """The largest matrix entry by which the run ends off a pose."""
        return np.abs(self.poses[-1] - pose).max()

    def error_and_lag(self, path):
        """The RMS distance from a path in m, at the lag in s that fits best."""
        grid = np.arange(self.times[0] - 0.3, self.times[-1], 0.005)
        points = np.array([path(time)[:3, 3] for time in grid])

        def error(lag):
            wanted = np.transpose([np.interp(self.times - lag, grid, axis) for axis in points.T])
            return np.sqrt(np.mean(np.sum((self.tip - wanted) ** 2, axis=1)))

        return min((error(lag), lag) for lag in np.arange(0.005, 0.3, 0.001))


def run(tracker, events, duration):
    """Step for a duration. Events are (time, pose), (time, pose, stamp) or (time, function)."""
    check = LimitCheck(tracker.arm, tracker.state.q, tracker.period)
    waiting = sorted(events, key=lambda event: event[0])[::-1]
    states = []
    for step in range(round(duration / tracker.period)):
        while waiting and waiting[-1][0] <= step * tracker.period + 1e-9:
            _, action, *stamp = waiting.pop()
            action() if callable(action) else tracker.set_target(action, *stamp)
        states.append(tracker.step())
        if states[-1].status is Status.REACHED:
            assert not states[-1].qd.any()
            assert np.abs(tracker.arm.fk(states[-1].q) - tracker.target).max() < 1e-5
    result = Run(states)
    violation = check.push(result.q)
    assert violation is None, f"{violation}, at {result.times[violation.index]:.3f} s"
    assert_brakes_while_blocked(result, tracker.period)
    return result


def assert_brakes_while_blocked(motion, period):
    """Once a joint's acceleration has had the time to turn round, its speed may only fall."""
    steps = round(0.045 / period) + 1
    blocked = np.array([state.status.blocked for state in motion.states])
    settled = np.convolve(blocked, np.ones(steps))[: len(blocked)] == steps
    speeds = np.abs(motion.qd).max(axis=1)
    rising = settled[1:] & (speeds[1:] > np.maximum(speeds[:-1], 0.02))
    assert not rising.any(), f"a blocked arm speeds up at {motion.times[rising.argmax()]:.3f} s"


def track(events, duration, model="panda", start=READY, **settings):
    return run(Tracker(Arm(model), start, **settings), events, duration)


def wild_events(tracker, rng, duration, meddle=False):
    """Bursts of sweeps, steps, noise, gaps, far poses and NaN; `meddle` adds changes of setting."""
    arm = tracker.arm

    def configuration():
        q = rng.uniform(arm.lower, arm.upper)
        return np.where(
            rng.random(7) < 0.15, np.where(rng.random(7) < 0.5, arm.lower, arm.upper), q
        )

    def refuse_nan():
        try:
            tracker.set_target(moved(HOME, x=np.nan))
        except InvalidInput:
            return
        raise AssertionError("NaN was accepted")

    def sweep(velocity):
        """From wherever the arm is when it starts, so that it can be followed into the limits."""
        origin = []

        def send(time):
            origin[:] = origin or [tracker.state.q]
            tracker.set_target(arm.fk(origin[0] + time * velocity))

        return lambda time: lambda: send(time)

    def change_settings():
        mode = str(rng.choice(["nearest", "nearest", "q4", "q6", "q7", "swivel", "manipulability"]))
        values = {"q4": configuration()[3], "q7": configuration()[6], "swivel": rng.uniform(-3, 3)}
        tracker.set_redundancy(mode, values.get(mode))
        tracker.speed_scale = rng.choice([0.05, 0.3, 1.0, 1.0])
        tracker.allow_reconfiguration = rng.random() < 0.5
        tracker.best_effort = rng.random() < 0.6
        if rng.random() < 0.2:
            tracker.stop()

    def bursts():
        pose, size = arm.fk(configuration()), 10 ** rng.uniform(-4, -1)
        return [
            sweep(rng.uniform(-1, 1, 7)),
            sweep(rng.uniform(-6, 6, 7)),
            lambda time: pose,
            lambda time: arm.fk(configuration()),
            lambda time: moved(pose, *rng.normal(0, size, 4)),
            lambda time: moved(pose, x=time, z=-time),
            lambda time: moved(pose, *rng.uniform(-3, 3, 3)),
            lambda time: refuse_nan,
        ]

    # However short the run, it folds the arm into its limits and into itself.
    events, start = stream(sweep(np.array([0, 0, 0, -0.6, 0, -0.8, 1.5])), 2), 2.0
    while start < duration:
        for path in rng.permutation(bursts()):
            length, rate = rng.uniform(0.2, 3), rng.choice([3, 10, 30, 100, 400])
            times = np.cumsum(rng.uniform(0.5, 1.5, int(length * rate) + 1) / rate)
            events += [(start + time, path(time)) for time in times]
            if meddle:
                events.append((start + rng.uniform(0, length), change_settings))
            start += times[-1] + rng.choice([0, 0, rng.uniform(0, 1)])
    return events
