"""What the viewer shows and how each control changes it, with no graphics."""

import math

import numpy as np

from geofik_ros.arm import Arm
from geofik_ros.cli.arguments import JOINTS
from geofik_ros.cli.solutions import nearest_first, value_of, why_lock_fails
from geofik_ros.cli.units import AngleUnit
from geofik_ros.errors import GeofikError
from geofik_ros.geometry import Array
from geofik_ros.motion.collision import Scene
from geofik_ros.poses import invert
from geofik_ros.selection import all_in_collision, colliding

SELF_MOTION_STEPS = 500
_SAME_SOLUTION = 1e-4  # rad; at a fold, solving again returns q only to about this.
_NO_CONFIGURATIONS = np.empty((0, 7))


class Explorer:
    """A target pose, the chosen solution and the others.

    Attributes:
        q: The chosen solution. While there is none, the last one.
        others: (n, 7) other solutions with the same value of the free variable.
        variable: The free variable.
        value: Its value, in radians.
        held: Whether that value stays when the target moves. Otherwise the arm moves least.
        arcs: The self-motion of the target.
        samples: Evenly spaced solutions along the arcs, or none if there are no arcs.
        scene: The obstacles, if there are any. Only free solutions are offered then.
        failure: Why there is no solution, or None.
    """

    def __init__(
        self,
        arm: Arm,
        pose: Array,
        seed: Array,
        unit: AngleUnit,
        base: Array | None = None,
        scene: Scene | None = None,
    ) -> None:
        self.arm, self.unit, self.scene = arm, unit, scene
        self._base = np.eye(4) if base is None else base
        self.q, self.others = np.clip(seed, arm.lower, arm.upper), _NO_CONFIGURATIONS
        self.variable, self.value, self.held = "q7", float(self.q[6]), False
        self.failure: str | None = None
        self.move_target(pose)

    @property
    def typed_pose(self) -> Array:
        """The target in the frame that the user types in, where link0 is at `base`."""
        return self._base @ self.pose

    def type_pose(self, typed: Array) -> None:
        """Follows the target to a pose in that frame."""
        self.move_target(invert(self._base) @ typed)

    @property
    def value_range(self) -> tuple[float, float]:
        """The lowest and highest value of the free variable."""
        if self.variable not in JOINTS:
            return -math.pi, math.pi
        joint = JOINTS.index(self.variable)
        return float(self.arm.lower[joint]), float(self.arm.upper[joint])

    @property
    def progress(self) -> float:
        """How far along the self-motion the chosen solution is, from 0 to 1."""
        distances = np.linalg.norm(self.samples - self.q, axis=1)
        return int(distances.argmin()) / (len(distances) - 1) if len(distances) > 1 else 0.0

    def move_target(self, pose: Array) -> None:
        """Follows the target to a new pose."""
        self.pose = pose
        self.arcs: list[Array] = []
        self.samples = _NO_CONFIGURATIONS
        try:
            nearest = self.arm.nearest(pose, self.q, collides=self.scene)
        except GeofikError as error:
            self._fail(error)
            return
        motion = self.arm.self_motion(pose)
        self.arcs, self.samples = list(motion.arcs), motion.sample(SELF_MOTION_STEPS + 1)
        self.samples = self._free(self.samples)
        if self.held:
            self.set_value(self.value)
        else:
            self._choose(nearest)

    def slide(self, progress: float) -> None:
        """Chooses the solution that far along the self-motion."""
        if len(self.samples):
            self._choose(self.samples[round(np.clip(progress, 0, 1) * (len(self.samples) - 1))])

    def pick_variable(self, variable: str) -> None:
        """Changes the free variable, and leaves the arm where it is if it is on the target."""
        self.variable = variable
        self.value = value_of(self.arm, self.q, variable) or 0.0
        self.move_target(self.pose)

    def set_value(self, value: float) -> None:
        """Chooses the nearest solution with this value of the free variable."""
        # A slider's rounded ends can lie just beyond the limits.
        self.value = value = float(np.clip(value, *self.value_range))
        try:
            found = self._solve()
            if len(found) == 0:
                raise why_lock_fails(self.arm, self.pose, self.variable, value, self.unit)
            nearest, found = found[0], self._free(found)
            if len(found) == 0:
                raise all_in_collision(self.scene, nearest)
        except GeofikError as error:
            self._fail(error)
        else:
            self.q, self.others, self.failure = found[0], found[1:], None

    def next_solution(self) -> None:
        """Chooses the next of the other solutions, in turn."""
        if len(self.others):
            self.q, self.others = self.others[0], np.vstack([self.others[1:], self.q])

    def _choose(self, q: Array) -> None:
        self.q, self.others, self.failure = q, _NO_CONFIGURATIONS, None
        value = value_of(self.arm, q, self.variable)
        if value is not None:
            self.value = value
            found = self._free(self._solve())
            self.others = found[np.abs(found - q).max(axis=1) > _SAME_SOLUTION]

    def _solve(self) -> Array:
        found = self.arm.ik(self.pose, seed=self.q, **{self.variable: self.value})
        return nearest_first(found, self.q)

    def _free(self, configurations: Array) -> Array:
        return configurations[~colliding(self.scene, configurations)]

    def _fail(self, error: GeofikError) -> None:
        self.others, self.failure = _NO_CONFIGURATIONS, str(error)
