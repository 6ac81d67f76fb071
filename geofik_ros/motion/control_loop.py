"""The 1 kHz loop of geofik_ros/TrackingController: the very code that the robot runs."""

from __future__ import annotations

import enum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geofik_ros._native import control
from geofik_ros.arm import Arm
from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array
from geofik_ros.inputs import as_floats, as_joints
from geofik_ros.motion.limits import native_limits

CYCLE: float = control.CYCLE
DEFAULT_SETTINGS: dict[str, list[float]] = {
    name: values for name, values, _ in control.settings().fields()
}
[DEFAULT_TIMEOUT] = DEFAULT_SETTINGS["timeout"]


class Activity(str, enum.Enum):
    """What the controller is doing."""

    IDLE = "idle"
    FOLLOWING = "following"
    FOLLOWING_JOINTS = "following_joints"
    PUSHING = "pushing"
    DISABLED = "disabled"
    ROBOT_STOPPED = "robot_stopped"


class ControllerReport(NamedTuple):
    """What the controller says of itself.

    Attributes:
        command: (3, 7) commanded positions, velocities and accelerations.
        measured: (7,) positions in rad.
        walls: (2, 7) lowest and highest positions that it drives to.
    """

    activity: Activity
    command: Array
    measured: Array
    walls: Array


class RouteMessage(NamedTuple):
    """What a planner sends.

    Attributes:
        route: (n, 7) positions. One row is a joint move's goal, and none is a stop. Otherwise the
            first is where the route was planned from.
        stamp: Seconds on the sender's clock. A repeated stamp only shows that the sender lives.
        top_speed: (7,) rad/s, or None for the controller's own `speed_scale`.
    """

    route: Array
    stamp: float | None = None
    top_speed: Array | None = None


class ControlLoop:
    """Turns routes or bare joint targets into positions or torques that keep every limit."""

    def __init__(
        self, arm: Arm, start: ArrayLike, commands_torque: bool = False, **settings: ArrayLike
    ) -> None:
        """Rest at `start`. The settings are the controller's parameters; the tip is the arm's."""
        self._measured = as_joints(start, "start")
        self._native = control.control_loop(
            native_limits(arm), commands_torque, self._measured, CYCLE
        )
        self._settings = control.settings()
        self.configure(**{"tip_position": arm.tip_in_flange[:3, 3], **settings})

    def configure(self, **settings: ArrayLike) -> None:
        """Change settings, also in motion. Raises InvalidInput for a bad one."""
        changed = self._settings.copy()
        for name, values in settings.items():
            if problem := changed.assign(name, np.ravel(as_floats(values, name))):
                raise InvalidInput(problem)
        self._settings = changed
        self._native.configure(changed)

    def enable(self, enabled: bool) -> None:
        """A loop that is disabled brakes and takes no messages."""
        self._native.enable(enabled)

    def receive_route(self, message: RouteMessage) -> str | None:
        """Take a route, or say why not."""
        if len(message.route) > control.LONGEST_ROUTE:
            return f"it has more than {control.LONGEST_ROUTE} points"
        return self._native.receive(True, *message)

    def receive_joint_target(self, q: ArrayLike, stamp: float | None = None) -> str | None:
        """Take (7,) positions in rad to go straight to, or say why not."""
        return self._native.receive(False, np.reshape(q, (1, 7)), stamp, None)

    def update(self, q: Array, qd: Array, elapsed: float = CYCLE) -> Array:
        """Return the positions or the torques for the next cycle. The torques exclude gravity.

        Args:
            q: The measured positions in rad.
            qd: The measured velocities in rad/s.
            elapsed: Seconds on the robot's clock since the last update.
        """
        self._measured = q
        return self._native.update(elapsed, q, qd)

    def report(self) -> ControllerReport:
        """Return the state after the latest update."""
        activity, command, walls = self._native.report()
        return ControllerReport(Activity(activity), command, np.array(self._measured), walls)
