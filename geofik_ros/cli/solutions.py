"""What the commands say about a configuration, and about a locked angle that has none."""

import math
from dataclasses import dataclass

import numpy as np

from geofik_ros.arm import Arm
from geofik_ros.cli.arguments import JOINTS
from geofik_ros.cli.units import AngleUnit
from geofik_ros.errors import NoSolution, Reason, SwivelUndefined
from geofik_ros.geometry import READY, Array
from geofik_ros.motion.collision import Scene, SelfCollision

FREE_VARIABLES = (*JOINTS, "swivel")


@dataclass(frozen=True)
class Solution:
    """A configuration and its qualities, in radians.

    Attributes:
        q: The joint angles.
        swivel: The swivel angle, or None where it is undefined.
        manipulability: As the function of that name gives it.
        margin: The distance to the nearest joint limit, negative beyond it.
        margin_joint: The joint, from 1, that has this margin.
        self_collision: Whether the conservative capsule check reports contact.
        contact: With a scene, what touches, if anything does.
    """

    q: Array
    swivel: float | None
    manipulability: float
    margin: float
    margin_joint: int
    self_collision: bool
    contact: str | None = None


def assess(arm: Arm, configurations: Array, scene: Scene | None = None) -> list[Solution]:
    """Returns the qualities of configurations (n, 7)."""
    margins = np.minimum(configurations - arm.lower, arm.upper - configurations)
    measures = manipulability(arm, configurations)
    collisions = SelfCollision(arm)(configurations)
    if scene is not None:  # Its shapes are closer, and what they clear is free.
        collisions &= scene(configurations)
    return [
        Solution(
            q,
            value_of(arm, q, "swivel"),
            float(measure),
            float(margin.min()),
            int(margin.argmin()) + 1,
            bool(collides),
            scene.explain(q) if scene else None,
        )
        for q, measure, margin, collides in zip(
            configurations, measures, margins, collisions, strict=True
        )
    ]


def manipulability(arm: Arm, q: Array) -> Array:
    """Returns Yoshikawa's measure, the product of the Jacobian's singular values, at (..., 7)."""
    return np.linalg.svd(arm.jacobian(q), compute_uv=False).prod(axis=-1)


def value_of(arm: Arm, q: Array, variable: str) -> float | None:
    """Returns one of FREE_VARIABLES at a configuration, or None for an undefined swivel angle."""
    if variable in JOINTS:
        return float(q[JOINTS.index(variable)])
    try:
        return float(arm.swivel(q))
    except SwivelUndefined:
        return None


def nearest_first(configurations: Array, seed: Array) -> Array:
    """Sorts configurations (n, 7) by their distance from the seed."""
    return configurations[np.argsort(np.linalg.norm(configurations - seed, axis=1), kind="stable")]


def solvable_arcs(arm: Arm, pose: Array) -> list[Array]:
    """Returns the arcs of a pose's self-motion, longest first, or raises `NoSolution`."""
    nearest = arm.nearest(pose, READY)
    return sorted(arm.self_motion(pose).arcs, key=len, reverse=True) or [nearest[np.newaxis]]


def distances_along(arcs: list[Array]) -> list[Array]:
    """Returns each point's distance in joint space along the arcs, laid end to end."""
    steps = [np.linalg.norm(np.diff(arc, axis=0, prepend=arc[:1]), axis=1) for arc in arcs]
    return np.split(np.cumsum(np.concatenate(steps)), np.cumsum([len(arc) for arc in arcs[:-1]]))


def why_lock_fails(
    arm: Arm, pose: Array, variable: str, value: float, unit: AngleUnit
) -> NoSolution:
    """Explains why a pose has no solution at this value, and says at which values it has."""
    try:
        arcs = solvable_arcs(arm, pose)
    except NoSolution as error:
        return error
    lock = f"{variable} = {unit.text(value)} {unit.symbol}"
    beyond = assess(arm, arm.ik(pose, limits=False, **{variable: value}))
    if beyond:
        best = max(beyond, key=lambda solution: solution.margin)
        reason = Reason.JOINT_LIMITS
        cause = (
            f"every solution with {lock} breaks a joint limit, at best that of joint "
            f"{best.margin_joint} by {-best.margin * unit.per_radian:.3g} {unit.symbol}"
        )
    else:
        reason = Reason.OUT_OF_REACH
        cause = f"the pose is out of reach with {lock}"
    ranges = " or ".join(
        f"{unit.text(low)} to {unit.text(high)}" for low, high in _ranges(arm, arcs, variable)
    )
    advice = f"It can be reached with {variable} from about {ranges}" if ranges else "Unlock it"
    return NoSolution(f"{cause}. {advice}", reason)


def _ranges(arm: Arm, arcs: list[Array], variable: str) -> list[tuple[float, float]]:
    """The disjoint intervals that a variable covers along the arcs."""
    spans = []
    for arc in arcs:
        values = np.array([v for q in arc if (v := value_of(arm, q, variable)) is not None])
        wraps = np.flatnonzero(np.abs(np.diff(values)) > math.pi) + 1
        spans += [(part.min(), part.max()) for part in np.split(values, wraps) if part.size]
    merged: list[tuple[float, float]] = []
    for low, high in sorted(spans):
        if merged and low <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(high, merged[-1][1]))
        else:
            merged.append((low, high))
    return merged
