"""Keeps the tracker's collision check in step with the scene and the gripper."""

import contextlib
import math

from sensor_msgs.msg import JointState

from geofik_ros.arm import Arm
from geofik_ros.errors import InvalidInput
from geofik_ros.motion.collision import SelfCollision
from geofik_ros.motion.streaming.sender import Sender
from geofik_ros.ros.common.arm_node import ArmNode
from geofik_ros.ros.common.frames import Frames
from geofik_ros.ros.common.inbox import Inbox, best_effort
from geofik_ros.ros.common.joint_states import by_name
from geofik_ros.ros.common.scene_listener import SceneCheck, SceneListener, unchecked_by
from geofik_ros.ros.settings.pose_tracker import TrackerSettings


class Obstacles:
    """The scene as pose_tracker sees it."""

    def __init__(self, node: ArmNode[TrackerSettings], frames: Frames, sender: Sender) -> None:
        """Subscribe. Raises InvalidInput for a bad scene_file."""
        settings, self._sender, self._logger = node.settings, sender, node.get_logger()
        self._gripper = Inbox(node, JointState, settings.gripper_state_topic, best_effort(2))
        self._gripper_positions: dict[str, float] = {}
        self._listener = SceneListener(
            node, settings, node.arm.description, frames, self._positions
        )
        self._unchecked: list[str] = []
        self.rebuild(settings, node.arm)
        self.pass_on()

    @property
    def values(self) -> dict[str, object]:
        """Figures for the diagnostics."""
        count = len(self._listener.world.obstacles)
        return {"scene_objects": count, "not_checked": "; ".join(self._unchecked)}

    def rebuild(self, settings: TrackerSettings, arm: Arm) -> None:
        """Check another arm, or with other settings, from the next `pass_on`."""
        self._listener.describe(arm.description)
        self._check = SceneCheck(
            arm, settings, settings.tracking_margin, settings.avoid_self_collision
        )

    def pass_on(self) -> None:
        """Give the tracker the present check. Call it before the tracker plans."""
        world = self._listener.world
        check: SelfCollision | None = self._check(
            world, self._positions() if world.obstacles else {}
        )
        if check is not self._sender.tracker.collides:
            self._sender.tracker.collides = check
        unchecked = unchecked_by(check, world)
        for what in {*unchecked} - {*self._unchecked, *world.unchecked.values()}:
            self._logger.warning(f"not checked for collisions: {what}")
        self._unchecked = unchecked

    def _positions(self) -> dict[str, float]:
        for message, _ in self._gripper.oldest_first():
            with contextlib.suppress(InvalidInput):
                given = by_name(message.name, message.position).items()
                self._gripper_positions.update(it for it in given if math.isfinite(it[1]))
        names, measured = self._sender.tracker.arm.joint_names, self._sender.watchdog.measured
        arm = {} if measured is None else dict(zip(names, measured.tolist(), strict=True))
        return self._gripper_positions | arm
