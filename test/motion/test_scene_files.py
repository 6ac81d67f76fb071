"""Planning scenes in YAML and as .scene text, and the changes that MoveIt's messages make."""

import numpy as np
import pytest
import yaml
from packaged_descriptions import mounted_fr3_xml
from tracking import HOME, moved

from geofik_ros import Arm, InvalidInput
from geofik_ros.geometry import READY
from geofik_ros.motion import Scene
from geofik_ros.motion.collision.planning_scene import SceneEditor
from geofik_ros.motion.collision.scene_file import MAX_BYTES
from geofik_ros.poses import pose_from_rpy, turn_about

ARM = Arm("fr3")
Q = np.random.default_rng(0).uniform(ARM.lower, ARM.upper, (4000, 7))
TIP = HOME[:3, 3].tolist()

BY_HAND = """
world:
  collision_objects:
    - id: shelf
      header: {frame_id: world}
      pose: {position: {x: 5e-1}, orientation: {z: 0.6, w: 0.8}}
      primitives:
        - {type: box, dimensions: [0.1, 0.4, 0.02]}
        - {type: CYLINDER, dimensions: [0.5, 0.03]}
      primitive_poses:
        - {position: [0, 0, 0.5]}
        - {position: [0, 0.2, 0.25], orientation: [0, 0, 0, 1]}
    - id: no
      meshes:
        - vertices: [[0, 0, 0], [0.3, 0, 0], [0, 0, 0.4]]
          triangles: [[0, 1, 2]]
      mesh_poses: [{position: [0, -0.4, 0.3]}]
"""
ECHOED = r"""
name: ''
robot_state: {joint_state: {name: [], position: []}, attached_collision_objects: [], is_diff: false}
world:
  collision_objects:
  - header: {stamp: {sec: 0, nanosec: 0}, frame_id: fr3_link0}
    pose: {position: {x: 0.5, y: 0.0, z: 0.0}, orientation: {x: 0.0, y: 0.0, z: 0.6, w: 0.8}}
    id: shelf
    type: {key: '', db: ''}
    primitives:
    - {type: 1, dimensions: [0.1, 0.4, 0.02], polygon: {points: []}}
    - {type: 3, dimensions: [0.5, 0.03], polygon: {points: []}}
    primitive_poses:
    - {position: {x: 0.0, y: 0.0, z: 0.5}, orientation: {x: 0.0, y: 0.0, z: 0.0, w: 1.0}}
    - {position: {x: 0.0, y: 0.2, z: 0.25}, orientation: {x: 0.0, y: 0.0, z: 0.0, w: 0.0}}
    operation: "\0"
  - id: 'no'
    pose: {position: {y: -0.4, z: 0.3}}
    meshes:
    - vertices: [{x: 0.0}, {x: 0.3}, {z: 0.4}]
      triangles: [{vertex_indices: [0, 1, 2]}]
  octomap: {octomap: {id: '', data: []}}
is_diff: false
---
"""
EXPORTED = (
    "(noname)+|* shelf|0.5 0 0|0 0 0.6 0.8|2|box|0.1 0.4 0.02|0 0 0.5|0 0 0 1|0 0 0 0|"
    "cylinder|0.03 0.5|0 0.2 0.25|0 0 0 1|0 1 0 1|1|handle|0 0 0|0 0 0 1|"
    "* no|0 -0.4 0.3|0 0 0 1|1|mesh|3 1|0 0 0|0.3 0 0|0 0 0.4|0 1 2|0 0 0|0 0 0 1|0 0 0 0|0|.|"
).replace("|", "\n")
EXPORTED_BY_OLD_MOVEIT = (
    "|* shelf|2|box|0.1 0.4 0.02|0.5 0 0.5|0 0 0.6 0.8|0 0 0 0|"
    "cylinder|0.03 0.5|0.308 0.056 0.25|0 0 0.6 0.8|0 0 0 0|"
    "* no|1|mesh|3 1|0 0 0|0.3 0 0|0 0 0.4|0 1 2|0 -0.4 0.3|0 0 0 1|0 0 0 0|.|"
).replace("|", "\n")


def expected(file_in_link0):
    scene, shelf = Scene(ARM), pose_from_rpy([0.5, 0, 0], [0, 0, 2 * np.arctan2(0.6, 0.8)])
    shelf = file_in_link0 @ shelf
    scene.add_box("board", [0.1, 0.4, 0.02], shelf @ moved(np.eye(4), z=0.5))
    scene.add_cylinder("leg", 0.03, 0.5, shelf @ moved(np.eye(4), y=0.2, z=0.25))
    sail = [[0, -0.4, 0.3], [0.3, -0.4, 0.3], [0, -0.4, 0.7]]
    scene.add_mesh("sail", sail, [[0, 1, 2]], file_in_link0)
    return scene


def loaded(tmp_path, text, encoding="utf-8", arm=ARM, **options):
    (tmp_path / "scene").write_text(text, encoding)
    scene = Scene(arm)
    scene.load(tmp_path / "scene", **options)
    return scene


@pytest.mark.parametrize("text", [BY_HAND, ECHOED, EXPORTED, EXPORTED_BY_OLD_MOVEIT], ids="abcd")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_every_form_gives_the_same_scene(tmp_path, text, encoding):
    scene = loaded(tmp_path, text.replace("\n", "\r\n"), encoding)
    assert scene.names == ["shelf", "no"]
    np.testing.assert_array_equal(scene(Q), expected(np.eye(4))(Q))
    assert scene(Q).sum() > Scene(ARM)(Q).sum() + 300


def test_the_file_is_in_the_root_link_or_where_base_says(tmp_path):
    base = pose_from_rpy([0.1, 0, -0.1], [0, 0, 1])
    scene = loaded(tmp_path, BY_HAND, base=base)
    np.testing.assert_array_equal(scene(Q), expected(np.linalg.inv(base))(Q))
    mounted = Arm.from_urdf(mounted_fr3_xml())
    root = mounted.description.link_in_link0(mounted.description.root_link, READY)
    shelf = loaded(tmp_path, BY_HAND, arm=mounted).world.obstacles["shelf"]
    np.testing.assert_allclose(shelf.pose[:3, 3], (root @ [0.5, 0, 0, 1])[:3])


def with_object(text):
    return f"collision_objects: [{{id: a, {text}}}]"


BOX = "primitives: [{type: box, dimensions: [1, 1, 1]}]"
BAD_FILES = {
    "no planning scene": "a: 1",
    "one planning scene, not 0": "",
    "one planning scene, not 2": "world: {}\n---\nworld: {}",
    "neither YAML": "world: [",
    "at line 2, .* not tabs": "world:\n\tcollision_objects: []",
    "nested over": "[" * 100,
    "nest": "- " * 200_000,
    "larger than": " " * (MAX_BYTES + 1),
    "is it 'collision_objects'": "world: {colision_objects: []}",
    "is it 'primitive_poses'": with_object(f"{BOX}, primitive_pose: []"),
    "is it 'position'": with_object(f"{BOX}, pose: {{pos: [1, 1, 1]}}"),
    "object 'a': it has no primitives": with_object("pose: {}"),
    "not one of box": with_object("primitives: [{type: torus}]"),
    "dimensions are height, radius": with_object("primitives: [{type: cone, dimensions: [1]}]"),
    "3 numbers, not 6": with_object(f"{BOX}, pose: {{position: [0,5, 0,1, 0,2]}}"),
    "dimensions are x, y, z": with_object("primitives: [{type: box, dimensions: [0,5, 0,1, 0,2]}]"),
    "--full-length": with_object("primitives: [{type: box, dimensions: [1, '...']}]"),
    "'camera' is not world": with_object(f"{BOX}, header: {{frame_id: camera}}"),
    "key 'primitives' twice": with_object(f"{BOX}, {BOX}"),
    "adds the object 'a' twice": f"collision_objects: [&a {{id: a, {BOX}}}, *a]",
    "text as its name": f"collision_objects: [{{{BOX}}}]",
    "must be a list": "collision_objects: {id: a}",
    "ends where": EXPORTED[:-3],
    "line 7 should be the size of a box": EXPORTED.replace("0.1 0.4", "0,1 0,4"),
    "line 6 should be mesh": EXPORTED.replace("box", "crate"),
}


@pytest.mark.parametrize("cause", BAD_FILES)
def test_a_bad_file_is_refused_and_the_scene_stays(tmp_path, cause):
    scene = loaded(tmp_path, BY_HAND)
    (tmp_path / "bad").write_text(BAD_FILES[cause])
    with pytest.raises(InvalidInput, match=f"scene '.*bad': .*{cause}"):
        scene.load(tmp_path / "bad")
    assert scene.names == ["shelf", "no"]


def test_what_is_not_checked_is_listed(tmp_path):
    text = "world: {octomap: {octomap: {id: OcTree, data: [1]}}}\nlink_padding: [{padding: 0.02}]"
    assert [it.split()[2].strip(";") for it in loaded(tmp_path, text).unchecked] == [
        "octomap",
        "link_padding",
    ]


def ball(name, position, radius=0.05, **fields):
    primitives = [{"type": 2, "dimensions": [radius]}]
    return {
        "id": name,
        "primitives": primitives,
        "primitive_poses": [{"position": position}],
    } | fields


class Editing:
    def __init__(self, q=READY):
        self.q, self.scene = q, Scene(ARM)

    def __call__(self, kind, message):
        positions = {} if self.q is None else dict(zip(ARM.joint_names, self.q, strict=True))
        editor = SceneEditor(self.scene.world, ARM.description, positions, lambda _: np.eye(4))
        getattr(editor, f"apply_{kind}")(yaml.safe_load(yaml.safe_dump(message)))
        self.scene.world = editor.world
        return self.scene.explain(READY)


def test_objects_are_added_appended_moved_and_removed():
    edit = Editing()
    assert edit("object", ball("a", TIP)) == "fingers and a"
    assert edit("object", ball("a", [1, 1, 1], operation="append")) == "fingers and a"
    assert edit("object", ball("a", [1, 1, 1])) is None
    assert edit("object", {"id": "a", "operation": 3, "pose": {"position": TIP}}) == "fingers and a"
    assert edit("object", {"id": "b", "operation": 1}) == "fingers and a"
    assert edit("object", {"operation": 1}) is None
    assert edit("object", ball("c", [0, 0, 0], header={"frame_id": "fr3_hand_tcp"})) is not None
    assert not edit.scene(READY + 0.5)


def test_a_plane_and_a_cone():
    edit = Editing()
    assert edit("object", {"id": "wall", "planes": [{"coef": [2, 0, 0, -0.9]}]}) is None
    assert edit("object", {"id": "wall", "planes": [{"coef": [2, 0, 0, -0.6]}]}).endswith("wall")
    cone = {"id": "wall", "primitives": [{"type": "cone", "dimensions": [0.4, 0.2]}]}
    up = {"position": [*TIP[:2], TIP[2] - 0.19]}
    assert edit("object", cone | {"pose": {"position": [TIP[0], 0, 0.5]}}) is not None
    assert (
        edit("object", cone | {"pose": up, "primitives": [{"type": 4, "dimensions": [0.4, 0.1]}]})
        is None
    )


def test_a_whole_scene_replaces_and_a_diff_adds():
    edit, everything = Editing(), {"world": {"collision_objects": [ball("a", TIP)]}}
    edit("object", ball("old", [1, 1, 1]))
    edit("scene", everything | {"is_diff": True})
    assert edit.scene.names == ["old", "a"]
    names = ["a", "fr3_leftfinger", "fr3_rightfinger", "fr3_hand"]
    rows = [{"enabled": [0 in (row, column) for column in range(4)]} for row in range(4)]
    matrix = {"allowed_collision_matrix": {"entry_names": names, "entry_values": rows}}
    assert edit("scene", everything | matrix) is None
    assert edit.scene.names == ["a"]


def test_an_object_is_picked_up_and_put_down_where_the_arm_is():
    edit = Editing()
    pick = {"link_name": "fr3_hand", "object": {"id": "a"}}
    edit("object", ball("a", TIP))
    assert edit("attached", pick) is None and edit("attached", pick) is None
    assert edit("object", {"operation": "remove"}) is None and edit.scene.names == ["a"]
    edit.q = READY + np.eye(7)[0]
    edit("attached", {"object": {"id": "a", "operation": "remove"}})
    np.testing.assert_allclose(
        edit.scene.world.obstacles["a"].pose[:3, 3], (turn_about((0, 0, 1), 1) @ HOME)[:3, 3]
    )
    edit.q = None
    with pytest.raises(InvalidInput, match="joint state"):
        edit("attached", pick)
    held = {"link_name": "fr3_hand_tcp", "object": ball("a", [0, 0, 0.1])}
    edit("scene", {"is_diff": True, "robot_state": {"attached_collision_objects": [held]}})
    assert edit("object", ball("b", [*TIP[:2], TIP[2] - 0.19])) == "a and b"
    edit(
        "scene", {"is_diff": True, "robot_state": {"joint_state": {"name": ["x"], "position": [0]}}}
    )
    assert edit.scene.names == ["b"]
