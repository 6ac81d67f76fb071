"""Descriptions: read from URDFs, held against Pinocchio, and refused when they are no Franka's."""

import pickle
import re
import subprocess
import sys

import numpy as np
import pytest
from urdf_samples import arm_xml, joint_xml, robot_xml

from geofik_ros import InvalidInput
from geofik_ros.description import stock_description
from geofik_ros.geometry import READY, TIPS
from geofik_ros.models import MODELS
from geofik_ros.urdf import read_urdf

FR3 = robot_xml(arm_xml("fr3_"))
TWO_ARMS = robot_xml(
    joint_xml("left_mount", "table", "left_fr3_link0", xyz="0 0.5 0"),
    joint_xml("right_mount", "table", "right_panda_link0", xyz="0 -0.5 0"),
    arm_xml("left_fr3_"),
    arm_xml("right_panda_", "panda"),
)


def with_tags(xml, tags):
    return xml.replace("<limit", tags + "<limit")


def test_names_and_limits_come_from_the_urdf():
    description = read_urdf(FR3.replace('upper="2.7437"', 'upper="1.5"'))
    assert description.joint_names == tuple(f"fr3_joint{n}" for n in range(1, 8))
    assert (description.root_link, description.base_link) == ("fr3_link0", "fr3_link0")
    assert description.default_tip == "fr3_link8"
    np.testing.assert_array_equal(description.lower, MODELS["fr3"].lower)
    np.testing.assert_array_equal(description.upper, [1.5, *MODELS["fr3"].upper[1:]])


def test_soft_and_hard_limits_are_intersected():
    soft = '<safety_controller soft_lower_limit="-2" soft_upper_limit="2.8"/>'
    description = read_urdf(with_tags(FR3, soft))
    np.testing.assert_array_equal(description.lower, np.maximum(MODELS["fr3"].lower, -2))
    np.testing.assert_array_equal(description.upper, np.minimum(MODELS["fr3"].upper, 2.8))


def test_absent_soft_limits_are_not_zeros():
    description = read_urdf(with_tags(FR3, '<safety_controller k_position="100" k_velocity="40"/>'))
    np.testing.assert_array_equal(description.lower, MODELS["fr3"].lower)
    np.testing.assert_array_equal(description.upper, MODELS["fr3"].upper)


def test_moveit_panda_keeps_its_q4_limit_above_zero_but_not_its_excess_speed(shared_data):
    model = read_urdf(shared_data / "panda_moveit.urdf").model
    assert (model.name, model.upper[3], model.upper[0]) == ("panda", 0.0175, 2.8973)
    np.testing.assert_array_equal(model.velocity, MODELS["panda"].velocity)


def test_a_lower_speed_limit_is_kept():
    model = read_urdf(FR3.replace('velocity="4.18"', 'velocity="1"')).model
    assert model.velocity.tolist() == [2.62, 2.62, 2.62, 2.62, 5.26, 1, 5.26]


def test_position_based_speed_tags_give_the_envelope():
    tag = '<position_based_velocity_limits velocity_offset="0.5" deceleration_limit="8"/>'
    model = read_urdf(with_tags(FR3, tag)).model
    np.testing.assert_allclose(model.velocity_bounds(model.upper - 0.25)[1], 2 - 0.5 - 0.001)


@pytest.mark.parametrize(("name", "limits"), [("fr3", "fr3v2"), ("fr3v2", "fr3"), ("fr3", "fr3")])
def test_without_speed_tags_the_envelope_suits_the_limits(name, limits):
    assert (
        read_urdf(robot_xml(arm_xml(f"{name}_", limits))).model.envelope is MODELS[limits].envelope
    )


@pytest.mark.parametrize(
    ("stem", "limits", "expected"),
    [
        *((f"{name}_", name, name) for name in MODELS),
        ("left_fr3v2.1_", "fr3v2", "fr3v2_1"),
        ("transfer_", "fr3", "fr3"),
        ("", "panda", "panda"),
    ],
)
def test_the_model_is_told_by_name_or_else_by_limits(stem, limits, expected):
    assert read_urdf(robot_xml(arm_xml(stem, limits))).model.name == expected


@pytest.mark.parametrize(
    ("choice", "base"),
    [
        ({"prefix": "left"}, "left_fr3_link0"),
        ({"prefix": "right_"}, "right_panda_link0"),
        ({"prefix": "left_fr3"}, "left_fr3_link0"),
        ({"tip": "right_panda_link8"}, "right_panda_link0"),
    ],
)
def test_one_of_two_arms_is_chosen_by_prefix_or_tip(choice, base):
    description = read_urdf(TWO_ARMS, **choice)
    assert (description.root_link, description.base_link) == ("table", base)
    assert len(description.other_joints) == 7
    assert not set(description.other_joints) & set(description.joint_names)


@pytest.mark.parametrize("prefix", [None, "", "middle", "lef"])
def test_an_unclear_choice_of_arm_lists_the_arms(prefix):
    with pytest.raises(InvalidInput, match="left_fr3_joint1, right_panda_joint1"):
        read_urdf(TWO_ARMS, prefix=prefix)


def test_a_description_may_leave_out_link8():
    hand = joint_xml("to_hand", "link7", "hand", xyz="0 0 0.107", rpy=f"0 0 {-np.pi / 4}")
    description = read_urdf(robot_xml(arm_xml("", flange=False), hand))
    assert description.default_tip == "hand"
    np.testing.assert_allclose(description.tip_in_flange("hand"), TIPS["hand"], atol=1e-15)


@pytest.mark.parametrize(
    ("link", "reason"),
    [("fr3_link6", "not rigid"), ("fr3_leftfinger", "not rigid"), ("tool", "no link")],
)
def test_a_tip_must_be_rigid_to_the_flange(link, reason):
    with pytest.raises(InvalidInput, match=f"{reason}.*fr3_hand_tcp"):
        stock_description("fr3").tip_in_flange(link)


def test_links_beyond_a_floating_joint_are_unknown():
    floating = joint_xml("free", "world", "fr3_link0", kind="floating")
    description = read_urdf(robot_xml(floating, arm_xml("fr3_")))
    with pytest.raises(InvalidInput, match="no link 'world'"):
        description.link_in_link0("world", READY)


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("0.384", "0.41", "differs.*'fr3_joint5' is at xyz -0.0825 0.41 0.*-0.0825 0.384 0.*20 mm"),
        ("-1.5707963267948966", "-1.5", "'fr3_joint2' is turned 4.06° from a Franka's.*by 3°"),
        ('name="cell"', 'name="cell" version="2.0"', "version '2.0', not 1.0, 1.1, 1.2"),
        ('0.107" rpy', '0.107" quat_xyzw="0 0 0 1" rpy', "'fr3_joint8' has both rpy and quat"),
        ('0.107" rpy="0 0 0"', '0.107" quat_xyzw="0 0 0 0"', "quat_xyzw of length 0"),
        ('axis xyz="0 0 1"', 'axis xyz="0 1 0"', "no Franka.*axis 0 1 0"),
        ('axis xyz="0 0 1"', 'axis xyz="0 0 0"', "zero axis"),
        ('joint7" type="revolute"', 'joint7" type="continuous"', "'fr3_joint7' is continuous"),
        ('joint7" type="revolute"', 'joint7" type="fixed"', "no Franka.*seven moving joints"),
        ('type="fixed"', 'type="weld"', "type 'weld'"),
        ("0.333", "0,333", "'fr3_joint1'.*0,333.*decimal points"),
        ("0.333", "nan", "3 finite numbers"),
        ("0.333", "${height}", "xacro"),
        ('lower="0.5445"', "", "'fr3_joint6' needs a <limit>"),
        ('lower="0.5445"', 'lower="5"', "'fr3_joint6' leave no range"),
        ('upper="4.5169"', 'upper="258"', "degrees"),
        ("<limit", '<position_based_velocity_limits velocity_offset="1"/><limit', "deceleration"),
        ('"fr3_joint3"', '"fr3_joint2"', "two joints named"),
        ('<child link="fr3_link8"', '<child link="fr3_link1"', "child of two joints"),
        ('<parent link="fr3_link7"', '<parent link="elsewhere"', "one root link"),
        ('<parent link="fr3_link7"', '<parent link="fr3_link8"', "loop"),
        ('<parent link="fr3_link7"/>', "", "needs a name, a <parent link>"),
        ("</robot>", "", "not well-formed XML.*line"),
        ("</robot>", '<x:if xmlns:x="http://www.ros.org/wiki/xacro"/></robot>', "xacro"),
    ],
)
def test_a_faulty_urdf_is_refused_with_the_reason(old, new, reason):
    with pytest.raises(InvalidInput, match=reason):
        read_urdf(FR3.replace(old, new))


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("", "empty"),
        ("no/such.urdf", "cannot read.*no/such.urdf"),
        ("<sdf/>", "root element is <sdf>"),
        ('<robot><group name="arm"/></robot>', "SRDF"),
        (None, "path or as XML"),
    ],
)
def test_what_is_no_urdf_is_refused(source, reason):
    with pytest.raises(InvalidInput, match=reason):
        read_urdf(source)


@pytest.mark.parametrize(("typed", "is_stock"), [("1.5708", False), ("1.57079632679", True)])
def test_a_quarter_turn_is_taken_as_it_is_typed(typed, is_stock):
    description = read_urdf(re.sub(r"1\.5707\d+", typed, FR3))
    assert (description.origins is None) == is_stock != description.is_calibrated


def test_urdf_1_1_has_quaternions_and_1_2_more_limits():
    turn = f'quat_xyzw="0 0 {-np.sin(np.pi / 8)} {np.cos(np.pi / 8)}"'
    hand = joint_xml("to_hand", "fr3_link8", "hand").replace('rpy="0 0 0"', turn)
    xml = robot_xml(arm_xml("fr3_"), hand).replace('name="cell"', 'name="cell" version="1.2"')
    xml = xml.replace("<limit", '<limit acceleration="4" deceleration="3" jerk="9e9"', 1)
    description = read_urdf(xml.replace("<limit lower", '<limit jerk="100" lower', 1))
    np.testing.assert_allclose(description.tip_in_flange("hand"), TIPS["hand"], atol=1e-15)
    stock, model = MODELS["fr3"], description.model
    assert model.acceleration.tolist() == [3, *stock.acceleration[1:]]
    assert model.jerk.tolist() == [stock.jerk[0], 100, *stock.jerk[2:]]


def test_what_is_endless_huge_or_deep_is_refused():
    chain = [joint_xml(f"j{n}", f"l{n}", f"l{n + 1}") for n in range(201)]
    bush = [joint_xml(f"j{n}", "root", f"l{n}") for n in range(10_001)]
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(10))
    for source, reason in [
        ("/dev/zero", "limit of 16 MiB"),
        ("<robot>" + "<a>" * 100_000, "limit of 200 deep"),
        (robot_xml(*chain), "limit of 200 joints in a row"),
        (robot_xml(*bush), "limit of 10,000 joints"),
        (f'<!DOCTYPE robot [<!ENTITY e0 "x">{entities}]><robot name="&e10;"/>', "amplification"),
    ]:
        with pytest.raises(InvalidInput, match=reason):
            read_urdf(source)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_files_in_any_marked_encoding_are_read(tmp_path, encoding):
    path = tmp_path / "bras.urdf"
    declaration = '<?xml version="1.0" encoding="utf-8"?>'
    path.write_text(declaration + robot_xml(arm_xml("côté_")), encoding=encoding)
    for source in (path, str(path), path.read_bytes()):
        assert read_urdf(source).base_link == "côté_link0"


def test_pasted_text_may_start_with_blank_lines():
    assert read_urdf('\n  <?xml version="1.0"?>' + FR3).base_link == "fr3_link0"


def test_the_stock_description_is_franka_descriptions(shared_data):
    stock, real = stock_description("fr3"), read_urdf(shared_data / "fr3_hand.urdf")
    for field in ("joint_names", "root_link", "base_link", "default_tip", "other_joints"):
        assert getattr(stock, field) == getattr(real, field)
    for link in [*stock.links, *stock.moving_links]:
        poses = [d.link_in_link0(link, READY, {"fr3_finger_joint1": 0.03}) for d in (stock, real)]
        np.testing.assert_allclose(*poses, atol=1e-12)


@pytest.mark.parametrize("prefix", ["left", "left_"])
def test_stock_names_take_a_prefix(prefix):
    assert stock_description("panda", prefix).joint_names[0] == "left_panda_joint1"


def test_a_description_pickles():
    copy = pickle.loads(pickle.dumps(read_urdf(TWO_ARMS, prefix="left")))
    assert copy.link_in_link0("right_panda_link0", READY)[:3, 3].tolist() == [0, -1, 0]


def test_importing_the_package_loads_no_xml_parser():
    check = "import sys, geofik_ros; sys.exit('xml.etree.ElementTree' in sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)
