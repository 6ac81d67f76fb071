"""A stand-in for joint_trajectory_controller with its default settings.

Where Humble and Jazzy differ it takes the stricter rule, so both accept what it accepts.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array
from geofik_ros.motion.streaming.trajectory import Trajectory

_LARGEST_END_VELOCITY = float(np.finfo(np.float32).eps)


class Waypoint(NamedTuple):
    """The fields of a JointTrajectoryPoint."""

    time_from_start_ns: int
    positions: Sequence[float]
    velocities: Sequence[float] = ()
    accelerations: Sequence[float] = ()
    effort: Sequence[float] = ()


class TrajectoryController:
    """Accepts or rejects trajectory messages, and gives the reference that they lead to."""

    def __init__(self, joint_names: Sequence[str], hold: Array) -> None:
        """Start out holding the joints at `hold`, in rad."""
        self._joint_names = list(joint_names)
        at_rest = np.zeros((1, len(hold)))
        self._running = Trajectory(np.zeros(1, np.int64), hold[None].copy(), at_rest, at_rest)

    def reference(self, times_ns: ArrayLike) -> tuple[Array, Array]:
        """Return the desired positions and velocities, each (m, 7), at m times."""
        return self._running.sample(times_ns)

    def receive(
        self,
        joint_names: Sequence[str],
        stamp_ns: int,
        points: Sequence[Waypoint],
        now_ns: int,
        measured: tuple[Array, Array],
    ) -> None:
        """Replace the running trajectory, with no blending.

        Args:
            joint_names: The joints of the message, in any order.
            stamp_ns: What the points' times count from; zero means `now_ns`.
            points: The points of the message.
            now_ns: The time of arrival.
            measured: Positions and velocities. The way to a first point that is still ahead
                starts from these, and not from the reference.

        Raises:
            InvalidInput: The real controller rejects this message. The running one goes on.
        """
        if sorted(joint_names) != sorted(self._joint_names):
            raise InvalidInput(f"its joints are {list(joint_names)}, not {self._joint_names}")
        _check_points(points, len(joint_names))
        times_ns = (stamp_ns or now_ns) + np.array([p.time_from_start_ns for p in points], np.int64)
        if stamp_ns and times_ns[-1] < now_ns:
            raise InvalidInput("it ends in the past")

        order = [list(joint_names).index(name) for name in self._joint_names]
        absent = [np.nan] * len(order)
        states = np.array(
            [[field if len(field) else absent for field in point[1:4]] for point in points], float
        )[:, :, order]
        if now_ns < times_ns[0]:
            times_ns = np.insert(times_ns, 0, now_ns)
            states = np.insert(states, 0, [*measured, np.zeros(len(order))], axis=0)
        self._running = Trajectory(times_ns, states[:, 0], states[:, 1], states[:, 2])


def _check_points(points: Sequence[Waypoint], joint_count: int) -> None:
    if not points:
        raise InvalidInput("it has no points")
    for index, point in enumerate(points):
        if index and point.time_from_start_ns <= points[index - 1].time_from_start_ns:
            raise InvalidInput(f"point {index} is not later than the one before it")
        optional_lengths = {len(point.velocities), len(point.accelerations)}
        if len(point.positions) != joint_count or not optional_lengths <= {0, joint_count}:
            raise InvalidInput(f"point {index} does not hold one value for each joint")
        if len(point.effort):
            raise InvalidInput(f"point {index} has effort values")
    if any(abs(velocity) > _LARGEST_END_VELOCITY for velocity in points[-1].velocities):
        raise InvalidInput("the velocity of its last point is not zero")
