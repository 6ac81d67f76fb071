"""The requests that arm_manager makes of ros2_control and of the robot."""

import time
from typing import Any

from rclpy.action import ActionClient
from rclpy.duration import Duration

from geofik_ros.errors import GeofikError, MissingDependency
from geofik_ros.ros.common.caller import Caller

PATIENCE = 10.0  # seconds for each step
_ACTIVE = 3  # of lifecycle_msgs/State
_SUCCEEDED = 4  # of action_msgs/GoalStatus


class Failed(GeofikError):
    """A step did not work, for the reason given."""


def ask(caller: Caller, client: Any, request: Any, timeout: float = PATIENCE) -> Any:
    """Return a service's response. Raises Failed if there is none."""
    response = caller.call(client, request, timeout)
    if response is None:
        raise Failed(f"{client.srv_name} did not answer within {timeout:g} s")
    return response


class ControllerManager:
    """A client of the controller_manager in our namespace. Each method may raise Failed."""

    def __init__(self, caller: Caller) -> None:
        """Connect."""
        try:
            from controller_manager_msgs import srv
        except ImportError as error:
            raise MissingDependency("arm_manager needs controller_manager_msgs") from error
        services = {
            "list_controllers": srv.ListControllers,
            "switch_controller": srv.SwitchController,
            "list_hardware_components": srv.ListHardwareComponents,
            "set_hardware_component_state": srv.SetHardwareComponentState,
        }
        self._caller = caller
        self._clients = {
            name: caller.node.create_client(kind, f"controller_manager/{name}")
            for name, kind in services.items()
        }

    def controllers(self) -> list[Any]:
        """Return the loaded controllers, each with its `name`, `type` and `state`."""
        return list(self._ask("list_controllers").controller)

    def switch(self, off: list[str], on: list[str]) -> None:
        """Deactivate and activate controllers in one cycle, as far as they are not so already."""
        active = {each.name for each in self.controllers() if each.state == "active"}
        off, on = [name for name in off if name in active], sorted(set(on) - active)
        if not (off or on):
            return
        response = self._ask(
            "switch_controller",
            deactivate_controllers=off,
            activate_controllers=on,
            strictness=2,  # strict
            timeout=Duration(seconds=PATIENCE / 2).to_msg(),
        )
        if not response.ok:
            doing = f"activate {', '.join(on)}" if on else f"deactivate {', '.join(off)}"
            why = getattr(response, "message", "") or "see its log"
            raise Failed(f"controller_manager could not {doing}: {why}")

    def activate_hardware(self, joint: str) -> None:
        """Activate the hardware component that has a joint."""
        for component in self._ask("list_hardware_components").component:
            has_joint = any(it.name == f"{joint}/position" for it in component.state_interfaces)
            if has_joint and component.state.id != _ACTIVE:
                active = type(component.state)(id=_ACTIVE, label="active")
                name = component.name
                if not self._ask("set_hardware_component_state", name=name, target_state=active).ok:
                    raise Failed(f"controller_manager could not activate {name}; see its log")

    def _ask(self, service: str, **fields: Any) -> Any:
        client = self._clients[service]
        return ask(self._caller, client, client.srv_type.Request(**fields))


class Robot:
    """A client of franka_hardware's error recovery."""

    def __init__(self, caller: Caller, arm_prefix: str) -> None:
        """Connect. Depending on the launch, the server is in our namespace or under the prefix."""
        try:
            from franka_msgs.action import ErrorRecovery
        except ImportError as error:
            raise MissingDependency("arm_manager needs franka_msgs, or has_robot false") from error
        folders = [f"/{arm_prefix}/", ""] if arm_prefix else [""]
        self._caller, self._goal = caller, ErrorRecovery.Goal()
        self._clients = [
            ActionClient(caller.node, ErrorRecovery, f"{folder}action_server/error_recovery")
            for folder in folders
        ]

    def clear_error(self) -> None:
        """End a reflex. Raises Failed if the robot does not."""
        deadline = time.monotonic() + PATIENCE

        def ready() -> list[ActionClient]:
            return [client for client in self._clients if client.server_is_ready()]

        def outcome(future: Any) -> Any:
            if not self._caller.wait_for(future.done, deadline):
                raise Failed(f"the robot's error recovery did not end within {PATIENCE:g} s")
            return future.result()

        if not self._caller.wait_for(ready, deadline):
            raise Failed("franka_hardware's action_server/error_recovery is not there")
        goal = outcome(ready()[0].send_goal_async(self._goal))
        if not goal.accepted or outcome(goal.get_result_async()).status != _SUCCEEDED:
            raise Failed("the robot keeps its error: is the user stop pressed? Desk says more")
