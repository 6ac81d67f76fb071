"""A request's constraints: narrowed joint ranges, a locked variable, and tests for the rest."""

import contextlib
import math

import numpy as np
from moveit_msgs.msg import Constraints, JointConstraint, MoveItErrorCodes
from numpy.typing import NDArray

from geofik_ros.arm import Arm
from geofik_ros.errors import InvalidInput, SwivelUndefined
from geofik_ros.geometry import Array
from geofik_ros.ros.common.frames import UnknownFrame
from geofik_ros.ros.ik_server.link_constraints import (
    SLACK,
    Test,
    orientation_test,
    position_test,
)
from geofik_ros.ros.ik_server.replies import MAX_ITEMS, Refusal, require_at_most
from geofik_ros.ros.ik_server.robot import Robot, State
from geofik_ros.selection import by_distance

SWIVEL = "swivel"


class Restrictions:
    """What a Constraints message asks of the arm's configuration.

    Attributes:
        arm: The solver, with its limits narrowed by the joint constraints.
        lock: The keyword of `Arm.ik` for the first variable of zero tolerance, or nothing.
        swivel_bounds: The ends of the allowed swivel ranges, in radians.
        tests: By description, the constraints that the solver's limits do not hold already.
    """

    def __init__(self, message: Constraints, arm: Arm, robot: Robot, state: State) -> None:
        """Read the message. Raises Refusal for what is malformed or cannot be enforced."""
        self.arm = arm
        self.lock: dict[str, float] = {}
        self.swivel_bounds: list[float] = []
        self.tests: list[tuple[str, Test]] = []
        try:
            self._read(message, robot, state)
        except UnknownFrame:
            raise
        except InvalidInput as error:
            raise Refusal(MoveItErrorCodes.INVALID_GOAL_CONSTRAINTS, str(error)) from error

    def allow(self, q: Array) -> NDArray[np.bool_]:
        """Tell which rows of the (N, 7) solutions of `arm` pass every test."""
        allowed = np.ones(len(q), dtype=bool)
        for _, holds in self.tests:
            allowed &= holds(q)
        return allowed

    def broken_by(self, q: Array) -> str | None:
        """Name the first constraint that one configuration breaks."""
        return next((name for name, holds in self.tests if not holds(q[None])[0]), None)

    def _read(self, message: Constraints, robot: Robot, state: State) -> None:
        if message.visibility_constraints:
            raise InvalidInput("visibility constraints are not supported")
        joints, positions = message.joint_constraints, message.position_constraints
        orientations = message.orientation_constraints
        require_at_most(MAX_ITEMS, [*joints, *positions, *orientations], "constraints")
        for item in joints:
            self._read_joint(item, state)
        for item in positions:
            name = f"the position constraint on {item.link_name}"
            self.tests.append((name, position_test(item, robot, state)))
        for item in orientations:
            name = f"the orientation constraint on {item.link_name}"
            self.tests.append((name, orientation_test(item, robot, state)))

    def _read_joint(self, constraint: JointConstraint, state: State) -> None:
        name, angle = constraint.joint_name, constraint.position
        below, above = constraint.tolerance_below, constraint.tolerance_above
        if not (math.isfinite(angle) and below >= 0.0 and above >= 0.0):
            raise InvalidInput(
                f"the constraint on {name} needs a finite position and tolerances of 0 or more"
            )
        if name == SWIVEL:
            self._restrict_swivel(angle, below, above)
        elif name in self.arm.joint_names:
            self._restrict_joint(name, angle - below, angle + above)
        elif name not in state.others:
            known = ", ".join([*self.arm.joint_names, *state.others, SWIVEL])
            raise InvalidInput(f"constrained joint {name!r} is none of {known}")
        elif not -below - SLACK <= state.others[name] - angle <= above + SLACK:
            raise _impossible(f"{name} is no joint of the arm, and is outside its constraint")

    def _restrict_joint(self, name: str, low: float, high: float) -> None:
        index = self.arm.joint_names.index(name)
        lower, upper = self.arm.lower.copy(), self.arm.upper.copy()
        if low > upper[index] or high < lower[index]:
            raise _impossible(
                f"the constraint on {name}, {low:g} to {high:g}, is outside its range of "
                f"{lower[index]:g} to {upper[index]:g} radians"
            )
        low, high = max(low, lower[index]), min(high, upper[index])
        if high - low > SLACK:
            lower[index], upper[index] = low, high
            self.arm = self.arm.replace(lower=lower, upper=upper)
            return
        angle = (low + high) / 2
        self.lock = self.lock or {f"q{index + 1}": angle}
        self.tests.append((f"the lock on {name}", lambda q: np.abs(q[:, index] - angle) <= SLACK))

    def _restrict_swivel(self, angle: float, below: float, above: float) -> None:
        if abs(angle) > math.tau:
            raise InvalidInput(f"the swivel constraint of {angle:g} is not in radians")
        if below + above >= math.tau:
            return
        low, width = angle - below, below + above
        if width <= SLACK:
            self.lock = self.lock or {SWIVEL: math.remainder(angle, math.tau)}
        self.swivel_bounds += [math.remainder(end, math.tau) for end in (low, low + width)]

        def holds(q: Array) -> NDArray[np.bool_]:
            return (_swivel_or_nan(self.arm, q) - low + SLACK) % math.tau <= width + 2 * SLACK

        self.tests.append(("the swivel constraint", holds))


def locked_solutions(
    arm: Arm, pose: Array, lock: dict[str, float], seed: Array, emergency: bool = False
) -> Array:
    """Solve with a variable locked, nearest first. `emergency` decides the singular joints."""
    return by_distance(arm.ik(pose, seed=None if emergency else seed, **lock), seed)


def _swivel_or_nan(arm: Arm, q: Array) -> Array:
    with contextlib.suppress(SwivelUndefined):
        return np.asarray(arm.swivel(q))
    if len(q) == 1:
        return np.array([np.nan])
    return np.concatenate([_swivel_or_nan(arm, half) for half in np.array_split(q, 2)])


def _impossible(message: str) -> Refusal:
    return Refusal(MoveItErrorCodes.NO_IK_SOLUTION, message)
