"""A node's obstacles: from its scene file, and from MoveIt's topics."""

import copy
from collections.abc import Callable, Mapping
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
from moveit_msgs.msg import AttachedCollisionObject, CollisionObject, PlanningScene
from rclpy.node import Node
from rclpy.qos import QoSProfile

from geofik_ros.arm import Arm
from geofik_ros.description import Description
from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import READY
from geofik_ros.motion.collision import Scene, SelfCollision
from geofik_ros.motion.collision.parts import BODIES, WIDEST_OPENING
from geofik_ros.motion.collision.planning_scene import SceneEditor
from geofik_ros.motion.collision.scene_file import read_scene_file
from geofik_ros.motion.collision.world import World
from geofik_ros.ros.common.frames import Frames
from geofik_ros.ros.settings.scene import SceneSettings

_QOS = QoSProfile(depth=1000)  # Each message is a change, and a script sends them in a burst.
_TOPICS = (
    (PlanningScene, "planning_scene", SceneEditor.apply_scene),
    (CollisionObject, "collision_object", SceneEditor.apply_object),
    (AttachedCollisionObject, "attached_collision_object", SceneEditor.apply_attached),
)
_MOST_REFUSALS = 20  # that are remembered
_SAME_POSITION = 1e-4  # m or rad; a gripper's readings are noisy


class SceneListener:
    """Keeps the world up to date. A message that is refused changes no object.

    Attributes:
        world: It is replaced by each change, and never changed in place.
    """

    def __init__(
        self,
        node: Node,
        settings: SceneSettings,
        description: Description,
        frames: Frames,
        positions: Callable[[], Mapping[str, float]],
    ) -> None:
        """`positions` gives the joints' by name. Raises InvalidInput for a bad scene_file."""
        self._logger, self._frames, self._positions = node.get_logger(), frames, positions
        self._file, self._description = settings.scene_file, description
        self.world = self._from_file = self._read_file(description)
        self._report(World())
        for message_type, topic, apply in _TOPICS if settings.use_scene_topics else ():
            node.create_subscription(message_type, topic, partial(self._take, topic, apply), _QOS)

    def describe(self, description: Description) -> None:
        """Take a new description, in which the file's frames may be elsewhere."""
        if _frames_of(description) == _frames_of(self._description):
            self._description = description
            return
        from_file, world = self._read_file(description), self.world.copy()
        for name, obstacle in from_file.obstacles.items():
            if world.obstacles.get(name) is self._from_file.obstacles.get(name):
                world.put(name, obstacle)
        self.world, self._from_file, self._description = world, from_file, description

    def editor(self, positions: Mapping[str, float]) -> SceneEditor:
        """Return an editor of a copy of the world, for a robot with these joint positions."""
        description = self._description

        def frame_in_link0(frame: str) -> Any:
            return self._frames.frame_in_link0(frame, description, READY, positions)

        return SceneEditor(self.world, description, positions, frame_in_link0)

    def _read_file(self, description: Description) -> World:
        try:
            return read_scene_file(self._file, description) if self._file else World()
        except InvalidInput as error:
            raise InvalidInput(f"parameter scene_file: {error}") from None

    def _take(self, topic: str, apply: Callable[[SceneEditor, Any], None], message: Any) -> None:
        before, editor = self.world, self.editor(self._positions())
        name = getattr(getattr(message, "object", message), "id", "")
        key = f"refused {name}"
        try:
            apply(editor, message)
        except InvalidInput as error:
            self._logger.error(f"{topic} is not used, and the scene stays as it was: {error}")
            self.world = before.copy()
            if len(before.unchecked) < _MOST_REFUSALS:
                self.world.unchecked[key] = f"a refused {topic} ({error})"
            return
        editor.world.unchecked.pop(key, None)
        self.world = editor.world
        self._report(before)

    def _report(self, before: World) -> None:
        old, new = (
            {name: it.link for name, it in each.obstacles.items()} for each in (before, self.world)
        )
        if new != old:
            held = sum(map(bool, new.values()))
            self._logger.info(f"objects in the scene: {len(self.world.obstacles)}, held: {held}")
        for key in self.world.unchecked.keys() - before.unchecked.keys():
            self._logger.warning(f"not checked for collisions: {self.world.unchecked[key]}")


class SceneCheck:
    """Gives one arm's collision check for a world, and builds it again only after a change.

    Attributes:
        self_collision: The check while there are no objects, or None if nothing is avoided then.
    """

    def __init__(
        self, arm: Arm, settings: SceneSettings, margin: float, avoids_itself: bool = True
    ) -> None:
        floor = settings.floor_height if settings.check_floor and avoids_itself else None
        self.self_collision = SelfCollision(arm, floor) if avoids_itself else None
        ignore = [] if avoids_itself else list(combinations(BODIES, 2))
        self._new_scene = partial(
            Scene,
            arm,
            floor,
            finger_opening=None,
            margin=margin,
            ignore=ignore,
            skip_unreadable=True,
        )
        self._description = arm.description
        self._scene: Scene | None = None
        self._world: World | None = None
        self._joints: dict[str, float] = {}

    def __call__(self, world: World, positions: Mapping[str, float]) -> SelfCollision | None:
        """Return the same object until something changes. Unknown fingers cover every opening."""
        if not world.obstacles:
            return self.self_collision
        joints = {it: positions[it] for it in self._description.other_joints if it in positions}
        is_same = joints.keys() == self._joints.keys() and all(
            abs(position - self._joints[name]) < _SAME_POSITION for name, position in joints.items()
        )
        if self._scene is None or world is not self._world or not is_same:
            scene = copy.copy(self._scene) if self._scene else self._new_scene()
            fingers = [joints.get(name) for name in self._description.finger_joints]
            known = [position for position in fingers if position is not None]
            gap = float(np.clip(2 * np.mean(known), 0, WIDEST_OPENING)) if known else None
            scene.world, scene.finger_opening, scene.tool_joints = world, gap, joints
            self._scene, self._world, self._joints = scene, world, joints
        return self._scene


def _frames_of(description: Description) -> dict[str, Any]:
    """Return where each link is, in a form that compares."""
    places = {it: description.link_in_link0(it, READY).tolist() for it in description.link_names}
    return places | {"": places.get(description.root_link)}


def unchecked_by(check: SelfCollision | None, world: World) -> list[str]:
    """Return what there is in the world or on the robot that a check does not cover."""
    return check.unchecked if isinstance(check, Scene) else list(world.unchecked.values())
