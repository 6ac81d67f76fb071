"""What a joint path has to satisfy: its poses, the bounds on each step, and no collisions."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from geofik_ros.errors import NoSolution
from geofik_ros.geometry import Array
from geofik_ros.models import SpeedEnvelope
from geofik_ros.motion.path.posture import PostureCost
from geofik_ros.selection import Collides, colliding

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from geofik_ros.arm import Arm


JUMP_WEIGHT = 0.25
"""How much a radian of reconfiguration counts against a radian along the path.

At 1 it would pay to race along the self-motion just before a break, to shorten the jump.
"""

_ROUND_OFF = 1e-10  # rad; steps stay this far inside their bounds
_REACH_PER_METRE = 2.0  # rad; about what a metre of tip motion takes


@dataclass(frozen=True, eq=False)
class PathProblem:
    """Poses to pass through in order.

    Attributes:
        arm: Gives the solutions and the position limits.
        poses: (N, 4, 4) poses of the tip.
        max_steps: (N - 1, 7) radians that each joint may move from each pose to the next.
        durations: (N - 1,) seconds for each step, if the speed envelope is to be kept.
        start: The configuration at the first pose, if it is given.
        collides: Flags the rows of an (n, 7) array that must be avoided.
        first_waypoint: The caller's index of the first pose, for messages.
        posture: Weighs each configuration against the motion, if the plan may choose its start.
        end: The configuration at the last pose, if it is given.
    """

    arm: Arm
    poses: Array
    max_steps: Array
    durations: Array | None = None
    start: Array | None = None
    collides: Collides | None = None
    first_waypoint: int = 0
    posture: PostureCost | None = None
    end: Array | None = None

    def part(self, q: Array, first: int, last: int) -> PathProblem:
        """Return the problem of poses `first` to `last`, which must join the rest of the path q."""
        return replace(
            self,
            poses=self.poses[first : last + 1],
            max_steps=self.max_steps[first:last],
            durations=None if self.durations is None else self.durations[first:last],
            start=q[first] if first else self.start,
            first_waypoint=self.first_waypoint + first,
            end=q[last] if last < len(q) - 1 else self.end,
        )

    @cached_property
    def strides(self) -> Array:
        """(N - 1,) how far a typical joint may move in each step, in radians."""
        return np.median(self.max_steps, axis=1)

    @cached_property
    def travel(self) -> Array:
        """(N,) a rough measure of the joint motion that the poses call for so far, in radians."""
        return np.r_[0.0, np.cumsum(np.linalg.norm(self._pose_steps, axis=1))]

    @cached_property
    def turns(self) -> Array:
        """(N - 2,) how much each step of the poses differs from the last, as a share of the two."""
        changes = np.linalg.norm(np.diff(self._pose_steps, axis=0), axis=1)
        return 2 * changes / (self.travel[2:] - self.travel[:-2] + _ROUND_OFF)

    @cached_property
    def _pose_steps(self) -> Array:
        scale = [1 / math.sqrt(2)] * 3 + [_REACH_PER_METRE]  # a turn of 1 rad then has length 1
        return (np.diff(self.poses[:, :3], axis=0) * scale).reshape(-1, 12)

    def reach(self, q: Array, first: int, last: int) -> tuple[Array, Array]:
        """Return the corners of the boxes that rows of q can reach from pose `first` by `last`.

        Across several steps a box may be too large, but is never too small.
        """
        steps = slice(first, last)
        duration = None if self.durations is None else self.durations[steps].sum(keepdims=True)
        back, ahead = self._room(q, self.max_steps[steps].sum(axis=0), duration, last - first == 1)
        return q - back, q + ahead

    def step_room(self, q: Array) -> tuple[Array, Array]:
        """Return how far down and up each joint may go in each step of the (N, 7) path q."""
        durations = None if self.durations is None else self.durations[:, None]
        return self._room(q[:-1], self.max_steps, durations, True)

    def too_long(self, q: Array, following: Array) -> NDArray[np.bool_]:
        """Flag the steps from q[i] to following[i + 1] that break their bounds, or hold NaN."""
        back, ahead = self.step_room(q)
        steps = following[1:] - q[:-1]
        slack = _ROUND_OFF / 2
        return np.logical_not(((-back - slack <= steps) & (steps <= ahead + slack)).all(axis=1))

    def colliding(self, q: Array) -> NDArray[np.bool_]:
        """Flag the rows of q that collide."""
        return colliding(self.collides, q)

    def _room(
        self, q: Array, max_step: Array, duration: Array | None, until_the_end: bool
    ) -> tuple[Array, Array]:
        max_step = np.maximum(max_step - _ROUND_OFF, 0.0)
        model = self.arm.model
        if model.envelope is None or duration is None:
            return max_step, max_step
        down = up = q
        if until_the_end:
            moved = np.min([_longest_step(each, q, duration) for each in model.envelopes], axis=0)
            down, up = q - moved[0], q + moved[1]
        speeds = np.array([-model.velocity_bounds(down)[0], model.velocity_bounds(up)[1]])
        back, ahead = np.minimum(np.maximum(speeds * duration - _ROUND_OFF, 0.0), max_step)
        return back, ahead


def _longest_step(envelope: SpeedEnvelope, q: Array, duration: Array) -> Array:
    # The speed limit falls toward a bound, so a step must keep the one at its far end:
    # v + offset = sqrt(2 * deceleration * (distance - v * duration)), solved for v.
    distance = np.maximum([q - envelope.lower, envelope.upper - q], 0.0)
    lead = envelope.offset + envelope.deceleration * duration
    root = np.sqrt(lead**2 - envelope.offset**2 + 2 * envelope.deceleration * distance)
    return np.maximum(root - lead, 0.0) * duration


def at_waypoint(error: NoSolution, index: int) -> NoSolution:
    """Return the same failure, naming the waypoint."""
    return NoSolution(f"waypoint {index}: {error}", error.reason, error.distance, index)
