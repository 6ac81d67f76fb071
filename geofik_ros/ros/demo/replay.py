"""Plays poses to a running pose_tracker, and measures from joint_states how the arm followed."""

import contextlib
import time
from dataclasses import dataclass

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import JointState

from geofik_ros.arm import Arm
from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array
from geofik_ros.poses import separation
from geofik_ros.ros.common.inbox import best_effort
from geofik_ros.ros.common.joint_states import in_order
from geofik_ros.ros.common.messages import to_seconds
from geofik_ros.ros.common.sandbox import Sandbox
from geofik_ros.ros.demo_targets import TARGET_RATE, target_message

_ARRIVED = 1e-6  # largest entry of the difference between two poses
_LAGS = np.arange(0.0, 0.6, 0.001)  # seconds
_NOTICE = 0.2  # seconds from sending a pose to hearing that the tracker cannot follow it
# Poses that would need longer than the longest interval at these speeds are separate moves.
_TOP_SPEED, _TOP_TURN_RATE = 0.5, 1.5  # m/s, rad/s
_SHORTEST_INTERVAL, _LONGEST_INTERVAL = 0.015, 0.1  # seconds


@dataclass(frozen=True)
class TrackingError:
    """How far the measured tip was from the streamed poses, in seconds, metres and radians.

    Attributes:
        lag: The one delay that fits the whole stream best. The next three are taken at it.
        rms: The root mean square of the distances.
        largest: The largest distance.
        rms_angle: The root mean square of the differences in orientation.
        rms_off_path: As `rms`, but to the nearest point of the way that the tip went, whenever.
    """

    lag: float
    rms: float
    largest: float
    rms_angle: float
    rms_off_path: float

    def __str__(self) -> str:
        return (
            f"{1e3 * self.rms:.2f} mm RMS (largest {1e3 * self.largest:.2f} mm) and "
            f"{np.degrees(self.rms_angle):.3f}° RMS at a lag of {1e3 * self.lag:.0f} ms; "
            f"{1e3 * self.rms_off_path:.2f} mm RMS off the path"
        )


def pace(poses: Array, times: Array | None) -> Array:
    """Return the seconds from each pose's predecessor to it, or infinity for a separate move.

    They are the given ones, except that pauses are cut short and what is too fast is slowed.
    """
    distances, angles = separation(poses[1:], poses[:-1])
    needed = np.maximum(distances / _TOP_SPEED, angles / _TOP_TURN_RATE)
    given = 1 / TARGET_RATE if times is None else np.minimum(np.diff(times), _LONGEST_INTERVAL)
    return np.r_[np.inf, np.where(needed > _LONGEST_INTERVAL, np.inf, np.maximum(given, needed))]


class Replay:
    """A user of pose_tracker, in a Sandbox.

    Attributes:
        statuses: The latest diagnostic values of each node, by its name without the namespace.
        interruptions: The index of each pose at which the tracker had to leave the stream.
    """

    def __init__(
        self, sandbox: Sandbox, arm: Arm, namespace: str = "", joint_states: str = "joint_states"
    ) -> None:
        """Connect to the tracker and the arm in a namespace, such as "/left"."""
        self.statuses: dict[str, dict[str, str]] = {}
        self.interruptions: list[int] = []
        self._sandbox, self._arm = sandbox, arm
        self._streamed: list[tuple[float, Array]] = []
        self._measured: list[tuple[float, Array]] = []
        node = sandbox.node
        node.create_subscription(DiagnosticArray, "/diagnostics", self._status_callback, 50)
        node.create_subscription(
            JointState, f"{namespace}/{joint_states}", self._joints_callback, best_effort(50)
        )
        self._targets = node.create_publisher(
            PoseStamped, f"{namespace}/pose_tracker/target_pose", 1
        )
        sandbox.wait_for(lambda: self._measured, "joint states")
        sandbox.wait_for(lambda: "pose_tracker" in self.statuses, "pose_tracker")

    @property
    def q(self) -> Array:
        """The latest measured joint positions in rad."""
        return self._measured[-1][1]

    @property
    def state(self) -> str:
        """The tracker's latest state, as one word."""
        return self.statuses["pose_tracker"]["state"]

    @property
    def late_ticks(self) -> int:
        """How often the tracker has been too late to go on without braking."""
        return int(self.statuses["pose_tracker"]["late_ticks"])

    def send(self, pose: Array, frame: str | None = None) -> float:
        """Publish one target, by default in link0, and return its stamp in s."""
        frame = self._arm.description.base_link if frame is None else frame
        message = target_message(pose, frame, self._sandbox.node.get_clock().now())
        self._targets.publish(message)
        return to_seconds(message.header.stamp)

    def move_to(self, pose: Array, tolerance: float = _ARRIVED) -> None:
        """Send a target until the measured tip is there. Raises TimeoutError if it never is."""

        def has_arrived() -> bool:
            self.send(pose)
            self._sandbox.spin(1 / TARGET_RATE)
            if self.statuses.get("sim_arm", {}).get("state") == "reflex":
                raise TimeoutError(f"sim_arm had a reflex: {self.statuses['sim_arm']['message']}")
            is_there = np.abs(self._arm.fk(self.q) - pose).max() < tolerance
            return bool(is_there) and self.state == "reached"

        self._sandbox.wait_for(has_arrived, "the arm to reach its target")

    def play(self, poses: Array, intervals: Array, tolerance: float = _ARRIVED) -> None:
        """Stream poses at the intervals that `pace` gives, and come to rest on the last one.

        Where the tracker has to change branch, the stream waits until it is back on the path.
        """
        due = sent_at = time.monotonic()
        for index, (pose, interval) in enumerate(zip(poses, intervals, strict=True)):
            is_interrupted = index > 0 and self.state not in ("following", "reached")
            if is_interrupted:
                self.interruptions.append(index)
                while self._streamed and self._streamed[-1][0] > time.time() - _NOTICE:
                    self._streamed.pop()
            elif index > 0 and np.isinf(interval):
                self.move_to(poses[index - 1], tolerance)
            if is_interrupted or np.isinf(interval):
                self.move_to(pose, tolerance)
                due = sent_at = time.monotonic()
                continue
            due += interval
            if due - sent_at >= _SHORTEST_INTERVAL:
                self._sandbox.spin(max(due - time.monotonic(), 1e-3))
                self._streamed.append((self.send(pose), pose))
                # After a hold-up, carry on from here: to catch up would be a jump.
                due = sent_at = max(due, time.monotonic() - _SHORTEST_INTERVAL)
        self.move_to(poses[-1], tolerance)

    def error(self) -> TrackingError | None:
        """Compare the streamed poses with the measured ones; None if none was streamed."""
        if not self._streamed:
            return None
        stamps, poses = map(np.array, zip(*self._streamed, strict=True))
        times, q = map(np.array, zip(*self._measured, strict=True))
        return tracking_error(self._arm, stamps, poses, times, q)

    def _joints_callback(self, message: JointState) -> None:
        with contextlib.suppress(InvalidInput):
            q = in_order(self._arm.joint_names, message.name, message.position)
            if q is not None:
                self._measured.append((to_seconds(message.header.stamp), q))

    def _status_callback(self, message: DiagnosticArray) -> None:
        for status in message.status:
            values = {pair.key: pair.value for pair in status.values}
            self.statuses[status.name.rpartition("/")[2]] = {**values, "message": status.message}


def tracking_error(arm: Arm, stamps: Array, poses: Array, times: Array, q: Array) -> TrackingError:
    """Compare poses that were sent at `stamps` with joint positions measured at `times`."""

    def sampled(series: Array, lag: float) -> Array:
        return np.column_stack([np.interp(stamps + lag, times, column) for column in series.T])

    tips = arm.fk(q)[:, :3, 3]
    off_path = np.full(len(stamps), np.inf)
    rms_by_lag = []
    for lag in _LAGS:
        distances = np.linalg.norm(sampled(tips, lag) - poses[:, :3, 3], axis=1)
        off_path = np.minimum(off_path, distances)
        rms_by_lag.append(_rms(distances))
    lag = float(_LAGS[np.argmin(rms_by_lag)])
    distances, angles = separation(arm.fk(sampled(q, lag)), poses)
    return TrackingError(lag, _rms(distances), distances.max(), _rms(angles), _rms(off_path))


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))
