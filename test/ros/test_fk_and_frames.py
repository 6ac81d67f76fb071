"""compute_fk, and where all three services get their frames: the description, then TF."""

import numpy as np
import pytest
from geometry_msgs.msg import TransformStamped
from numpy.testing import assert_allclose
from packaged_descriptions import fr3_file, mounted_fr3_xml
from ros_harness import publish_description, wait_for_log
from served_arm import (
    BENT,
    ServedArm,
    assert_says,
    named_state,
    poses_of,
    shifted,
    solution_of,
)
from urdf_samples import calibrated_xml

from geofik_ros import Arm
from geofik_ros.geometry import READY, link_frames
from geofik_ros.ros.common.messages import pose_from_message, to_seconds

ARM = Arm("fr3")
TOOL = """<link name="probe"/><joint name="probe_joint" type="fixed"><parent link="fr3_hand"/>
<child link="probe"/><origin xyz="0 0.02 0.2"/></joint></robot>"""


@pytest.fixture(scope="module")
def server(module_sandbox):
    return ServedArm.start(module_sandbox, ARM)


def test_every_link_in_the_order_asked(server):
    links = ["fr3_hand_tcp", *(f"fr3_link{index}" for index in range(9))]
    asked_at = server.sandbox.node.get_clock().now().to_msg()
    reply = server.fk(links)
    assert (reply.error_code.val, reply.fk_link_names) == (1, links)
    assert_allclose(poses_of(reply), [ARM.fk(BENT), *link_frames(BENT)], atol=1e-12)
    assert {stamped.header.frame_id for stamped in reply.pose_stamped} == {"base"}
    assert to_seconds(reply.pose_stamped[0].header.stamp) >= to_seconds(asked_at)


def test_a_finger_in_the_frame_of_the_hand(server):
    state = named_state([*ARM.joint_names, "fr3_finger_joint1"], [*BENT, 0.03])
    reply = server.fk(["fr3_leftfinger"], frame="fr3_hand", robot_state=state)
    assert reply.pose_stamped[0].header.frame_id == "fr3_hand"
    assert_allclose(poses_of(reply)[0][:3, 3], [0, 0.03, 0.0584], atol=1e-12)


def test_known_links_come_back_beside_an_unknown_one(server):
    reply = server.fk(["nose", "fr3_link8"])
    assert_says(reply, -18, "'nose'")
    assert reply.fk_link_names == ["fr3_link8"]
    assert_allclose(poses_of(reply), link_frames(BENT)[8:], atol=1e-12)


def test_refusals(server):
    assert_says(server.fk([]), -18, "empty")
    reply = server.fk(["fr3_link8"], frame="moon")
    assert_says(reply, -21, "'moon'")
    assert [stamped.header.frame_id for stamped in reply.pose_stamped] == ["base"]
    assert_says(server.fk(["fr3_link8"], [0.0]), -17, "7 names but 1")
    assert_says(server.fk(["fr3_link8"] * 1001), 99999, "limit is 1000")


def test_a_guessed_state_is_said_aloud(server):
    reply = server.fk(["fr3_hand_tcp"], None)
    assert_says(reply, 1, "ready pose")
    assert_allclose(poses_of(reply)[0], ARM.fk(READY), atol=1e-12)


def test_a_description_brings_names_and_mount_unless_it_is_bad(module_sandbox):
    urdf = mounted_fr3_xml()
    arm = Arm.from_urdf(urdf)
    server = ServedArm.start(module_sandbox, arm, "/mounted")
    publish_description(module_sandbox, urdf, "/mounted/robot_description")
    wait_for_log(module_sandbox, server.process, "using robot_description: left_fr3_joint1")
    publish_description(module_sandbox, "<robot name='none'/>", "/mounted/robot_description")
    wait_for_log(module_sandbox, server.process, "robot_description is not used")

    flange_in_root = poses_of(server.fk(["left_fr3_link8"]))[0]
    assert not np.allclose(flange_in_root, arm.fk(BENT), atol=0.01)
    for frame, pose in [("", flange_in_root), ("left_fr3_link0", arm.fk(BENT))]:
        reply = server.ik(pose, frame=frame)
        assert reply.solution.joint_state.name == list(arm.joint_names)
        assert_allclose(solution_of(reply), BENT, atol=1e-8)


def test_a_tip_that_only_the_description_has(module_sandbox):
    urdf = fr3_file().read_text().replace("</robot>", TOOL)
    publish_description(module_sandbox, urdf, "/tool/robot_description")
    server = ServedArm.start(module_sandbox, ARM, "/tool", tip="probe", wait_for_description=True)
    probe = Arm("fr3", tip="hand").fk(BENT) @ shifted(np.eye(4), y=0.02, z=0.2)
    assert_allclose(solution_of(server.ik(probe)), BENT, atol=1e-8)


@pytest.mark.parametrize("anchor", ["fr3_link0", "base"])
def test_tf_frames(module_sandbox, anchor):
    tf2_ros = pytest.importorskip("tf2_ros", reason="tf2_ros is not installed")
    namespace, table = f"/tf_{anchor}", f"table_of_{anchor}"
    server = ServedArm.start(module_sandbox, ARM, namespace)
    arm_on_table = TransformStamped(child_frame_id=anchor)
    arm_on_table.header.frame_id = table
    arm_on_table.transform.translation.x = 1.0
    arm_on_table.transform.rotation.z, arm_on_table.transform.rotation.w = 1.0, 0.0
    tf2_ros.StaticTransformBroadcaster(module_sandbox.node).sendTransform(arm_on_table)
    tip_on_table = shifted(np.diag([-1.0, -1, 1, 1]), x=1.0) @ ARM.fk(BENT)

    module_sandbox.wait_for(lambda: server.fk(["base"], frame=table).error_code.val == 1, "TF")
    assert_allclose(poses_of(server.fk(["fr3_hand_tcp"], frame=table))[0], tip_on_table, atol=1e-9)
    assert_allclose(solution_of(server.ik(tip_on_table, frame=table)), BENT, atol=1e-8)
    assert server.path([shifted(tip_on_table, z=0.05)], frame=table).fraction == 1.0


def test_the_services_serve_a_calibrated_arm(module_sandbox):
    urdf = calibrated_xml(0, 0.01, 1.0)
    arm = Arm.from_urdf(urdf)
    publish_description(module_sandbox, urdf, "/calibrated/robot_description")
    server = ServedArm.start(module_sandbox, arm, "/calibrated", wait_for_description=True)
    assert "which is calibrated" in server.process.log
    assert "tip auto is panda_link8, out of panda_link7, panda_link8" in server.process.log
    pose = arm.fk(BENT + 0.2)
    [placed] = server.fk(["panda_link8"], BENT + 0.2).pose_stamped
    np.testing.assert_allclose(pose_from_message(placed.pose), pose, atol=1e-9)
    solved = server.ik(pose).solution.joint_state.position[:7]
    path = server.path([pose])
    assert path.fraction == 1.0
    for q in (solved, path.solution.joint_trajectory.points[-1].positions):
        np.testing.assert_allclose(arm.fk(q), pose, atol=1e-9)
