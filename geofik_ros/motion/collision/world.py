"""The objects of a scene by name, apart from any arm."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping
from types import MappingProxyType

import numpy as np

from geofik_ros.errors import InvalidInput
from geofik_ros.motion.collision.obstacles import MAX_HELD_SHAPES, MAX_ITEMS, MAX_SHAPES, Obstacle

_LIMITS = {"shapes": MAX_SHAPES, "held shapes": MAX_HELD_SHAPES, "points and triangles": MAX_ITEMS}


class World:
    """Keeps its objects within the limits of size.

    Attributes:
        allowed: Pairs of names that may touch: of objects, bodies or links.
        unchecked: Words for each thing that its source has, and that no check covers, by a key.
    """

    def __init__(self) -> None:
        self._obstacles: dict[str, Obstacle] = {}
        self._sizes = [0] * len(_LIMITS)
        self.allowed: frozenset[frozenset[str]] = frozenset()
        self.unchecked: dict[str, str] = {}

    @property
    def obstacles(self) -> Mapping[str, Obstacle]:
        """The objects, held ones included."""
        return MappingProxyType(self._obstacles)

    def copy(self) -> World:
        """Return a world that changes on its own. The shapes are shared, so this is quick."""
        other = World()
        other._obstacles, other._sizes = dict(self._obstacles), self._sizes
        other.allowed, other.unchecked = self.allowed, dict(self.unchecked)
        return other

    def get(self, name: str) -> Obstacle:
        """Return an object, or raise InvalidInput, which lists some that there are."""
        if not isinstance(name, str) or name not in self._obstacles:
            names = list(self._obstacles)
            known = ", ".join(map(repr, names[:10])) + ", ..." * (len(names) > 10)
            raise InvalidInput(f"the scene has no object {name!r}; it has {known or 'none'}")
        return self._obstacles[name]

    def put(self, name: str, obstacle: Obstacle | None) -> None:
        """Add or replace an object, or with None remove it. InvalidInput changes nothing."""
        change = np.subtract(_sizes(obstacle), _sizes(self._obstacles.get(name)))
        sizes = (self._sizes + change).tolist()
        for (what, limit), size in zip(_LIMITS.items(), sizes, strict=True):
            if size > limit:
                raise InvalidInput(f"the scene would have {size:,} {what}; the limit is {limit:,}")
        self._sizes = sizes
        if obstacle is None:
            self._obstacles.pop(name, None)
        else:
            self._obstacles[name] = obstacle

    def forget(self, name: str) -> None:
        """Remove an object, and what it was allowed to touch."""
        self.put(name, None)
        self.allowed = frozenset(pair for pair in self.allowed if name not in pair)


@contextlib.contextmanager
def naming(name: object) -> Iterator[None]:
    """Check an object's name, and put it before the message of an InvalidInput."""
    if not (isinstance(name, str) and name):
        raise InvalidInput(f"an object needs some text as its name, not {name!r}")
    try:
        yield
    except InvalidInput as error:
        raise InvalidInput(f"object {name!r}: {error}") from None


def _sizes(obstacle: Obstacle | None) -> list[int]:
    shapes = obstacle.shapes if obstacle else ()
    held = len(shapes) if obstacle and obstacle.link else 0
    return [len(shapes), held, sum(shape.items for shape in shapes)]
