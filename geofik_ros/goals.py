"""What `nearest` may be asked beyond a pose: turns that are free, and things not to hit."""

from __future__ import annotations

from functools import partial
from typing import Any

from geofik_ros.errors import InvalidInput
from geofik_ros.inputs import as_count
from geofik_ros.selection import Collides, colliding, require_collides

FREE_TURNS = (None, "roll", "orientation")
"""In the order of the kernel's numbers."""

MAX_SYMMETRY = 360


def as_goal(symmetry: int, free: str | None, collides: Collides | None) -> tuple[int, int, Any]:
    """Return the three arguments as the kernel takes them, or raise InvalidInput."""
    if not (free is None or isinstance(free, str) and free in FREE_TURNS):
        raise InvalidInput(f'free must be "roll", "orientation" or None, not {free!r}')
    require_collides(collides)
    check = getattr(collides, "_native_check", None)  # as a SelfCollision or a Scene has
    if check is None and collides is not None:
        check = partial(colliding, collides)
    return as_count(symmetry, "symmetry", 1, MAX_SYMMETRY), FREE_TURNS.index(free), check
