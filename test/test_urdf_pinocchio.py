"""Frames, Jacobians and limits from URDFs, held against Pinocchio's reading of the same files."""

import numpy as np
import pytest
from packaged_descriptions import fr3_file, panda_file
from urdf_samples import arm_xml, calibrated_xml, edited_xml, joint_xml, motion_xml, robot_xml

from geofik_ros import Arm

pin = pytest.importorskip("pinocchio")

# An arm on a tilted rail with a skew tool and a geared finger, and a second arm beside it
WORKCELL = robot_xml(
    joint_xml("rail", "floor", "cart", "prismatic", "1 0 0", "0.1 0.2 0.3", motion_xml("3 4 0")),
    joint_xml("swing", "cart", "plate", "revolute", "0 0 0.2", "0 0.4 0", motion_xml("0 -1 0")),
    joint_xml("mount", "plate", "a_link0", xyz="0.1 0.2 0.3", rpy="3 -0.5 1"),
    arm_xml("a_"),
    joint_xml("tool_joint", "a_link8", "tool", xyz="0.02 -0.05 0.2", rpy="0.3 -0.9 2"),
    joint_xml("camera_joint", "a_link7", "camera", xyz="0.06 0 0.05", rpy="0 1 0"),
    joint_xml("jaw_joint", "tool", "jaw", "revolute", "0 0.01 0.1", "1 0 0", motion_xml("1 0 0")),
    joint_xml("pad_joint", "jaw", "pad", xyz="0 0 0.03"),
    joint_xml(
        "geared_joint",
        "tool",
        "geared",
        "prismatic",
        inner=motion_xml() + '<mimic joint="jaw_joint" multiplier="-0.5" offset="0.1"/>',
    ),
    joint_xml("second_mount", "floor", "b_link0", xyz="0 -1 0"),
    arm_xml("b_", "panda"),
)
MIMICS = {"geared_joint": ("jaw_joint", -0.5, 0.1)} | {
    f"{name}_finger_joint2": (f"{name}_finger_joint1", 1, 0) for name in ("fr3", "panda")
}
DEFAULT_TIPS = {
    "fr3_hand.urdf": "fr3_hand_tcp",
    "fr3_left_mounted.urdf": "left_fr3_link8",
    "panda_moveit.urdf": "panda_link8",
    "fr3.urdf": "fr3_hand_tcp",
    "panda.urdf": "panda_hand_tcp",
    "panda_collision.urdf": "panda_hand_tcp",
    "workcell": "a_link8",
    **{f"calibrated/panda_{number}.urdf": "panda_hand_tcp" for number in (2, 4, 6)},
    "far from stock": "panda_link8",
    "mount and plate": "panda_link8",
}
MADE_UP = {
    "far from stock": calibrated_xml(0, 0.015, 2),
    "mount and plate": edited_xml((0.1, 0.2, 0.6, 0.3, 2, 1), "0.125"),
}


@pytest.fixture(params=DEFAULT_TIPS)
def robot(request):
    """Our arm, Pinocchio's model, and the name of the description."""
    name, prefix = request.param, None
    if name == "workcell":
        xml, prefix = WORKCELL, "a"
    elif name in MADE_UP:
        xml = MADE_UP[name]
    elif name in ("panda.urdf", "panda_collision.urdf"):
        xml = panda_file(name).read_text()
    elif name == "fr3.urdf":
        xml = fr3_file().read_text()
    else:
        xml = (request.getfixturevalue("shared_data") / name).read_text()
    return Arm.from_urdf(xml, prefix=prefix), pin.buildModelFromXML(xml), name


def random_states(arm, model):
    """Yield the arm's angles, every joint's position by name, and Pinocchio's state for them."""
    rng = np.random.default_rng(2)
    data = model.createData()
    for _ in range(20):
        drawn = rng.uniform(model.lowerPositionLimit, model.upperPositionLimit)
        positions = dict(zip(model.names[1:], drawn, strict=True))
        for follower, (leader, multiplier, offset) in MIMICS.items():
            if follower in positions:
                positions[follower] = multiplier * positions[leader] + offset
        pin.computeJointJacobians(model, data, np.array(list(positions.values())))
        pin.updateFramePlacements(model, data)
        yield np.array([positions[name] for name in arm.joint_names]), positions, data


def test_every_link_is_where_pinocchio_puts_it(robot):
    arm, model, _ = robot
    links = [frame.name for frame in model.frames if frame.type == pin.FrameType.BODY]
    for q, positions, data in random_states(arm, model):
        link0 = data.oMf[model.getBodyId(arm.description.base_link)]
        for link in links:
            expected = link0.actInv(data.oMf[model.getBodyId(link)]).homogeneous
            found = arm.description.link_in_link0(link, q, positions)
            np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9, err_msg=link)


def test_fk_and_jacobian_agree_for_every_tip(robot):
    described, model, name = robot
    assert described.tip_link == DEFAULT_TIPS[name]
    tips = [link for link, mount in described.description.links.items() if mount.parent >= 7]
    columns = [model.joints[model.getJointId(joint)].idx_v for joint in described.joint_names]
    for tip in tips:
        arm = described.replace(tip=tip)
        frame = model.getBodyId(tip)
        for q, _, data in random_states(arm, model):
            link0 = data.oMf[model.getBodyId(arm.description.base_link)]
            pose = link0.actInv(data.oMf[frame]).homogeneous
            np.testing.assert_allclose(arm.fk(q), pose, rtol=0, atol=1e-9, err_msg=tip)
            in_root = pin.getFrameJacobian(model, data, frame, pin.LOCAL_WORLD_ALIGNED)[:, columns]
            jacobian = np.kron(np.eye(2), link0.rotation.T) @ in_root
            np.testing.assert_allclose(arm.jacobian(q), jacobian, rtol=0, atol=1e-9, err_msg=tip)


def test_limits_are_the_hard_ones_or_a_little_inside(robot):
    arm, model, _ = robot
    columns = [model.joints[model.getJointId(joint)].idx_q for joint in arm.joint_names]
    margins = np.array(
        [
            arm.lower - model.lowerPositionLimit[columns],
            model.upperPositionLimit[columns] - arm.upper,
        ]
    )
    assert np.all((margins >= 0) & (margins < 0.07))
