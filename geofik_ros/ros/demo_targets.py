"""The demo's figure of eight, and the demo_targets node, which streams it without end."""

import numpy as np
from geometry_msgs.msg import PoseStamped
from numpy.typing import ArrayLike
from rclpy.time import Time

from geofik_ros.arm import Arm
from geofik_ros.geometry import READY, Array
from geofik_ros.ros.common.arm_node import ArmNode
from geofik_ros.ros.common.messages import pose_to_message
from geofik_ros.ros.common.run import run
from geofik_ros.ros.settings.arm import ArmSettings

TARGET_RATE = 30.0  # Hz
LAP_TIME = 4.0  # seconds, which makes about 0.25 m/s
_HALF_WIDTH, _HALF_HEIGHT = 0.17, 0.075  # metres
_AHEAD_OF_READY = 0.1  # metres


def figure_eight(arm: Arm, laps: ArrayLike) -> Array:
    """Return (n, 4, 4) tip poses in link0, upright in front of the arm, after so many laps."""
    angle = 2 * np.pi * np.atleast_1d(laps)
    poses = np.tile(arm.fk(READY), (len(angle), 1, 1))
    poses[:, 0, 3] += _AHEAD_OF_READY
    poses[:, 1, 3] += _HALF_WIDTH * np.sin(angle)
    poses[:, 2, 3] += _HALF_HEIGHT * np.sin(2 * angle)
    return poses


def eased_laps(arm: Arm, laps: int) -> tuple[Array, Array]:
    """Return poses and times in s for laps that gather speed in one second and lose it in one."""
    times = np.arange(round((laps * LAP_TIME + 1) * TARGET_RATE) + 1) / TARGET_RATE
    travelled = np.cumsum(np.minimum(1, np.minimum(times, times[-1] - times)))
    return figure_eight(arm, laps * travelled / travelled[-1]), times


def target_message(tip_in_frame: Array, frame: str, stamp: Time) -> PoseStamped:
    """Return the message for a 4x4 pose."""
    message = PoseStamped(pose=pose_to_message(tip_in_frame))
    message.header.frame_id, message.header.stamp = frame, stamp.to_msg()
    return message


class DemoTargets(ArmNode[ArmSettings]):
    """Publishes the figure of eight to pose_tracker."""

    def __init__(self) -> None:
        """Start streaming."""
        super().__init__("demo_targets", ArmSettings)
        self._publisher = self.create_publisher(PoseStamped, "pose_tracker/target_pose", 1)
        self.create_timer(1 / TARGET_RATE, self._tick)

    def _tick(self) -> None:
        now = self.get_clock().now()
        (pose,) = figure_eight(self.arm, now.nanoseconds * 1e-9 / LAP_TIME % 1)
        self._publisher.publish(target_message(pose, self.arm.description.base_link, now))


def main() -> None:
    """Run the node."""
    run(DemoTargets)


if __name__ == "__main__":
    main()
