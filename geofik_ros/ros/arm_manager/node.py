"""The arm_manager node: hands the arm to MoveIt and back, recovers it, and brakes it at the end."""

import contextlib
import time
from collections.abc import Callable

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from sensor_msgs.msg import JointState
from std_srvs.srv import SetBool, Trigger
from trajectory_msgs.msg import JointTrajectory

from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array
from geofik_ros.motion.limits import SHUTDOWN_BRAKING_SHARE
from geofik_ros.ros.arm_manager.control import PATIENCE, ControllerManager, Failed, Robot, ask
from geofik_ros.ros.common.arm_node import ArmNode
from geofik_ros.ros.common.caller import Caller
from geofik_ros.ros.common.inbox import Inbox, best_effort
from geofik_ros.ros.common.joint_states import in_order
from geofik_ros.ros.common.messages import joint_trajectory, to_seconds
from geofik_ros.ros.common.run import run
from geofik_ros.ros.settings.arm_manager import ManagerSettings

_STILL = 0.01  # rad/s
_LOOK = 0.15  # seconds over which the arm is watched for motion
_LONGEST_STOP = 3.0  # seconds
_LAST_WORD = 0.3  # seconds that a request may take while the launch shuts down


class ArmManager(ArmNode[ManagerSettings]):
    """Each service's reply says what was done, or which step failed and why."""

    may_refuse_parameters = False

    def __init__(self) -> None:
        """Connect. The tracker has the arm at first."""
        super().__init__("arm_manager", ManagerSettings)
        settings = self.settings
        self._for_moveit = settings.command_topic.rpartition("/")[0]
        self._for_tracker = settings.tracking_controller or self._for_moveit
        self._moveit_has_arm = False
        self._caller = Caller(self, "calls")
        self._manager = ControllerManager(self._caller)
        self._robot = Robot(self._caller, settings.arm_prefix) if settings.has_robot else None
        client = self._caller.node.create_client
        self._enable_tracker = client(SetBool, "pose_tracker/enable")
        self._enable_controller = client(SetBool, f"{self._for_tracker}/enable")
        self._joint_states = Inbox(self, JointState, "joint_states", best_effort(10))
        self._commands = self.create_publisher(JointTrajectory, settings.command_topic, 1)
        self._tracker_state = ""
        self.create_subscription(DiagnosticArray, "/diagnostics", self._diagnostics_callback, 10)
        for action in (self.to_moveit, self.to_tracker, self.recover):
            self._serve(action)

    def to_moveit(self) -> str:
        """Brake, and activate the trajectory controller."""
        ask(self._caller, self._enable_tracker, SetBool.Request(data=False))
        if not self._moveit_has_arm:
            self._brake_own_controller(PATIENCE)
            if not self._comes_to_rest(_LONGEST_STOP):
                raise Failed("the tracker is disabled, but the arm has not come to rest")
        self._hand_to(self._for_moveit)
        self._moveit_has_arm = True
        return f"MoveIt has the arm, through {self._for_moveit}"

    def to_tracker(self) -> str:
        """Activate the tracker's controller, unless MoveIt is moving the arm."""
        if self._moveit_has_arm and not self._comes_to_rest(0.0):
            raise Failed("the arm is moving. Wait for MoveIt's motion to end, or stop it")
        self._hand_to(self._for_tracker)
        self._moveit_has_arm = False
        ask(self._caller, self._enable_tracker, SetBool.Request(data=True))
        return "the tracker has the arm, and follows the next target"

    def recover(self) -> str:
        """Clear the robot's error, and bring back the hardware and the controllers."""
        if not self._comes_to_rest(_LONGEST_STOP):
            raise Failed("the arm is moving, so there is nothing to recover from")
        # Humble leaves them active, and only a switch puts the robot under control again.
        self._manager.switch(sorted({self._for_moveit, self._for_tracker}), [])
        if self._robot:
            self._robot.clear_error()
        self._manager.activate_hardware(self.arm.joint_names[0])
        loaded = self._manager.controllers()
        self._manager.switch([], [each.name for each in loaded if "Broadcaster" in each.type])
        if self._moveit_has_arm:
            return f"recovered: {self.to_moveit()}"
        if self._tracker_state != "disabled":
            return f"recovered: {self.to_tracker()}"
        self._hand_to(self._for_tracker)
        return "recovered: the tracker stays disabled, as it was"

    def finish(self) -> None:
        """Brake whatever the tracker does not brake itself, before the control loop ends."""
        with contextlib.suppress(Failed):
            self._brake_own_controller(_LAST_WORD)
        motion = self._motion() if self._moveit_has_arm else None
        if motion is not None and np.abs(motion[1]).max() > _STILL:
            q, qd = motion
            seconds = np.abs(qd / self.arm.model.acceleration).max() / SHUTDOWN_BRAKING_SHARE
            end = np.clip(q + qd * seconds / 2, self.arm.lower, self.arm.upper)
            stop = joint_trajectory(
                self.arm.joint_names, end[None], np.array([seconds]), 0 * qd[None]
            )
            self._commands.publish(stop)
            time.sleep(_LAST_WORD)  # so that it is delivered

    def _serve(self, action: Callable[[], str]) -> None:
        def callback(_: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
            try:
                response.success, response.message = True, action()
                self.get_logger().info(response.message)
            except Failed as failure:
                response.success, response.message = False, str(failure)
                self.get_logger().error(f"{action.__name__} failed: {failure}")
            return response

        self.create_service(Trigger, f"~/{action.__name__}", callback)

    def _diagnostics_callback(self, message: DiagnosticArray) -> None:
        tracker = f"{self.get_namespace().rstrip('/')}/pose_tracker"
        for pair in (pair for it in message.status if it.name == tracker for pair in it.values):
            if pair.key == "state":
                self._tracker_state = pair.value

    def _hand_to(self, controller: str) -> None:
        others = {self._for_moveit, self._for_tracker} - {controller}
        self._manager.switch(list(others), [controller])
        if controller == self.settings.tracking_controller:
            ask(self._caller, self._enable_controller, SetBool.Request(data=True))

    def _brake_own_controller(self, timeout: float) -> None:
        if self.settings.tracking_controller and not self._moveit_has_arm:
            ask(self._caller, self._enable_controller, SetBool.Request(data=False), timeout)

    def _comes_to_rest(self, timeout: float) -> bool:
        """An arm without joint states is one that has had a reflex, and so is at rest."""
        deadline = time.monotonic() + timeout
        while True:
            self._motion()
            time.sleep(_LOOK)
            motion = self._motion(span=_LOOK)
            if motion is None or np.abs(motion[1]).max() < _STILL:
                return True
            if time.monotonic() > deadline:
                return False

    def _motion(self, span: float = 0.03) -> tuple[Array, Array] | None:
        """Return the latest positions, and the mean velocities over up to `span` s before."""
        samples = []
        for state in self._joint_states.newest_first():
            with contextlib.suppress(InvalidInput):
                if (q := in_order(self.arm.joint_names, state.name, state.position)) is not None:
                    samples.append((to_seconds(state.header.stamp), q))
            if samples and samples[0][0] - samples[-1][0] >= span:
                break
        if not samples or samples[0][0] <= samples[-1][0]:
            return None
        (end, q), (start, before) = samples[0], samples[-1]
        return q, (q - before) / (end - start)


def main() -> None:
    """Run the node."""
    run(ArmManager)
