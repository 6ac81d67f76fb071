"""A description's own collision shapes in a Scene."""

import numpy as np
import pytest
from packaged_descriptions import fr3_file

from geofik_ros import Arm, InvalidInput
from geofik_ros.geometry import READY
from geofik_ros.motion import Scene


def arm_with(folder, geometry, parent="fr3_link8", joint='type="fixed">', z=0.3):
    extra = f"""
      <link name="tool"><collision><origin xyz="0 0 {z}"/>
        <geometry>{geometry}</geometry></collision></link>
      <joint name="tool_joint" {joint}<parent link="{parent}"/><child link="tool"/></joint>"""
    urdf = fr3_file().read_text().replace("</robot>", f"{extra}</robot>")
    (folder / "arm.urdf").write_text(urdf)
    return Arm.from_urdf(folder / "arm.urdf")


def touching(scene, arm, link, point):
    positions = dict.fromkeys(arm.description.finger_joints, (scene.finger_opening or 0) / 2)
    place = arm.description.link_in_link0(link, READY, positions) @ [*point, 1]
    scene.add_sphere("probe", 0.0, place[:3])
    return scene.explain(READY)


@pytest.mark.parametrize(
    "geometry",
    [
        '<box size="0.02 0.02 0.1"/>',
        '<cylinder radius="0.01" length="0.1"/>',
        '<sphere radius="0.05"/>',
        '<capsule radius="0.02" length="0.06"/>',
        '<mesh filename="package://kit/cube.stl" scale="0.001 0.001 0.002"/>',
        '<mesh filename="kit/cube.stl" scale="0.001 0.001 0.002"/>',
    ],
)
def test_a_tool_reaches_as_far_as_its_shape(tmp_path, geometry):
    trimesh = pytest.importorskip("trimesh")
    (tmp_path / "kit").mkdir()
    trimesh.creation.box([50] * 3).export(tmp_path / "kit" / "cube.stl")
    arm = arm_with(tmp_path, geometry)
    scene = Scene(arm)
    assert touching(scene, arm, "tool", (0, 0, 0.349)) == "tool and probe"
    assert touching(scene, arm, "tool", (0, 0, 0.351)) is None


def test_longer_fingers_open_with_the_hand(tmp_path):
    arm = arm_with(tmp_path, '<box size="0.01 0.01 0.1"/>', "fr3_leftfinger", z=0.1)
    scene = Scene(arm)
    assert touching(scene, arm, "tool", (0, 0, 0.14)) == "tool and probe"
    scene.finger_opening = 0.02
    assert not scene(READY)
    scene.finger_opening = None
    assert scene(READY)


def test_another_grippers_joint_can_be_set(tmp_path):
    slide = 'type="prismatic"><axis xyz="1 0 0"/>'
    arm = arm_with(tmp_path, '<sphere radius="0.01"/>', joint=slide)
    scene = Scene(arm)
    assert touching(scene, arm, "tool", (0.05, 0, 0.3)) is None
    scene.tool_joints = {"tool_joint": 0.05}
    assert scene(READY)


@pytest.mark.parametrize(
    ("geometry", "cause"),
    [
        ('<mesh filename="package://gone/a.stl"/>', "a.stl was not found"),
        ('<box size="1 1"/>', "must be 3 finite numbers"),
        ("<cylinder radius='1'/>", "has no length"),
        ("<torus/>", "none of mesh"),
    ],
)
def test_a_shape_that_cannot_be_read_is_never_left_out_in_silence(tmp_path, geometry, cause):
    arm = arm_with(tmp_path, geometry)
    with pytest.raises(InvalidInput, match=f"the shape of tool: .*{cause}"):
        Scene(arm)
    [omission] = Scene(arm, skip_unreadable=True).unchecked
    assert cause in omission


@pytest.mark.parametrize(
    ("file", "model"), [("", "fr3"), ("fr3_hand.urdf", "fr3"), ("panda_moveit.urdf", "panda")]
)
def test_a_stock_description_adds_nothing(request, file, model):
    file = request.getfixturevalue("shared_data") / file if file else fr3_file()
    described, stock = Scene(Arm.from_urdf(file)), Scene(Arm(model))
    np.testing.assert_allclose(described.capsules(READY)[0], stock.capsules(READY)[0], atol=1e-6)


def test_every_real_description_makes_a_scene(shared_data):
    for file in [*shared_data.glob("*.urdf"), *shared_data.glob("calibrated/*.urdf")]:
        assert not Scene(Arm.from_urdf(file))(READY), file
