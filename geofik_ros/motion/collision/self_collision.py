"""A conservative self-collision check for the arm, its hand and a floor."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from geofik_ros._native import collision
from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array, link_frames
from geofik_ros.inputs import as_joint_rows, as_joints, as_number
from geofik_ros.motion.collision.parts import (
    Part,
    capsule_parts,
    checked_pairs,
    ignored_pairs,
    is_panda,
    tool_part,
)
from geofik_ros.motion.collision.shapes import PANDA_LEAST_FREE_Q6, Capsule

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from geofik_ros.arm import Arm

_WRIST = frozenset({"link5", "link7"})


class SelfCollision:
    """Tells which configurations collide; pass it wherever a `collides` argument is taken.

    Every two bodies are checked unless one joint alone, or none, moves them against each other.

    Args:
        arm: Its description says whether there is a Franka Hand, and where.
        floor_height: The z in link0, in metres, that no body but link0 may go below.
        hand: Whether the Franka Hand and its fingers count, whatever the description says.
        margin: Clearance to keep on top of the capsules, in metres.
        tool: Further capsules in the flange frame, as the body "tool".
        ignore: Pairs of body names to leave out, such as `[("link5", "hand")]`.

    Raises:
        InvalidInput: An argument is malformed, or names no body.
    """

    def __init__(
        self,
        arm: Arm,
        floor_height: float | None = None,
        *,
        hand: bool | None = None,
        margin: float = 0.0,
        tool: Iterable[Capsule] = (),
        ignore: Iterable[tuple[str, str]] = (),
    ) -> None:
        self._margin = as_number(margin, "margin")
        if self._margin < 0:
            raise InvalidInput(f"margin is {self._margin:g}; it must not be negative")
        self._floor = -math.inf if floor_height is None else as_number(floor_height, "floor_height")
        self._origins = arm.description.origins
        self._parts = capsule_parts(arm.description, hand) + [tool_part(each) for each in tool]
        ignored = ignored_pairs(ignore)
        self._ignored = ignored | {_WRIST}
        self._checks_wrist = is_panda(arm.description) and _WRIST not in ignored

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_checker"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(_from_format_1(state) if "_placement" in state else state)

    def __call__(self, q: ArrayLike) -> NDArray[np.bool_]:
        """Return True for each configuration of q, shaped (..., 7), that collides."""
        flags = self._checker.collide(q)
        return self._checker.collide(as_joint_rows(q)) if flags is None else flags

    def explain(self, q: ArrayLike) -> str | None:
        """Name what touches in one configuration, such as "link1 and hand"; None if it is free."""
        contact = self._checker.contact(as_joints(q))
        if contact is None:
            return None
        part, other = contact
        if other == collision.WRIST:
            return "link5 and link7"
        return f"{self._parts[part].label} and {self._label_of(other)}"

    def depths(self, q: ArrayLike) -> Array:
        """Return how deep each possible contact is in metres, as (..., K); a gap is negative.

        The columns are pairs of parts, parts on the floor, the Panda's wrist, whose depth is the
        arc that link7 would have to turn back, and in a `Scene`, parts in each obstacle.
        """
        angles = as_joint_rows(q)
        depths = self._checker.depths(angles)
        return depths.reshape(*angles.shape[:-1], depths.shape[1])

    def capsules(self, q: ArrayLike) -> tuple[Array, Array, Array]:
        """Return the capsules' starts and ends in link0, each (..., C, 3), and radii (C,)."""
        in_links = self._checker.capsules()
        frames = link_frames(q, self._origins)[..., [part.link for part in self._parts], :3, :]
        centres = (frames[..., :3] @ in_links[:, :3, None])[..., 0] + frames[..., 3]
        half_axes = (frames[..., :3] @ in_links[:, 3:6, None])[..., 0]
        return centres - half_axes, centres + half_axes, in_links[:, 6]

    @property
    def _native_check(self) -> Any:
        """What the kernel's searches call in its place; None if a subclass has its own check."""
        return self._checker if type(self).__call__ is SelfCollision.__call__ else None

    @cached_property
    def _checker(self) -> Any:
        return self._new_checker(checked_pairs(self._parts, self._ignored))

    def _new_checker(
        self,
        pairs: list[tuple[int, int]],
        shapes: Sequence[Any] = (),
        obstacle_of_shape: ArrayLike = (),
        allowed: ArrayLike = (),
    ) -> Any:
        """`allowed` has a row for each obstacle, of whether each part may touch it."""
        parts = [part.native() for part in self._parts]
        wrist = PANDA_LEAST_FREE_Q6 if self._checks_wrist else ()
        robot = (self._origins, parts, pairs, wrist, self._margin, self._floor)
        return collision.checker(*robot, shapes, obstacle_of_shape, allowed)

    def _label_of(self, other: int) -> str:
        return (
            "the floor" if other == collision.FLOOR else self._parts[collision.PART - other].label
        )


def _from_format_1(state: dict[str, Any]) -> dict[str, Any]:
    """Return today's attributes for a pickle that holds the capsules as one placement matrix."""
    bodies, radii, pairs = state["_bodies"], state["_radii"], state["_pairs"]
    placement = state["_placement"].reshape(9, 4, 2, -1)
    links = placement[:, 3, 0].argmax(axis=0)
    centres, half_axes = placement.sum(axis=0)[:3].transpose(1, 2, 0)
    corners = np.stack([centres - half_axes, centres + half_axes], axis=1)
    margins = np.sqrt(state["_squared_contact"]) - radii[pairs].sum(axis=1)
    margin, lowest = float(margins.max(initial=0.0)), state["_lowest_axis"]
    checked = {frozenset({bodies[first], bodies[second]}) for first, second in pairs}
    replaced = {"_bodies", "_radii", "_pairs", "_placement", "_squared_contact", "_lowest_axis"}
    return {name: state[name] for name in state.keys() - replaced - {"_gaps"}} | {
        "_origins": state.get("_origins"),
        "_parts": list(map(Part, bodies, links.tolist(), corners, radii.tolist())),
        "_ignored": {frozenset({one, other}) for one in bodies for other in bodies} - checked,
        "_margin": margin,
        "_floor": -math.inf if lowest is None else float(lowest[-1] - radii[-1]) - margin,
    }
