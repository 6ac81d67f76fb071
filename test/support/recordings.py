"""The DROID episodes, and how closely a tracker follows a stream of poses."""

import json
from typing import NamedTuple

import numpy as np

from geofik_ros import Arm
from geofik_ros.motion import LimitCheck
from geofik_ros.poses import pose_from_rpy, separation

EPISODES = ["0", "1", "2", "3", "4", "5", "6", "18599"]
DROID_ARM = Arm("panda", tip="flange")
DROID_RATE = 15
FIVE_DEGREES = np.radians(5)


class Episode(NamedTuple):
    observed: np.ndarray
    actions: np.ndarray
    q: np.ndarray


def episode(shared_data, name):
    columns = json.loads((shared_data / "droid" / f"{name}.json").read_text())
    observed, actions = (
        np.array([pose_from_rpy(row[:3], row[3:]) for row in columns[f"{key}.cartesian_position"]])
        for key in ("observation.state", "action")
    )
    return Episode(observed, actions, np.array(columns["observation.state.joint_position"]))


class Followed:
    """Joint positions at `times`, beside the poses that were sent `rate` times a second."""

    def __init__(self, arm, poses, rate, times, q, states=()):
        self.arm, self.poses, self.times, self.q, self.states = arm, poses, times, q, states
        self.sent = np.arange(len(poses)) / rate
        self.statuses = {state.status for state in states}

    def errors(self):
        """The distances and angles from the poses, at the one lag that fits them best."""
        return min(map(self._errors_at, np.arange(0, 0.5, 0.004)), key=lambda each: rms(each[0]))

    def strays(self, distance=0.02, angle=FIVE_DEGREES, longest_lag=0.3):
        """For each pose, how near the tip ever came to it in time, in units of the two bounds."""
        nearest = np.full(len(self.poses), np.inf)
        for lag in np.arange(0, longest_lag, 0.004):
            distances, angles = self._errors_at(lag)
            nearest = np.minimum(nearest, np.maximum(distances / distance, angles / angle))
        return nearest

    def _errors_at(self, lag):
        q = np.transpose([np.interp(self.sent + lag, self.times, joint) for joint in self.q.T])
        return separation(self.arm.fk(q), self.poses)

    def overshoots(self, memory=1.5):
        """How far the tip is, at each time, from the box around the recent targets."""
        tips, targets = self.arm.fk(self.q)[:, :3, 3], self.poses[:, :3, 3]
        ends = np.searchsorted(self.sent, self.times, side="right")
        starts = np.minimum(np.searchsorted(self.sent, self.times - memory), ends - 1)
        boxes = (targets[start:end] for start, end in zip(starts, ends, strict=True))
        inside = [np.clip(tip, b.min(0), b.max(0)) for tip, b in zip(tips, boxes, strict=True)]
        return np.linalg.norm(tips - inside, axis=1)


def follow(tracker, poses, rate, settling=1.0):
    """Stream the poses, and check every limit at every step."""
    check, states, sent = LimitCheck(tracker.arm, tracker.state.q, tracker.period), [], 0
    for step in range(round(((len(poses) - 1) / rate + settling) / tracker.period)):
        while sent < len(poses) and sent / rate <= step * tracker.period + 1e-9:
            tracker.set_target(poses[sent], sent / rate)
            sent += 1
        states.append(tracker.step())
    q = np.array([state.q for state in states])
    assert check.push(q) is None
    times = tracker.period * np.arange(1, len(q) + 1)
    return Followed(tracker.arm, poses, rate, times, q, states)


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))
