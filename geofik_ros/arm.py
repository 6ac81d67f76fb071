"""Arm: the solver for one Franka arm with one tip."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from geofik_ros import batches
from geofik_ros._native import Solver, instruction_sets
from geofik_ros.closest import come_closest
from geofik_ros.description import Description, stock_description
from geofik_ros.errors import InvalidInput, NoSolution, Reason, SwivelUndefined
from geofik_ros.geometry import READY, TIPS, Array, frozen
from geofik_ros.goals import as_goal
from geofik_ros.inputs import (
    as_angle,
    as_angles,
    as_floats,
    as_joints,
    as_number,
    as_orientation,
    as_pose,
)
from geofik_ros.selection import Collides, all_in_collision, by_distance
from geofik_ros.self_motion import SelfMotion

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from geofik_ros.models import RobotModel

MAX_SING_TOL = 0.1


class Arm(Solver):
    """Kinematics of a Franka arm. It never changes, so threads can share it, and it pickles.

    Angles are in radians and lengths in metres. A pose is a 4x4 matrix of the tip in link0.

    Args:
        model: "panda" (or "fer"), "fr3", "fr3v2", "fr3v2_1" or "fp3"; or a `Description`.
        tip: "hand_tcp", "hand", "flange", the name of a link that is rigid to the flange, or a
            4x4 offset from the flange.
        emergency_q1: The q1 that `ik` gives a flat shoulder.
        emergency_q7: The q7 that `ik` locks instead of q4, q5 or q6 with the shoulder on axis 7.
        sing_tol: How near a singularity a solution may be snapped onto it.
        lower: Replaces the model's lower joint limits.
        upper: Replaces the model's upper joint limits.
        prefix: franka_description's arm_prefix, for the names of a stock model.
        instruction_set: One of `instruction_sets()`; by default the widest.

    Raises:
        InvalidInput: An argument is malformed.
    """

    description: Description
    tip_in_flange: Array
    tip_link: str | None
    lower: Array
    upper: Array
    emergency_q1: float
    emergency_q7: float
    sing_tol: float
    instruction_set: str
    _settings: dict[str, Any]

    def __init__(
        self,
        model: str | Description = "fr3",
        tip: str | ArrayLike = "hand_tcp",
        emergency_q1: float = math.pi / 2,
        emergency_q7: float = 0.0,
        sing_tol: float = 1e-5,
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        prefix: str = "",
        instruction_set: str | None = None,
    ) -> None:
        description = model if isinstance(model, Description) else stock_description(model, prefix)
        tip_link, tip_in_flange = _find_tip(description, tip)
        sing_tol = as_number(sing_tol, "sing_tol")
        if not 0 < sing_tol <= MAX_SING_TOL:
            raise InvalidInput(f"sing_tol must be above 0 and at most {MAX_SING_TOL}: {sing_tol:g}")
        available = instruction_sets()
        if instruction_set is not None and instruction_set not in available:
            raise InvalidInput(f"instruction_set {instruction_set!r} is not among {available}")
        settings: dict[str, Any] = {
            "lower": description.lower if lower is None else _as_limits(lower, "lower"),
            "upper": description.upper if upper is None else _as_limits(upper, "upper"),
            "emergency_q1": as_angle(emergency_q1, "emergency_q1"),
            "emergency_q7": as_angle(emergency_q7, "emergency_q7"),
            "sing_tol": sing_tol,
            "instruction_set": instruction_set or available[0],
        }
        lower, upper, *rest = settings.values()
        rest.append(description.origins)
        super().__init__(frozen(lower), frozen(upper), tip_in_flange, *rest)
        vars(self).update(settings, description=description)
        vars(self).update(tip_link=tip_link, tip_in_flange=tip_in_flange)
        # A copy on another machine picks its own instruction set, unless one was asked for.
        settings |= {"model": description, "instruction_set": instruction_set}
        vars(self)["_settings"] = settings | {"tip": tip if isinstance(tip, str) else tip_in_flange}

    @classmethod
    def from_urdf(
        cls,
        path_or_xml: str | os.PathLike[str],
        tip: str | ArrayLike | None = None,
        *,
        prefix: str | None = None,
        xacro_args: Mapping[str, str] | None = None,
        **settings: Any,
    ) -> Arm:
        """Return the arm of a URDF, xacro or MJCF, with its names, limits and geometry.

        Args:
            path_or_xml: A file, or its text.
            tip: As for `Arm`; by default hand_tcp, or failing that link8, the hand or link7.
                `tip_link` says which it is, and `description.tips` what else there is.
            prefix: Picks one of several arms, as the name of a tip also does.
            xacro_args: The values of a xacro file's arguments.
            settings: The other arguments of `Arm`.

        Raises:
            InvalidInput: The description cannot be read, or is not of a Franka arm.
            MissingDependency: It needs xacro or MuJoCo, which is not installed.
        """
        from geofik_ros.urdf import read_urdf  # The XML parser would slow every import.

        link = tip if isinstance(tip, str) and tip not in TIPS else None
        description = read_urdf(path_or_xml, prefix=prefix, tip=link, xacro_args=xacro_args)
        return cls(description, description.default_tip if tip is None else tip, **settings)

    def replace(self, **changes: Any) -> Arm:
        """Return a copy with some of the constructor's arguments changed."""
        return type(self)(**(self._settings | changes))

    @property
    def model(self) -> RobotModel:
        """The robot's own limits, its velocity, acceleration and jerk limits included."""
        return self.description.model

    @property
    def joint_names(self) -> list[str]:
        """The names of the seven joints, in order."""
        return list(self.description.joint_names)

    def swivel(self, q: ArrayLike) -> Any:
        """Return the swivel angle: a float for one configuration, an array for q (..., 7).

        Raises:
            SwivelUndefined: The wrist is within `sing_tol` of axis 1.
        """
        angles = self._swivel(q)
        if angles.ndim == 0 and not math.isnan(angles):
            return float(angles)
        undefined = np.argwhere(np.isnan(angles)).tolist()
        if undefined:
            raise SwivelUndefined(f"q{undefined[0] or ''}")
        return angles

    def angles_from_jacobian(self, jacobian: ArrayLike, orientation: ArrayLike) -> Array:
        """Return the configurations (..., 7) that have the Jacobians (..., 6, 7).

        Args:
            jacobian: As from `ik_jacobians`.
            orientation: Of the tip, as a 3x3 rotation or a 4x4 pose. It settles q7.

        Raises:
            InvalidInput: No configuration has that Jacobian and orientation.
        """
        matrices, pose = as_floats(jacobian, "jacobian"), as_orientation(orientation)
        if matrices.shape[-2:] != (6, 7) or not (np.abs(matrices) < 1e3).all():
            raise InvalidInput(f"jacobian must be finite and (..., 6, 7), not {matrices.shape}")
        q = self._angles_from_jacobians(matrices, pose).reshape(*matrices.shape[:-2], 7)
        axes_fit = np.allclose(self.jacobian(q)[..., 3:, :], matrices[..., 3:, :], atol=1e-2)
        if not (axes_fit and np.allclose(self.fk(q)[..., :3, :3], pose[:3, :3], atol=1e-2)):
            raise InvalidInput(
                "no configuration has this Jacobian and orientation; are its linear rows first?"
            )
        return q

    def nearest(
        self,
        pose: ArrayLike,
        seed: ArrayLike,
        weights: ArrayLike | None = None,
        max_step: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        collides: Collides | None = None,
        *,
        symmetry: int = 1,
        free: str | None = None,
    ) -> Array:
        """Return the solution (7,) nearest the seed, over the whole redundancy.

        Args:
            pose: The target.
            seed: Any seven angles; they need not be within limits.
            weights: The distance is sqrt(sum(weights * (q - seed) ** 2)).
            max_step: How far a joint may be from the seed: one value, or seven.
            lower: Narrows the lower limits for this call.
            upper: Narrows the upper limits for this call.
            collides: Takes configurations (n, 7) and says which of them to avoid.
            symmetry: The tip may turn about its z by any multiple of 360° / symmetry. A parallel
                gripper has 2.
            free: "roll" lets the tip turn about its z by any angle, and "orientation" in any way.

        Raises:
            NoSolution: There is none; its `reason` says why.
            InvalidInput: An argument is malformed.
        """
        # Packing the arguments, only to unpack them, would take a tenth of a quick call.
        if collides is None and free is None and type(symmetry) is int and symmetry == 1:
            found = self._nearest(pose, seed, weights, max_step, lower, upper)
        else:
            goal = as_goal(symmetry, free, collides)
            found = self._nearest_for(pose, seed, weights, max_step, lower, upper, *goal)
        if isinstance(found, np.ndarray):
            return found
        if lower is not None and upper is not None and np.greater(lower, upper).any():
            raise InvalidInput(f"lower {lower} must not exceed upper {upper}")
        if found[0] == Reason.COLLISION:
            query = (pose, seed, weights, max_step, lower, upper)
            raise all_in_collision(collides, self.nearest(*query, symmetry=symmetry, free=free))
        raise NoSolution.because(Reason(found[0]), found[1])

    def closest(
        self,
        pose: ArrayLike,
        seed: ArrayLike,
        max_step: ArrayLike | None = None,
        collides: Collides | None = None,
    ) -> Array:
        """Return the answer of `nearest`, or without one, what comes closest on the seed's side.

        The result (7,) is always within the limits. In the miss, a radian counts as 0.15 m.

        Raises:
            NoSolution: Nothing near the pose or the seed is free of collisions, or the seed is
                more than `max_step` outside the limits.
            InvalidInput: An argument is malformed.
        """
        try:
            return self.nearest(pose, seed, max_step=max_step, collides=collides)
        except NoSolution:
            pass
        return come_closest(self, as_pose(pose), as_joints(seed, "seed"), max_step, collides)

    def candidates(
        self,
        pose: ArrayLike,
        seed: ArrayLike,
        weights: ArrayLike | None = None,
        max_step: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        spacing: float = 0.05,
    ) -> Array:
        """Return (n, 7): the nearest solution, then the rest of the self-motion, nearest first.

        They are about `spacing` radians apart. The other arguments and errors are `nearest`'s.
        """
        spacing = as_number(spacing, "spacing")
        if spacing < 1e-5:
            raise InvalidInput(f"spacing must be at least 1e-5 rad, not {spacing:g}")
        best = self.nearest(pose, seed, weights, max_step, lower, upper)
        others = SelfMotion(self, pose, seed, None, max_step, lower, upper).spaced(spacing)
        others = others[np.abs(others - best).max(axis=1) > 1e-6]
        return np.vstack([best, by_distance(others, seed, weights)])

    def self_motion(
        self, pose: ArrayLike, lower: ArrayLike | None = None, upper: ArrayLike | None = None
    ) -> SelfMotion:
        """Return the arcs of solutions within the limits, which `lower` and `upper` narrow."""
        return SelfMotion(self, as_pose(pose), READY, None, None, lower, upper)

    def ik_batch(
        self,
        poses: ArrayLike,
        *,
        out: Array | None = None,
        threads: int | None = None,
        **locks: ArrayLike | None,
    ) -> Array:
        """Return the solutions of `ik` for N poses, as (N, K, 7), padded with NaN rows.

        K is 8 with q4 to q7 locked, 16 with q1 to q3, and 32 with the swivel angle.

        Args:
            poses: (N, 4, 4), or one pose for all the values.
            out: A C-contiguous float64 array to fill and return.
            threads: The most threads to use; by default, one for each core.
            locks: Exactly one of q1 to q7 or swivel: N values, or one for all the poses.

        Raises:
            InvalidInput: An argument is malformed; the message names the row.
        """
        return batches.solve_locked(self, poses, locks, out, threads)

    def nearest_batch(
        self,
        poses: ArrayLike,
        seeds: ArrayLike,
        threads: int | None = None,
        *,
        weights: ArrayLike | None = None,
        max_step: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        collides: Collides | None = None,
        symmetry: int = 1,
        free: str | None = None,
    ) -> Array:
        """Return the results of `nearest` as (N, 7), with a NaN row where there is none.

        One pose or one seed may serve every row. The options hold for all rows. A `collides`
        that is no `SelfCollision` or `Scene` keeps the work on one thread.
        """
        options, goal = (weights, max_step, lower, upper), as_goal(symmetry, free, collides)
        return batches.solve_nearest(self, poses, seeds, threads, *options, goal=goal)

    def __setattr__(self, name: str, value: Any) -> None:
        # The kernel has its own copy, which an assignment would silently leave behind.
        if name in Arm.__annotations__:
            raise AttributeError(f"an arm's {name} is fixed; use arm.replace() for a changed copy")
        super().__setattr__(name, value)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), **self._settings), ()

    def __repr__(self) -> str:
        calibrated = ", calibrated" if self.description.is_calibrated else ""
        tip = self.tip_link or "at an offset from the flange"
        return f"<Arm {self.model.name}{calibrated}, tip {tip}>"


def _as_limits(limits: ArrayLike, name: str) -> Array:
    return frozen(as_angles(as_joints(limits, name), name))


def _find_tip(description: Description, tip: str | ArrayLike) -> tuple[str | None, Array]:
    """Return the tip's link, if the description has one, and its offset from the flange."""
    if not isinstance(tip, str):
        return None, frozen(as_pose(tip, "tip"))
    stem = description.base_link.removesuffix("link0")
    link = tip if tip in description.links else stem + ("link8" if tip == "flange" else tip)
    if link in description.links:
        return link, description.tip_in_flange(link)
    if tip in TIPS:
        mount = description.links.get(stem + "link8")  # which may be on a plate
        return None, TIPS[tip] if mount is None else frozen(mount.link_in_parent @ TIPS[tip])
    try:
        return tip, description.tip_in_flange(tip)
    except InvalidInput as error:
        raise InvalidInput(f"{error}, {', '.join(TIPS)}") from None
