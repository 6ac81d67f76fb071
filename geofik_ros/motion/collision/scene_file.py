"""A file of obstacles: a MoveIt planning scene in YAML, or `.scene` text."""

from __future__ import annotations

import os
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from geofik_ros.description import Description
from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import READY, Array
from geofik_ros.inputs import as_world_pose
from geofik_ros.motion.collision.message_fields import Fields, pose_of
from geofik_ros.motion.collision.planning_scene import OPERATIONS, SceneEditor
from geofik_ros.motion.collision.scene_text import is_scene_text, objects_of
from geofik_ros.motion.collision.world import World
from geofik_ros.pose_file.table import decode
from geofik_ros.poses import invert

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

MAX_BYTES = 16 * 2**20
MAX_NESTING = 30
# It leaves every value as text, so that the id "no" stays a name, and 1e-3 can be a number.
_LOADER: Any = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


def read_scene_file(
    path: str | os.PathLike[str], description: Description, base: ArrayLike | None = None
) -> World:
    """Return a file's objects in link0, or raise InvalidInput.

    Args:
        path: The file.
        description: The arm's. An object may be in the frame of one of its links.
        base: The pose of link0 in the file's own frame, which is "world" or has no name. By
            default that is the description's root, or where the file's virtual joint starts.
    """
    if not isinstance(path, (str, os.PathLike)):
        raise InvalidInput(f"a scene is given as a path, not as {type(path).__name__}")
    try:
        text = _text_of(path)
        scene = (
            {"world": {"collision_objects": objects_of(text)}}
            if is_scene_text(text)
            else _yaml(text)
        )
        return _world_of(scene, description, base)
    except InvalidInput as error:
        raise InvalidInput(f"scene {os.fspath(path)!r}: {error}") from None


def _text_of(path: str | os.PathLike[str]) -> str:
    try:
        with Path(path).expanduser().open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except (OSError, ValueError, RuntimeError) as error:
        raise InvalidInput(f"it cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(content) > MAX_BYTES:
        raise InvalidInput(f"it is larger than the limit of {MAX_BYTES >> 20} MiB")
    return decode(content)


def _yaml(text: str) -> Any:
    try:
        _check_structure(text)
        documents = [document for document in yaml.load_all(text, _LOADER) if document]
    except yaml.YAMLError as error:
        cause = " ".join(str(error).replace('in "<unicode string>",', "at").split())
        advice = ". YAML is indented with spaces, not tabs" * ("\n\t" in text)
        raise InvalidInput(f"it is neither YAML nor .scene text: {cause}{advice}") from None
    if len(documents) != 1:
        raise InvalidInput(f"it must hold one planning scene, not {len(documents)}")
    [scene] = documents
    if isinstance(scene, dict) and "collision_objects" in scene:
        return {"world": scene}
    if not (isinstance(scene, dict) and "world" in scene):
        raise InvalidInput("it is no planning scene: it has no world, and no collision_objects")
    return scene


def _check_structure(text: str) -> None:
    """Refuse nesting that would overflow the loader's stack, and a key that would hide another."""
    open_nodes: list[list[Any] | None] = []  # for a mapping, its keys and values so far
    for event in yaml.parse(text, _LOADER):
        if isinstance(event, yaml.NodeEvent) and open_nodes and open_nodes[-1] is not None:
            open_nodes[-1].append(getattr(event, "value", None))
        if isinstance(event, yaml.CollectionStartEvent):
            open_nodes.append([] if isinstance(event, yaml.MappingStartEvent) else None)
            if len(open_nodes) > MAX_NESTING:
                raise InvalidInput(f"it is nested over the limit of {MAX_NESTING} deep")
        elif isinstance(event, yaml.CollectionEndEvent):
            _require_distinct((open_nodes.pop() or [])[::2], "one mapping has the key")


def _require_distinct(names: list[Any], what: str) -> None:
    if len(set(names)) < len(names):
        raise InvalidInput(f"{what} {Counter(names).most_common(1)[0][0]!r} twice")


def _world_of(scene: Any, description: Description, base: ArrayLike | None) -> World:
    fields = Fields(scene, "the scene")
    objects = fields.part("world").parts("collision_objects")
    added = [it.text("id") for it in objects if it.choice("operation", OPERATIONS) == "add"]
    _require_distinct(list(filter(None, added)), "it adds the object")
    file_in_link0 = description.link_in_link0(description.root_link, READY)
    joints = fields.part("robot_state").part("multi_dof_joint_state").parts("transforms")
    if base is not None:
        file_in_link0 = invert(as_world_pose(base, "base"))
    elif len(joints) == 1:
        file_in_link0 = file_in_link0 @ invert(pose_of(joints[0], ("translation", "rotation")))

    def frame_in_link0(frame: str) -> Array:
        if frame in ("", "world"):
            return file_in_link0
        if frame not in description.link_names:
            raise InvalidInput(
                f"its frame {frame!r} is not world, nor a link such as {description.base_link!r}"
            )
        return description.link_in_link0(frame, READY)

    editor = SceneEditor(World(), description, {}, frame_in_link0)
    editor.apply_scene(scene)
    return editor.world
