"""Applies MoveIt's planning scene messages to a `World`, as MoveIt does. It needs no ROS."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from geofik_ros.description import Description
from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import READY, Array
from geofik_ros.motion.collision.message_fields import Fields, as_flag, as_float, pose_of
from geofik_ros.motion.collision.message_shapes import LISTS, count_shapes, shapes_of
from geofik_ros.motion.collision.obstacles import Obstacle, place
from geofik_ros.motion.collision.world import World, naming
from geofik_ros.poses import invert

OPERATIONS = ("add", "remove", "append", "move")
_OBJECT_FIELDS = ("header", "pose", "id", "type", "subframe_names", "subframe_poses", "operation")


class SceneEditor:
    """Changes a copy of a world, so that one who meets InvalidInput still has the old one whole.

    Args:
        world: What there is so far.
        description: The arm's.
        positions: The joints' present positions by name, as far as they are known.
        frame_in_link0: Places a frame that the arm does not carry; "" is the planning frame.

    Attributes:
        world: The changed copy.
    """

    def __init__(
        self,
        world: World,
        description: Description,
        positions: Mapping[str, float],
        frame_in_link0: Callable[[str], Array],
    ) -> None:
        self.world = world.copy()
        self._description, self._positions = description, dict(positions)
        self._frame_in_link0 = frame_in_link0

    def apply_scene(self, message: Any) -> None:
        """Take a PlanningScene: a whole one, or with is_diff a change."""
        scene = Fields(message, "the scene")
        state, world = scene.part("robot_state"), scene.part("world")
        world.require_only("collision_objects", "octomap")
        if not scene.flag("is_diff"):
            self.world = World()
        joints = state.part("joint_state")
        self._positions |= zip(joints.texts("name"), joints.numbers("position"), strict=False)
        attached = state.items("attached_collision_objects")
        if not state.flag("is_diff") and (attached or joints.items("name")):
            self.drop_held()
        for item in attached:
            self.apply_attached(item)
        self._apply_allowed(scene.part("allowed_collision_matrix"))
        for item in world.items("collision_objects"):
            self.apply_object(item)
        octomap = world.part("octomap").part("octomap")
        if octomap.text("id") or octomap.raw("data"):
            self._note("octomap", bool(octomap.raw("data")), "the scene's octomap")
        if paddings := scene.parts("link_padding"):
            is_padded = any(as_float(it.raw("padding") or 0, "padding") > 0 for it in paddings)
            self._note("padding", is_padded, "the scene's link_padding; set a margin instead")

    def apply_object(self, message: Any) -> None:
        """Take a CollisionObject."""
        fields, name, operation = _header_of(message)
        present = self.world.obstacles.get(name)
        if operation == "remove":
            self._remove([name] if name else list(self.world.obstacles))
            return
        with naming(name):
            frame = self._placed(_frame_of(fields), 0)
            if operation == "move":
                self.world.put(name, _moved(self._standing(name), frame, fields))
            else:
                kept = present if operation == "append" and present and not present.link else None
                self.world.put(name, _joined(kept, _obstacle_of(fields).moved(frame, 0)))

    def apply_attached(self, message: Any) -> None:
        """Take an AttachedCollisionObject. Without shapes it picks up an object that stands."""
        attached = Fields(message, "an attached object")
        fields, name, operation = _header_of(attached.raw("object"))
        link_name, present = attached.text("link_name"), self.world.obstacles.get(name)
        if operation == "remove":
            for held in [name] if name else list(self.world.obstacles):
                if (obstacle := self.world.obstacles.get(held)) and obstacle.link:
                    self.world.put(held, obstacle.moved(self._link_in_link0(obstacle.link), 0))
            return
        with naming(name):
            if link_name not in self._description.link_names or operation == "move":
                fault = "cannot be moved" if operation == "move" else "is on no link of the robot"
                raise InvalidInput(f"it {fault}: link_name is {link_name!r}")
            link = self._description.carrier_of(link_name)
            if count_shapes(fields):
                frame = self._placed(_frame_of(fields) or link_name, link)
                obstacle = _obstacle_of(fields).moved(frame, link)
            elif present and present.link == link:  # Scripts send a message twice to be sure.
                obstacle, present = present, None
            else:
                standing = self._standing(name)
                obstacle = standing.moved(invert(self._link_in_link0(link)), link)
            may_touch = frozenset([link_name, *attached.texts("touch_links")])
            kept = present if operation == "append" and present and present.link == link else None
            self.world.put(name, _joined(kept, replace(obstacle, may_touch=may_touch)))

    def drop_held(self) -> None:
        """Forget all that the arm holds."""
        for name, obstacle in list(self.world.obstacles.items()):
            if obstacle.link:
                self.world.put(name, None)

    def _remove(self, names: list[str]) -> None:
        for name in names:
            if (obstacle := self.world.obstacles.get(name)) and not obstacle.link:
                self.world.forget(name)

    def _standing(self, name: str) -> Obstacle:
        obstacle = self.world.get(name)
        if obstacle.link:
            raise InvalidInput("it is held already")
        return obstacle

    def _note(self, key: str, is_so: bool, what: str) -> None:
        self.world.unchecked.pop(key, None)
        if is_so:
            self.world.unchecked[key] = what

    def _apply_allowed(self, matrix: Fields) -> None:
        names, rows = matrix.texts("entry_names"), matrix.items("entry_values")
        if not names:
            return
        flags = [
            it if isinstance(it, list) else Fields(it, "a row").items("enabled") for it in rows
        ]
        if len(names) > 2000 or any(len(each) != len(names) for each in (flags, *flags)):
            raise InvalidInput("allowed_collision_matrix must be square, with at most 2,000 names")
        self.world.allowed = frozenset(
            frozenset({name, other})
            for name, row in zip(names, flags, strict=True)
            for other, flag in zip(names, row, strict=True)
            if as_flag(flag, "allowed_collision_matrix")
        )

    def _placed(self, frame: str, link: int) -> Array:
        """Return the pose of a frame in an arm link. Joint angles are asked for only if needed."""
        description = self._description
        if frame in description.link_names and description.carrier_of(frame):
            carrier = description.carrier_of(frame)
            in_link0 = description.link_in_link0(frame, READY, self._positions)
            in_carrier = invert(description.link_frames(READY)[carrier]) @ in_link0
        elif frame in self.world.obstacles:
            carrier, in_carrier = self.world.obstacles[frame].link, self.world.obstacles[frame].pose
        else:
            carrier, in_carrier = 0, self._frame_in_link0(frame)
        if min(carrier, 7) == min(link, 7):
            frames = description.link_frames(READY)
            return invert(frames[link]) @ frames[carrier] @ in_carrier
        return invert(self._link_in_link0(link)) @ self._link_in_link0(carrier) @ in_carrier

    def _link_in_link0(self, link: int) -> Array:
        names = self._description.joint_names
        if link and not self._positions.keys() >= set(names):
            raise InvalidInput("placing it takes the arm's joint state, and there is none yet")
        return self._description.link_frames([self._positions.get(it, 0.0) for it in names])[link]


def _header_of(message: Any) -> tuple[Fields, str, str]:
    fields = Fields(message, "a collision object")
    fields.require_only(*_OBJECT_FIELDS, *LISTS, *LISTS.values())
    return fields, fields.text("id"), fields.choice("operation", OPERATIONS)


def _frame_of(fields: Fields) -> str:
    header = fields.part("header").require_only("frame_id", "stamp", "seq")
    return header.text("frame_id").removeprefix("/")


def _obstacle_of(fields: Fields) -> Obstacle:
    """Return the object in its header's frame."""
    shapes, pose = shapes_of(fields), place(pose_of(fields.part("pose")))
    if not shapes:
        raise InvalidInput("it has no primitives, meshes or planes")
    if len(shapes) == 1 and (pose == np.eye(4)).all():
        return Obstacle((shapes[0],), shapes[0].pose)  # A later move then places that shape.
    return Obstacle(tuple(shapes), np.eye(4)).moved(pose, 0)


def _joined(kept: Obstacle | None, new: Obstacle) -> Obstacle:
    if kept is None:
        return new
    return replace(kept, shapes=kept.shapes + new.shapes, may_touch=kept.may_touch | new.may_touch)


def _moved(obstacle: Obstacle, frame: Array, fields: Fields) -> Obstacle:
    pose = frame @ place(pose_of(fields.part("pose")))
    poses = [place(pose_of(each)) for key in LISTS.values() for each in fields.parts(key)]
    if not poses:
        return obstacle.moved(pose @ invert(obstacle.pose), 0)
    if len(poses) != len(obstacle.shapes):
        raise InvalidInput(f"the move has {len(poses)} poses for {len(obstacle.shapes)} shapes")
    pairs = zip(obstacle.shapes, poses, strict=True)
    return Obstacle(tuple(replace(shape, pose=pose @ own) for shape, own in pairs), pose)
