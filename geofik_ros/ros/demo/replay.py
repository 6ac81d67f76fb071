"""Plays poses to a running pose_tracker, and measures from joint_states how the arm followed."""

import contextlib
import math
import time

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import JointState

from geofik_ros.arm import Arm
from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array
from geofik_ros.motion.tracker.target_buffer import LONGEST_INTERVAL
from geofik_ros.poses import separation
from geofik_ros.ros.common.diagnostics import REPEAT_PERIOD
from geofik_ros.ros.common.inbox import best_effort
from geofik_ros.ros.common.joint_states import in_order
from geofik_ros.ros.common.messages import to_seconds
from geofik_ros.ros.common.sandbox import Sandbox
from geofik_ros.ros.demo.measurement import TrackingError, tracking_error
from geofik_ros.ros.demo_targets import TARGET_RATE, target_message

_ARRIVED = 1e-6  # largest entry of the difference between two poses
_LONGEST_STANDSTILL = 3.0  # seconds for which a tracker that is not on its way is waited for
# Seconds before and after a disturbance in which the poses that were sent are affected by it.
_BEFORE, _AFTER = 0.5, 1.0
_HOLD_UP = 0.08  # seconds by which a pose is sent late, or between joint states, to count as one
# Poses that would need longer than the longest interval at these speeds are separate moves.
_TOP_SPEED, _TOP_TURN_RATE = 0.5, 1.5  # m/s, rad/s
_SHORTEST_INTERVAL, _LONGEST_INTERVAL = 0.015, 0.1  # seconds


def pace(poses: Array, times: Array | None) -> Array:
    """Return the seconds from each pose's predecessor to it, or infinity for a separate move.

    They are the given ones, except that pauses are cut short and what is too fast is slowed.
    """
    distances, angles = separation(poses[1:], poses[:-1])
    needed = np.maximum(distances / _TOP_SPEED, angles / _TOP_TURN_RATE)
    given = np.full(len(needed), 1 / TARGET_RATE) if times is None else np.diff(times)
    given = np.where(given < LONGEST_INTERVAL, given, _LONGEST_INTERVAL)
    is_separate = needed > np.maximum(given, _LONGEST_INTERVAL)
    return np.r_[np.inf, np.where(is_separate, np.inf, np.maximum(given, needed))]


class Replay:
    """A user of pose_tracker, in a Sandbox.

    Attributes:
        statuses: The latest diagnostic values of each node, by its name without the namespace.
        interruptions: The index of each pose at which the tracker had to leave the stream.
        lag_spread: The seconds by which the tracker's lag may exceed its least in the stream
            before that counts as a disturbance. Jitter lengthens it, and no one lag then fits.
        was_starved: Whether the tracker has been late, or has stopped for want of processor time.
    """

    def __init__(
        self, sandbox: Sandbox, arm: Arm, namespace: str = "", joint_states: str = "joint_states"
    ) -> None:
        """Connect to the tracker and the arm in a namespace, such as "/left"."""
        self.statuses: dict[str, dict[str, str]] = {}
        self.interruptions: list[int] = []
        self.lag_spread = math.inf
        self.was_starved = False
        self._sandbox, self._arm, self._namespace = sandbox, arm, namespace
        self._disturbances: list[float] = []
        self._lags: list[tuple[float, float]] = []  # as reported, each after its stamp
        self._skipped = 0  # poses of a stream that were stopped at instead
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
        sandbox.wait_for(self._is_heard, "pose_tracker")
        self.was_starved = False  # starting up does not count

    def _is_heard(self) -> bool:
        """Whether a single target would arrive, which takes discovery at both ends."""
        status = self.statuses.get("pose_tracker")
        if not status or status["state"] == "no_feedback":
            return False
        return status["target_publishers"] != "0" and self._targets.get_subscription_count() > 0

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
        """Send a target once, and wait until the tracker and the measured tip say it is reached.

        Raises:
            TimeoutError: If the arm stops anywhere else.
        """
        self.send(pose)
        self._wait_until_at(pose, tolerance)

    def _wait_until_at(self, pose: Array, tolerance: float) -> None:
        moved_at = time.monotonic()

        def has_arrived() -> bool:
            nonlocal moved_at
            if self.statuses.get("sim_arm", {}).get("state") == "reflex":
                raise TimeoutError(f"sim_arm had a reflex: {self.statuses['sim_arm']['message']}")
            if self.state == "reached" and np.abs(self._arm.fk(self.q) - pose).max() < tolerance:
                return True
            if self.state in ("following", "reconfiguring"):
                moved_at = time.monotonic()
            elif time.monotonic() > moved_at + _LONGEST_STANDSTILL:
                distance, angle = separation(self._arm.fk(self.q), pose)
                raise TimeoutError(
                    f"the arm stopped {1e3 * distance:.1f} mm and {np.degrees(angle):.1f}° from a "
                    f"pose; pose_tracker says: {self.statuses['pose_tracker']['message']}"
                )
            return False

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
                self._skipped += bool(np.isfinite(interval))
                self._disturbances.append(time.time())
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
                if time.monotonic() > due + _HOLD_UP:
                    self._disturbances.append(time.time())
                # After a hold-up, carry on from here: to catch up would be a jump.
                due = sent_at = max(due, time.monotonic() - _SHORTEST_INTERVAL)
        self.move_to(poses[-1], tolerance)

    @property
    def undisturbed_share(self) -> float:
        """The share of the streamed poses that no late tick, hold-up or interruption was near."""
        count = len(self._streamed) + self._skipped
        return len(self._undisturbed()) / count if count else 1.0

    def error(self, with_disturbed: bool = False) -> TrackingError | None:
        """Compare the undisturbed poses of the stream with the measured ones, if there are any."""
        streamed = self._streamed if with_disturbed else self._undisturbed()
        if not streamed:
            return None
        stamps, poses = map(np.array, zip(*streamed, strict=True))
        times, q = map(np.array, zip(*self._measured, strict=True))
        return tracking_error(self._arm, stamps, poses, times, q)

    def _undisturbed(self) -> list[tuple[float, Array]]:
        jittery = self._times_of_long_lag()
        return [
            (stamp, pose)
            for stamp, pose in self._streamed
            if not any(-_BEFORE < stamp - moment < _AFTER for moment in self._disturbances)
            and not any(abs(stamp - moment) < REPEAT_PERIOD for moment in jittery)
        ]

    def _times_of_long_lag(self) -> list[float]:
        began = self._streamed[0][0] + _BEFORE if self._streamed else math.inf
        lags = [(stamp, lag) for stamp, lag in self._lags if stamp > began]
        longest = min((lag for _, lag in lags), default=0.0) + self.lag_spread
        return [stamp for stamp, lag in lags if lag > longest]

    def _joints_callback(self, message: JointState) -> None:
        with contextlib.suppress(InvalidInput):
            q = in_order(self._arm.joint_names, message.name, message.position)
            if q is not None:
                stamp = to_seconds(message.header.stamp)
                if self._measured and stamp > self._measured[-1][0] + _HOLD_UP:
                    self._disturbances.append(stamp)
                self._measured.append((stamp, q))

    def _status_callback(self, message: DiagnosticArray) -> None:
        for status in message.status:
            namespace, _, name = status.name.rpartition("/")
            if namespace != self._namespace:
                continue
            values = {pair.key: pair.value for pair in status.values}
            before = self.statuses.get(name, values)
            is_late = values.get("late_ticks") != before.get("late_ticks")
            if is_late or values.get("state") == "no_feedback" or "stalled" in status.message:
                self.was_starved = True
                self._disturbances.append(to_seconds(message.header.stamp))
            if "lag" in values and values["state"] == "following":
                self._lags.append((to_seconds(message.header.stamp), float(values["lag"])))
            self.statuses[name] = {**values, "message": status.message}
