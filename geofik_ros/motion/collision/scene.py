"""The arm among obstacles."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from geofik_ros.description import IDENTITY
from geofik_ros.errors import InvalidInput
from geofik_ros.inputs import as_joints, as_number
from geofik_ros.motion.collision import obstacles
from geofik_ros.motion.collision.obstacles import Obstacle, Shape
from geofik_ros.motion.collision.parts import (
    BODIES,
    FLANGE,
    WIDEST_OPENING,
    Part,
    checked_pairs,
    hull_parts,
)
from geofik_ros.motion.collision.self_collision import SelfCollision
from geofik_ros.motion.collision.shapes import Capsule
from geofik_ros.motion.collision.tool import Tool
from geofik_ros.motion.collision.world import World, naming
from geofik_ros.poses import invert

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from geofik_ros.arm import Arm


class Scene(SelfCollision):
    """A `SelfCollision` with obstacles, and with shapes that lie much closer to the arm.

    Lengths are in metres, and poses are 4x4 in link0. Adding a name again replaces the object. A
    call that raises InvalidInput changes nothing. Threads may share a scene that none changes.

    Args:
        arm: Its description's own tool shapes count too.
        floor_height: This and the other arguments are `SelfCollision`'s.
        finger_opening: The gap between the fingers; None covers every opening at once.
        skip_unreadable: Leave out tool shapes that cannot be read, and list them in `unchecked`.

    Attributes:
        revision: Grows with each change.
    """

    def __init__(
        self,
        arm: Arm,
        floor_height: float | None = None,
        *,
        finger_opening: float | None = WIDEST_OPENING,
        hand: bool | None = None,
        margin: float = 0.0,
        tool: Iterable[Capsule] = (),
        ignore: Iterable[tuple[str, str]] = (),
        skip_unreadable: bool = False,
    ) -> None:
        super().__init__(arm, floor_height, hand=hand, margin=margin, tool=tool, ignore=ignore)
        self._arm, self._hand = arm, hand
        self._given_tool = [part for part in self._parts if part.body == "tool"]
        self._tool = Tool(arm.description)
        if self._tool.unreadable and not skip_unreadable:
            raise InvalidInput(
                f"{self._tool.unreadable[0]}. To go on without it, pass skip_unreadable=True"
            )
        self._world, self._tool_joints = World(), dict[str, float]()
        self.revision = 0
        self.finger_opening = finger_opening

    @property
    def finger_opening(self) -> float | None:
        """The gap between the fingers, which may be set."""
        return self._opening

    @finger_opening.setter
    def finger_opening(self, gap: float | None) -> None:
        gap = None if gap is None else as_number(gap, "finger_opening")
        if gap is not None and not 0 <= gap <= WIDEST_OPENING + 0.002:  # as a real hand reports
            raise InvalidInput(f"finger_opening must be from 0 to {WIDEST_OPENING} m, not {gap:g}")
        self._opening = gap
        self._changed()

    @property
    def tool_joints(self) -> Mapping[str, float]:
        """The positions by name of another gripper's joints, which may be set. Others are at 0."""
        return dict(self._tool_joints)

    @tool_joints.setter
    def tool_joints(self, positions: Mapping[str, float]) -> None:
        self._tool_joints = {name: as_number(value, name) for name, value in positions.items()}
        self._changed()

    @property
    def names(self) -> list[str]:
        """The names of the objects, held ones included."""
        return list(self._world.obstacles)

    @property
    def unchecked(self) -> list[str]:
        """What the description or a scene file has, and this check does not cover."""
        return [*self._tool.unreadable, *self._world.unchecked.values()]

    @property
    def world(self) -> World:
        """A copy of all the objects. Setting it replaces them."""
        return self._world.copy()

    @world.setter
    def world(self, world: World) -> None:
        self._world = world.copy()
        self._changed()

    def add_box(self, name: str, size: ArrayLike, pose: ArrayLike) -> None:
        """Add a box with three edge lengths, whose middle is at the pose."""
        self._add(name, lambda: obstacles.box(size, pose))

    def add_cylinder(self, name: str, radius: float, length: float, pose: ArrayLike) -> None:
        """Add a cylinder along the pose's z, whose middle is at the pose."""
        self._add(name, lambda: obstacles.cylinder(radius, length, pose))

    def add_sphere(self, name: str, radius: float, centre: ArrayLike) -> None:
        """Add a ball."""
        self._add(name, lambda: obstacles.sphere(radius, centre))

    def add_points(self, name: str, xyz: ArrayLike, radius: float) -> None:
        """Add a ball about each of (n, 3) points."""
        self._add(name, lambda: obstacles.cloud(xyz, radius))

    def add_mesh(
        self,
        name: str,
        vertices: ArrayLike | os.PathLike[str],
        triangles: ArrayLike | None = None,
        pose: ArrayLike = IDENTITY,
    ) -> None:
        """Add a surface of (m, 3) indices into (n, 3) vertices, or a file's in place of both."""

        def shape() -> Shape:
            if isinstance(vertices, (str, os.PathLike)) and triangles is None:
                return obstacles.mesh(*obstacles.read_mesh(vertices), pose)
            if isinstance(vertices, (str, os.PathLike)) or triangles is None:
                raise InvalidInput("give vertices and triangles, or a file alone, and pose=")
            return obstacles.mesh(vertices, triangles, pose)

        self._add(name, shape)

    def load(self, path: str | os.PathLike[str], base: ArrayLike | None = None) -> None:
        """Replace the objects by those of a MoveIt planning scene, in YAML or `.scene` text.

        `base` is the pose of link0 in the file's frame, if that is not the description's root.
        """
        from geofik_ros.motion.collision.scene_file import read_scene_file  # YAML is slow to import

        self.world = read_scene_file(path, self._arm.description, base)

    def attach(self, name: str, q: ArrayLike | None = None) -> None:
        """Let the hand hold an object, as its convex hull.

        With q, the object is picked up where it stands, with the arm at q. Without, the pose that
        it was added with is taken to be in the tip's frame.
        """
        obstacle = self._world.get(name)
        if obstacle.link:
            raise InvalidInput(f"object {name!r} is held already")
        in_flange = self._arm.tip_in_flange if q is None else invert(self._frames(q)[FLANGE])
        self._put(name, obstacle.moved(in_flange, FLANGE))

    def detach(self, name: str, q: ArrayLike) -> None:
        """Put a held object down where it is with the arm at q."""
        obstacle = self._world.get(name)
        if not obstacle.link:
            raise InvalidInput(f"object {name!r} is not held")
        self._put(name, obstacle.moved(self._frames(q)[obstacle.link], 0))

    def allow(self, name: str, *others: str) -> None:
        """Let an object touch some bodies, such as "fingers", or other objects."""
        self._world.get(name)
        for other in others:
            if other not in (*BODIES, *self._arm.description.link_names, *self._world.obstacles):
                raise InvalidInput(f"{other!r} is no object, and none of {', '.join(BODIES)}")
        self._world.allowed |= {frozenset({name, other}) for other in others}
        self._changed()

    def remove(self, name: str) -> None:
        """Remove an object, held or not, and what it was allowed to touch."""
        self._world.get(name)
        self._world.forget(name)
        self._changed()

    def __copy__(self) -> Scene:
        other = object.__new__(type(self))
        vars(other).update(vars(self), _world=self._world.copy())
        return other

    def _frames(self, q: ArrayLike) -> Any:
        return self._arm.description.link_frames(as_joints(q))

    def _add(self, name: str, make: Callable[[], Shape]) -> None:
        with naming(name):
            shape = make()
            self._put(name, Obstacle((shape,), shape.pose))
        _ = shape.native  # so that the first check is as quick as the next

    def _put(self, name: str, obstacle: Obstacle | None) -> None:
        self._world.put(name, obstacle)
        self._changed()

    def _changed(self) -> None:
        vars(self).pop("_checker", None)
        self.revision += 1

    @cached_property
    def _checker(self) -> Any:
        objects = self._world.obstacles
        held = {name: it for name, it in objects.items() if it.link}
        standing = {name: it for name, it in objects.items() if not it.link}
        self._parts = self._arm_parts() + [
            shape.as_part(name, it.link)
            for name, it in held.items()
            for shape in it.shapes
            if len(shape.points)
        ]
        partners: dict[str, set[str]] = {name: set(it.may_touch) for name, it in objects.items()}
        for pair in self._world.allowed:
            for name in pair & partners.keys():
                partners[name] |= pair - {name}

        def may_touch(name: str, part: Part) -> bool:
            return not partners.get(name, set()).isdisjoint((part.body, part.name))

        pairs = [
            (first, second)
            for first, second in checked_pairs(self._parts, self._ignored)
            if not may_touch(self._parts[second].body, self._parts[first])
        ]
        allowed = np.zeros((len(standing), len(self._parts)))
        shapes, obstacle_of_shape, self._shape_names = [], [], []
        for index, (name, obstacle) in enumerate(standing.items()):
            if partners[name]:
                allowed[index] = [may_touch(name, part) for part in self._parts]
            for shape in obstacle.shapes:
                if len(shape.points):
                    shapes.append(shape.native)
                    obstacle_of_shape.append(index)
                    self._shape_names.append(name)
        return self._new_checker(pairs, shapes, obstacle_of_shape, allowed)

    def _arm_parts(self) -> list[Part]:
        description, opening = self._arm.description, self._opening
        parts = hull_parts(description, self._hand, opening) + self._given_tool
        gaps = (0.0, WIDEST_OPENING) if opening is None else (opening,)
        at_gaps = [
            self._tool.parts(dict.fromkeys(description.finger_joints, gap / 2) | self._tool_joints)
            for gap in gaps
        ]
        return parts + [
            same[0]._replace(corners=np.vstack([part.corners for part in same]))
            for same in zip(*at_gaps, strict=True)
        ]

    def _label_of(self, other: int) -> str:
        return self._shape_names[other] if other >= 0 else super()._label_of(other)
