"""The ik_server node: compute_ik, compute_fk and compute_cartesian_path, with no move_group."""

import importlib.util
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from moveit_msgs.msg import MoveItErrorCodes
from moveit_msgs.srv import GetCartesianPath, GetPositionFK, GetPositionIK
from rclpy.qos import qos_profile_sensor_data
from rclpy.service import Service
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory

from geofik_ros.arm import Arm
from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array
from geofik_ros.motion.timing import NEEDS_TOPPRA
from geofik_ros.ros.common.arm_node import WARNING_PERIOD, ArmNode
from geofik_ros.ros.common.frames import Frames
from geofik_ros.ros.common.joint_states import by_name, require_finite
from geofik_ros.ros.common.messages import joint_trajectory
from geofik_ros.ros.common.run import run
from geofik_ros.ros.common.scene_listener import SceneListener
from geofik_ros.ros.ik_server.cartesian_path import compute_cartesian_path
from geofik_ros.ros.ik_server.fk import compute_fk
from geofik_ros.ros.ik_server.ik import compute_ik
from geofik_ros.ros.ik_server.replies import SERVICE_QOS, Reporter
from geofik_ros.ros.ik_server.robot import Robot
from geofik_ros.ros.ik_server.scene import Scene
from geofik_ros.ros.ik_server.worker import Worker
from geofik_ros.ros.settings.ik_server import ServerSettings

Handler = Callable[[Robot, Any, Any, list[str]], None]  # robot, request, response, notes
_LOOKOUT_PERIOD = 0.25  # seconds


class IkServer(ArmNode[ServerSettings]):
    """Plans Cartesian paths beside its other work. A request that fails never stops the node."""

    may_refuse_parameters = False

    def __init__(self) -> None:
        super().__init__("ik_server", ServerSettings)
        self._positions: dict[str, float] = {}
        self._frames = Frames(self)
        validity_service = self.settings.validity_service
        self._scene = Scene(self, validity_service) if validity_service else None
        self._worker = Worker(self)
        self._listener = SceneListener(
            self, self.settings, self.arm.description, self._frames, lambda: self._positions
        )
        self.reconfigure(self.settings, self.arm)
        self._solutions = self.create_publisher(JointTrajectory, "~/solutions", 10)
        self.create_subscription(
            JointState, "joint_states", self._joint_state_callback, qos_profile_sensor_data
        )
        self._offered: list[Service] = []
        self._offer_services()
        if self.settings.yield_to_move_group:
            self.create_timer(_LOOKOUT_PERIOD, self._look_for_move_group)
        scene = f", and asks {validity_service}" if validity_service else ""
        self.get_logger().info(
            f"serving {self.arm.tip_link or self.settings.tip} in {self.arm.description.base_link};"
            f" avoid_collisions checks the arm itself and the scene's objects{scene}"
        )
        if not importlib.util.find_spec("toppra"):
            self.get_logger().warning(f"compute_cartesian_path will fail, as {NEEDS_TOPPRA}")

    def reconfigure(self, settings: ServerSettings, arm: Arm) -> None:
        """Serve the new arm from the next request on."""
        self._listener.describe(arm.description)
        parts = arm, settings, self._frames, self._scene, self._positions, self._listener
        # A Robot caches its collision check, so each thread has its own.
        self._robot, self._workers_robot = Robot(*parts), Robot(*parts)

    def finish(self) -> None:
        """Let a path that is being planned notice the end."""
        self._worker.finish()

    def _offer_services(self) -> None:
        codes = MoveItErrorCodes
        self._serve(GetPositionIK, "compute_ik", self._compute_ik, codes.NO_IK_SOLUTION)
        self._serve(GetPositionFK, "compute_fk", self._compute_fk, codes.FAILURE)
        name = "compute_cartesian_path"
        self._serve(GetCartesianPath, name, compute_cartesian_path, codes.FAILURE, is_slow=True)

    def _look_for_move_group(self) -> None:
        """With two servers of one name, a client would get whichever reply comes first."""
        is_there = ("move_group", self.get_namespace()) in self.get_node_names_and_namespaces()
        if is_there and self._offered and not self._worker.is_busy:
            self.get_logger().info("leaving the services to move_group")
            while self._offered:
                self.destroy_service(self._offered.pop())
        elif not is_there and not self._offered:
            self.get_logger().info("serving again, as move_group is gone")
            self._offer_services()

    def _serve(
        self,
        service_type: Any,
        name: str,
        handler: Handler,
        failure_code: int,
        is_slow: bool = False,
    ) -> None:
        reporter = Reporter(self, name, failure_code)

        def answer(robot: Robot, request: Any, response: Any) -> Any:
            notes: list[str] = []
            try:
                handler(robot, request, response, notes)
            except Exception as error:
                reporter.fail(response.error_code, error)
            else:
                reporter.succeed(response.error_code, notes)
            return response

        def at_once(request: Any, response: Any) -> Any:
            return answer(self._robot, request, response)

        async def by_worker(request: Any, response: Any) -> Any:
            return await self._worker.run(partial(answer, self._workers_robot, request, response))

        callback, group = (by_worker, self._worker.group) if is_slow else (at_once, None)
        self._offered.append(
            self.create_service(
                service_type, name, callback, qos_profile=SERVICE_QOS, callback_group=group
            )
        )

    def _compute_ik(self, robot: Robot, request: Any, response: Any, notes: list[str]) -> None:
        # Listing every candidate costs far more than the answer, so it waits for a listener.
        if not self._solutions.get_subscription_count():
            compute_ik(robot, request, response, notes, None)
            return
        candidates: list[Array] = []
        try:
            compute_ik(robot, request, response, notes, candidates)
        finally:
            message = joint_trajectory(robot.arm.joint_names, np.array(candidates))
            message.header.stamp = self.get_clock().now().to_msg()
            self._solutions.publish(message)

    def _compute_fk(self, robot: Robot, request: Any, response: Any, notes: list[str]) -> None:
        compute_fk(robot, request, response, notes, self.get_clock().now().to_msg())

    def _joint_state_callback(self, message: JointState) -> None:
        try:
            positions = by_name(message.name, message.position)
            for name in positions.keys() & self.arm.joint_names:
                require_finite(name, positions[name])
        except InvalidInput as error:
            self.get_logger().warning(
                f"joint_states is not used: {error}", throttle_duration_sec=WARNING_PERIOD
            )
            return
        # ros2_control publishes NaN for a joint that has no position, which is no fault.
        # One update, so that the worker never sees half of a message.
        self._positions.update([item for item in positions.items() if math.isfinite(item[1])])


def main() -> None:
    """Run the node."""
    run(IkServer)
