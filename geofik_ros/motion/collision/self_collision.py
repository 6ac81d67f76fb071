"""A conservative self-collision check for the arm, its hand and a floor."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import combinations
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from geofik_ros._native import collision
from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import A7, TIPS, Array, frozen, link_frames
from geofik_ros.inputs import as_floats, as_joint_rows, as_joints, as_number
from geofik_ros.motion.collision.shapes import BODY_CAPSULES, PANDA_LEAST_FREE_Q6, Capsule

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from geofik_ros.arm import Arm

_FLANGE = 8
_WRIST = frozenset({"link5", "link7"})


class _Part(NamedTuple):
    """A capsule of a named body, fixed to one of link0 to link8."""

    body: str
    link: int
    ends_in_link: Array
    radius: float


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

    _origins: Array | None = None  # as in format 1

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
        margin = as_number(margin, "margin")
        if margin < 0:
            raise InvalidInput(f"margin is {margin:g}; it must not be negative")
        self._origins = arm.description.origins
        parts = _arm_parts(arm) + _hand_parts(arm, hand) + [_tool_part(capsule) for capsule in tool]
        self._bodies = [part.body for part in parts]
        self._radii = frozen([part.radius for part in parts])
        ignored = _ignored_pairs(ignore)
        self._pairs = _checked_pairs(parts, ignored | {_WRIST})
        # Franka's description of the later models has link7 never touch link5.
        self._checks_wrist = arm.model.name in ("panda", "fer") and _WRIST not in ignored

        # One product with the link frames then places all the centres and all the half axes.
        placement = np.zeros((_FLANGE + 1, 4, 2, len(parts)))
        for index, (_, link, (start, end), _) in enumerate(parts):
            placement[link, :, 0, index] = [*(start + end) / 2, 1.0]
            placement[link, :, 1, index] = [*(end - start) / 2, 0.0]
        self._placement = placement.reshape(-1, 2 * len(parts))
        self._squared_contact = (self._radii[self._pairs].sum(axis=1) + margin) ** 2

        self._lowest_axis: Array | None = None
        if floor_height is not None:
            lowest = as_number(floor_height, "floor_height") + margin + self._radii
            self._lowest_axis = np.where([part.link > 0 for part in parts], lowest, -np.inf)
        self._build_native()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_native"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        vars(self).pop("_gaps", None)  # of format 1
        self._build_native()

    def __call__(self, q: ArrayLike) -> NDArray[np.bool_]:
        """Return True for each configuration of q, shaped (..., 7), that collides."""
        angles = as_joint_rows(q)
        rows = angles.reshape(-1, 7)
        collides = self._native.collide(rows)
        if self._checks_wrist:
            collides |= self._wrist_overturn(rows) > 0
        return collides.reshape(angles.shape[:-1])[()]

    def explain(self, q: ArrayLike) -> str | None:
        """Name what touches in one configuration, such as "link1 and hand"; None if it is free."""
        rows = as_joints(q)[None]
        if self._wrist_overturn(rows)[0] > 0:
            return "link5 and link7"
        of_pairs, on_floor = np.split(self._native.depths(rows)[0], [len(self._pairs)])
        if len(touching := self._pairs[of_pairs >= 0]):
            return " and ".join(self._bodies[part] for part in touching[0])
        if len(below := np.flatnonzero(on_floor > 0)):
            return f"{self._bodies[below[-1]]} and the floor"
        return None

    def depths(self, q: ArrayLike) -> Array:
        """Return how deep each possible contact is, as (..., K); a gap is negative.

        The columns are pairs of capsules and capsules on the floor, in metres, and last the Panda's
        wrist, whose depth is the arc that link7 would have to turn back.
        """
        angles = as_joint_rows(q)
        rows = angles.reshape(-1, 7)
        depths = np.column_stack([self._native.depths(rows), A7 * self._wrist_overturn(rows)])
        return depths.reshape(*angles.shape[:-1], depths.shape[1])

    def capsules(self, q: ArrayLike) -> tuple[Array, Array, Array]:
        """Return the capsules' starts and ends in link0, each (..., C, 3), and radii (C,)."""
        angles = as_joint_rows(q)
        placed = self._place(angles.reshape(-1, 7)).swapaxes(1, 2)
        shape = (*angles.shape[:-1], 2 * len(self._radii), 3)
        centres, half_axes = np.split(placed.reshape(shape), 2, axis=-2)
        return centres - half_axes, centres + half_axes, self._radii

    def _place(self, rows: Array) -> Array:
        """Return (N, 3, 2C) vectors in link0: the capsules' centres, then their half axes."""
        frames = (
            link_frames(rows, self._origins)[:, :, :3]
            .swapaxes(1, 2)
            .reshape(-1, len(self._placement))
        )
        return (frames @ self._placement).reshape(len(rows), 3, 2 * len(self._radii))

    def _build_native(self) -> None:
        placement = self._placement.reshape(_FLANGE + 1, 4, 2, -1)
        links = placement[:, 3, 0].argmax(axis=0)
        centres, half_axes = placement.sum(axis=0)[:3].transpose(1, 2, 0)
        lowest = np.full(len(links), -np.inf) if self._lowest_axis is None else self._lowest_axis
        self._native = collision.capsules(
            np.column_stack([links, centres, half_axes, lowest]),
            np.column_stack([self._pairs, np.sqrt(self._squared_contact)]),
            self._origins,
        )

    def _wrist_overturn(self, rows: Array) -> Array:
        """Return the radians by which q6 is past the angle where link7 may touch link5."""
        if not self._checks_wrist:
            return np.full(len(rows), -np.inf)
        sectors = np.floor(rows[:, 6] * (len(PANDA_LEAST_FREE_Q6) / math.tau)).astype(np.intp)
        return PANDA_LEAST_FREE_Q6[sectors % len(PANDA_LEAST_FREE_Q6)] - rows[:, 5]


def _body_parts(body: str, link: int, body_in_link: Array) -> list[_Part]:
    rotation, position = body_in_link[:3, :3], body_in_link[:3, 3]
    return [
        _Part(body, link, np.array([start, end]) @ rotation.T + position, radius)
        for start, end, radius in BODY_CAPSULES[body]
    ]


def _arm_parts(arm: Arm) -> list[_Part]:
    in_links = [arm.description.stock_base_in_link0, *[np.eye(4)] * 7]
    return [part for n, pose in enumerate(in_links) for part in _body_parts(f"link{n}", n, pose)]


def _hand_parts(arm: Arm, hand: bool | None) -> list[_Part]:
    description = arm.description
    mount = description.links.get(description.base_link.removesuffix("link0") + "hand")
    if not (mount is not None if hand is None else hand):
        return []
    link, in_link = (mount.parent, mount.link_in_parent) if mount else (_FLANGE, TIPS["hand"])
    return _body_parts("hand", link, in_link) + _body_parts("fingers", link, in_link)


def _tool_part(capsule: Capsule) -> _Part:
    try:
        start, end, radius = capsule
    except (TypeError, ValueError):
        raise InvalidInput(f"tool must list Capsule(start, end, radius), not {capsule!r}") from None
    ends = as_floats([start, end], "a tool capsule's start and end")
    radius = as_number(radius, "a tool capsule's radius")
    if ends.shape != (2, 3) or not np.isfinite(ends).all() or radius < 0:
        raise InvalidInput(
            f"a tool capsule takes two finite 3D points and a radius >= 0, not {capsule!r}"
        )
    return _Part("tool", _FLANGE, ends, radius)


def _ignored_pairs(ignore: Iterable[tuple[str, str]]) -> set[frozenset[str]]:
    bodies = [*BODY_CAPSULES, "tool"]
    ignored = set()
    for pair in ignore:
        is_pair = isinstance(pair, (tuple, list)) and len(pair) == 2
        if not (is_pair and all(body in bodies for body in pair)):
            raise InvalidInput(f"ignore must list pairs out of {', '.join(bodies)}, not {pair!r}")
        ignored.add(frozenset(pair))
    return ignored


def _checked_pairs(parts: list[_Part], ignored: set[frozenset[str]]) -> NDArray[np.intp]:
    """Return the (P, 2) indices of the parts to hold apart."""
    pairs = [
        (i, j)
        for (i, first), (j, second) in combinations(enumerate(parts), 2)
        if abs(min(first.link, 7) - min(second.link, 7)) > 1  # the flange is rigid to link7
        and frozenset({first.body, second.body}) not in ignored
    ]
    return np.array(pairs, dtype=np.intp).reshape(-1, 2)
