"""MJCF and xacro, through the real MuJoCo and xacro, and what the command says of the tip."""

import json
import sys

import numpy as np
import pytest
from geofik_command import run_geofik
from packaged_descriptions import fr3_file
from urdf_samples import arm_xml, calibrated_xml, robot_xml

from geofik_ros import Arm, InvalidInput
from geofik_ros.errors import MissingDependency
from geofik_ros.geometry import READY

pytest.importorskip("mujoco")
import mujoco
from mujoco_arm import trimmed_mjcf


def assert_agrees_with_mujoco(arm, model):
    data, rng = mujoco.MjData(model), np.random.default_rng(0)
    description, names = arm.description, [model.joint(n).name for n in range(model.njnt)]
    for _ in range(5):
        q = rng.uniform(arm.lower, arm.upper)
        others = {name: rng.uniform(0, 0.04) for name in description.other_joints if name in names}
        for name, value in (dict(zip(arm.joint_names, q, strict=True)) | others).items():
            data.joint(name).qpos = value
        mujoco.mj_kinematics(model, data)
        frames = [*map(data.body, range(model.nbody)), *map(data.site, range(model.nsite))]
        for frame in filter(lambda frame: frame.name, frames):
            world, link = (description.link_in_link0(it, q, others) for it in ("world", frame.name))
            in_world = np.linalg.inv(world) @ link
            np.testing.assert_allclose(in_world[:3, 3], frame.xpos, atol=1e-9)
            np.testing.assert_allclose(in_world[:3, :3].ravel(), frame.xmat, atol=1e-9)
        np.testing.assert_allclose(arm.fk(arm.nearest(arm.fk(q), READY)), arm.fk(q), atol=1e-9)


def test_a_simulators_own_model_gives_the_names_limits_and_frames():
    """This one comes without its visual meshes."""
    file = fr3_file("fr3.xml")
    arm, model = Arm.from_urdf(file), mujoco.MjModel.from_xml_string(trimmed_mjcf())
    assert arm.model.name == "fr3" and not arm.description.is_calibrated
    ranges = [model.joint(name).range for name in arm.joint_names]
    np.testing.assert_array_equal(np.transpose([arm.lower, arm.upper]), ranges)
    assert_agrees_with_mujoco(arm, model)


def test_mjcf_with_a_moving_base_offset_joints_and_a_site_as_the_tip():
    cart = (
        '<worldbody><body name="cart" pos="1 2 0" euler="0 0 0.5"><geom size="0.1"/>'
        '<joint name="rail" type="slide" axis="1 1 0" ref="0.2"/>'
        '<joint name="tilt" pos="0.1 0 0.3" axis="0 1 0" ref="0.3"/>'
    )
    xml = trimmed_mjcf().replace("<worldbody>", cart).replace("</worldbody>", "</body></worldbody>")
    seventh = '<joint name="fr3_joint7"'
    xml = xml.replace(seventh, f'<site name="tcp" pos="0 0.02 0.2" quat="1 0 1 0"/>{seventh}')
    arm = Arm.from_urdf(xml, tip="tcp")
    assert arm.description.other_joints == ("rail", "tilt")
    np.testing.assert_allclose(arm.tip_in_flange[:3, 3], [0, 0.02, 0.093], atol=1e-12)
    assert_agrees_with_mujoco(arm, mujoco.MjModel.from_xml_string(xml))


def test_a_scene_that_includes_an_arm_whose_meshes_are_missing(tmp_path):
    missing = '<asset><mesh file="absent.stl"/></asset><worldbody><geom type="mesh" mesh="absent"/>'
    (tmp_path / "arm.xml").write_text(trimmed_mjcf().replace("<worldbody>", missing))
    (tmp_path / "scene.xml").write_text('<mujoco><include file="arm.xml"/></mujoco>')
    assert Arm.from_urdf(tmp_path / "scene.xml").joint_names[0] == "fr3_joint1"
    (tmp_path / "arm.xml").write_text('<mujoco><include file="scene.xml"/></mujoco>')
    with pytest.raises(InvalidInput, match="MuJoCo cannot load"):
        Arm.from_urdf(tmp_path / "scene.xml")


@pytest.mark.parametrize(
    ("xml", "reason"),
    [
        ('<mujoco><worldbody><body childclass="odd"/></worldbody></mujoco>', "MuJoCo cannot"),
        ("<mujoco><worldbody><body><site/></body></worldbody></mujoco>", "no Franka arm"),
    ],
)
def test_other_mjcf_is_refused_with_the_reason(xml, reason):
    with pytest.raises(InvalidInput, match=reason):
        Arm.from_urdf(xml)


@pytest.fixture
def xacro_file(tmp_path):
    pytest.importorskip("xacro")
    robot = '<robot name="cell" xmlns:xacro="http://www.ros.org/wiki/xacro">'
    arm = robot_xml(arm_xml("$(arg id)_")).replace("1.5707963267948966", "${pi/2}")
    (tmp_path / "arm.xacro").write_text(arm.replace('<robot name="cell">', robot))
    main = f'{robot}<xacro:arg name="id" default="fr3"/><xacro:include filename="arm.xacro"/>'
    (tmp_path / "cell.urdf.xacro").write_text(main + "</robot>")
    return tmp_path / "cell.urdf.xacro"


def test_a_xacro_file_is_expanded_with_its_arguments(xacro_file):
    arm = Arm.from_urdf(xacro_file)
    assert arm.joint_names[0] == "fr3_joint1" and arm.description.origins is None
    result = run_geofik("ik", 0.4, 0, 0.4, "--urdf", xacro_file, "--xacro-arg", "id:=a", "--json")
    assert json.loads(result.out)["tip"] == "a_link8"
    with pytest.raises(InvalidInput, match="xacro cannot expand .*arm.xacro.*id"):
        Arm.from_urdf(xacro_file.with_name("arm.xacro"))
    with pytest.raises(InvalidInput, match="takes no arguments"):
        Arm.from_urdf(robot_xml(arm_xml("")), xacro_args={"id": "a"})


def test_a_missing_library_says_how_to_install_it(xacro_file, monkeypatch):
    for module, source, extra in [("xacro", xacro_file, "xacro"), ("mujoco", "<mujoco/>", "mjcf")]:
        monkeypatch.setitem(sys.modules, module, None)
        with pytest.raises(MissingDependency, match=rf'pip install ".\[{extra}\]"'):
            Arm.from_urdf(source)


def test_the_command_says_which_tip_it_took_and_what_else_there_is(tmp_path):
    file = tmp_path / "arm.urdf"
    file.write_text(calibrated_xml(0, 0.002, 0.2))
    result = run_geofik("fk", *READY, "--urdf", file)
    assert "(calibrated panda, tip panda_link8," in result.out
    assert "tip is panda_link8, as the description has no hand_tcp" in result.err
    assert "--tip takes panda_link7, hand_tcp, hand, flange" in result.err
    assert run_geofik("fk", *READY, "--urdf", file, "--tip", "flange").err == ""
