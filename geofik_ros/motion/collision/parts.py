"""The convex parts that move with the arm, and which of them are held apart."""

from __future__ import annotations

import functools
import json
from collections.abc import Collection, Iterable
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from geofik_ros._native import collision
from geofik_ros.description import FINGER_OFFSET, Description
from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import TIPS, Array
from geofik_ros.inputs import as_floats, as_number
from geofik_ros.motion.collision.shapes import BODY_CAPSULES, FR3_CAPSULES, Capsule

FLANGE = 8
WIDEST_OPENING = 0.08  # m between the fingers
BODIES = (*BODY_CAPSULES, "tool")
_LINKS = BODIES[:8]
# The FR3 v2 has the FR3's shapes, and this many metres more, by which its shells are larger.
_FR3V2_PADDING = dict.fromkeys(_LINKS, 0.005) | {"link3": 0.017, "link4": 0.017}


class Part(NamedTuple):
    """The hull of some corners, swept by a disc and by a ball, on one of link0 to link8.

    Attributes:
        body: One of `BODIES`, or the name of a held object.
        link: The number of the link, in whose frame the rest is.
        corners: (n, 3).
        radius: Of the ball.
        disc: The disc's normal, as long as its radius.
        name: Of its link in the description, if it has one.
    """

    body: str
    link: int
    corners: Array
    radius: float
    disc: Array = np.zeros(3)
    name: str = ""

    @property
    def label(self) -> str:
        """What a message calls it."""
        return self.name if self.body == "tool" and self.name else self.body

    def moved(self, pose: Array) -> Part:
        """Return the part with a 4x4 transform applied."""
        rotation = pose[:3, :3]
        corners = self.corners @ rotation.T + pose[:3, 3]
        return self._replace(corners=corners, disc=rotation @ self.disc)

    def native(self) -> Any:
        """Return the kernel's copy."""
        return collision.part(self.link, self.corners, self.radius, self.disc)


def is_panda(description: Description) -> bool:
    """Return whether the arm has the Panda's shells, and not the FR3's."""
    return description.model.name in ("panda", "fer")


def capsule_parts(description: Description, hand: bool | None) -> list[Part]:
    """Return the arm as capsules, with fingers that cover every opening."""
    table = BODY_CAPSULES if is_panda(description) else {**BODY_CAPSULES, **FR3_CAPSULES}
    shapes = [
        (body, body, np.array([start, end]), radius)
        for body, capsules in table.items()
        for start, end, radius in capsules
    ]
    return _mounted(description, hand, shapes)


def hull_parts(description: Description, hand: bool | None, opening: float | None) -> list[Part]:
    """Return the arm as close hulls, with the fingers that far apart, or at every opening."""
    hulls, robot = fitted_hulls(), "panda" if is_panda(description) else "fr3"
    shapes = [(link, link, *hulls[f"{robot} {link}"]) for link in _LINKS]
    finger, rounding = hulls["finger"]
    openings = (0.0, WIDEST_OPENING) if opening is None else (opening,)
    left = np.vstack([finger + (0.0, each / 2, FINGER_OFFSET) for each in openings])
    shapes += [
        ("hand", "hand", *hulls["hand"]),
        ("fingers", "leftfinger", left, rounding),
        ("fingers", "rightfinger", left * (-1, -1, 1), rounding),
    ]
    return _mounted(description, hand, shapes)


@functools.cache
def fitted_hulls() -> dict[str, tuple[Array, float]]:
    """Return the corners and the radius of each hull that scripts/fit_hulls.py has measured."""
    hulls = json.loads(Path(__file__).with_name("hulls.json").read_text("utf-8"))
    return {name: (np.array(hull["corners"]), hull["radius"]) for name, hull in hulls.items()}


def _mounted(
    description: Description, hand: bool | None, shapes: list[tuple[str, str, Array, float]]
) -> list[Part]:
    """Put each body's shapes, given with the name of their link, where the description has it."""
    mounts = {link: (number, np.eye(4)) for number, link in enumerate(_LINKS)}
    mounts["link0"] = (0, description.stock_base_in_link0)
    described = description.hand
    if described is not None if hand is None else hand:
        place = (
            (described.parent, described.link_in_parent) if described else (FLANGE, TIPS["hand"])
        )
        mounts |= {"hand": place, "fingers": place}
    padding = _FR3V2_PADDING if description.model.name.startswith("fr3v2") else {}
    stem = description.base_link.removesuffix("link0")
    return [
        Part(
            body, mounts[body][0], corners, radius + padding.get(body, 0.0), name=stem + name
        ).moved(mounts[body][1])
        for body, name, corners, radius in shapes
        if body in mounts
    ]


def tool_part(capsule: Capsule) -> Part:
    """Return a user's capsule in the flange frame, or raise InvalidInput."""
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
    return Part("tool", FLANGE, ends, radius)


def ignored_pairs(ignore: Iterable[tuple[str, str]]) -> set[frozenset[str]]:
    """Return a user's pairs of bodies, or raise InvalidInput."""
    ignored = set()
    for pair in ignore:
        is_pair = isinstance(pair, (tuple, list)) and len(pair) == 2
        if not (is_pair and all(body in BODIES for body in pair)):
            raise InvalidInput(f"ignore must list pairs out of {', '.join(BODIES)}, not {pair!r}")
        ignored.add(frozenset(pair))
    return ignored


def checked_pairs(parts: list[Part], ignored: Collection[frozenset[str]]) -> list[tuple[int, int]]:
    """Return the indices of the parts to hold apart: those with two or more joints between them."""
    return [
        (i, j)
        for (i, first), (j, second) in combinations(enumerate(parts), 2)
        if abs(min(first.link, 7) - min(second.link, 7)) > 1  # the flange is rigid to link7
        and frozenset({first.body, second.body}) not in ignored
    ]
