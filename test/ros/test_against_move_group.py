"""ik_server beside a real move_group: the same replies, the listed differences, and its scene."""

import math

import numpy as np
import pytest
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import PoseStamped
from kdl_move_group import AVAILABLE, start_both
from moveit_msgs import srv  # Without MoveIt it lacks ApplyPlanningScene.
from moveit_msgs.msg import AttachedCollisionObject, CollisionObject, RobotState
from numpy.testing import assert_allclose
from ros_harness import call_once, wait_for_log
from served_arm import (
    BENT,
    ServedArm,
    assert_says,
    joint_constraints,
    named_state,
    points_of,
    poses_of,
    region,
    shifted,
    solution_of,
)
from shape_msgs.msg import SolidPrimitive
from std_msgs.msg import Header

from geofik_ros import Arm
from geofik_ros.geometry import link_frames
from geofik_ros.ros.common.messages import pose_to_message
from geofik_ros.ros.common.requests import robot_state
from geofik_ros.ros.common.sandbox import Sandbox

pytestmark = pytest.mark.skipif(not AVAILABLE, reason="move_group or its Panda is not installed")

ARM = Arm("panda", tip="flange")
POSE = ARM.fk(BENT)
NEAR, FAR = shifted(POSE, x=0.05, z=-0.1), shifted(POSE, z=2.0)
LINK0 = "panda_link0"


@pytest.fixture(scope="module")
def servers(installed, tmp_path_factory):
    with Sandbox() as sandbox:
        both = start_both(sandbox, tmp_path_factory.mktemp("move_group"))
        for server in both:
            server.move_to(BENT)
        yield both


def stamped(pose):
    return PoseStamped(header=Header(frame_id=LINK0), pose=pose_to_message(pose))


def state_shape(state):
    joints = state.joint_state
    return joints.name, len(joints.position), state.is_diff, state.attached_collision_objects


IK = {
    "whole state": {},
    "empty state": {"robot_state": RobotState()},
    "partial state": {"robot_state": named_state(["panda_joint1"], [0.1])},
    "empty frame": {"frame": ""},
    "attached link": {"ik_link_name": "panda_hand"},
    "avoid collisions": {"avoid_collisions": True},
    "pose vector": {"pose": FAR, "pose_stamped_vector": [stamped(NEAR)]},
    "wide joint constraint": {"constraints": joint_constraints(2.0, panda_joint1=0.0)},
    "wide position constraint": {
        "constraints": region("panda_link4", [0, 0, 0], dimensions=[1.0], frame=LINK0)
    },
    "unmet joint constraint": {"constraints": joint_constraints(0.01, panda_joint4=-0.2)},
    "unmet position constraint": {"constraints": region("panda_link4", [2, 0, 0], frame=LINK0)},
    "empty group": {"group_name": ""},
    "unknown group": {"group_name": "leg"},
    "unknown link": {"ik_link_name": "nose"},
    "link that moves against the flange": {"ik_link_name": "panda_link4"},
    "unknown frame": {"frame": "moon"},
    "out of reach": {"pose": FAR},
    "NaN": {"pose": shifted(POSE, x=math.nan)},
    "two poses, no links": {"pose_stamped_vector": [stamped(NEAR)] * 2},
}


@pytest.mark.parametrize("fields", IK.values(), ids=IK)
def test_compute_ik_has_the_same_code_and_shape(servers, fields):
    theirs, ours = (server.ik(**{"pose": NEAR, **fields}) for server in servers)
    assert ours.error_code.val == theirs.error_code.val
    assert state_shape(ours.solution) == state_shape(theirs.solution)
    if ours.error_code.val == 1:
        assert_allclose(ARM.fk(solution_of(ours)), ARM.fk(solution_of(theirs)), atol=1e-4)


FK = {
    "every link": {"links": [f"panda_link{n}" for n in range(9)] + ["panda_hand"]},
    "fingers": {
        "links": ["panda_leftfinger", "panda_rightfinger"],
        "robot_state": named_state(["panda_finger_joint1"], [0.03]),
    },
    "empty state": {"links": ["panda_hand"], "q": None},
    "no links": {"links": []},
    "one unknown link": {"links": ["nose", "panda_hand"]},
    "unknown frame": {"links": ["panda_hand"], "frame": "moon"},
}


@pytest.mark.parametrize("fields", FK.values(), ids=FK)
def test_compute_fk_has_the_same_code_and_poses(servers, fields):
    theirs, ours = (server.fk(**{"frame": LINK0, **fields}) for server in servers)
    assert ours.error_code.val == theirs.error_code.val
    assert ours.fk_link_names == theirs.fk_link_names
    assert_allclose(poses_of(ours), poses_of(theirs), atol=1e-9)


PATHS = {
    "two lines": {"poses": [NEAR, shifted(NEAR, y=-0.1)]},
    "empty state": {"start": None},
    "attached link": {
        "poses": [ARM.fk(BENT + 0.1)],
        "link_name": "panda_hand",
    },
    "relative": {
        "poses": [shifted(np.eye(4), z=0.03)] * 2,
        "frame": "panda_link8",
        "link_name": "panda_link8",
    },
    "partial": {"poses": [NEAR, FAR]},
    "no waypoints": {"poses": []},
    "zero step": {"max_step": 0.0},
    "unknown group": {"group_name": "leg"},
    "unknown frame": {"frame": "moon"},
}


@pytest.mark.parametrize("fields", PATHS.values(), ids=PATHS)
def test_compute_cartesian_path_has_the_same_code_and_shape(servers, fields):
    theirs, ours = (server.path(**{"poses": [NEAR], **fields}) for server in servers)
    assert ours.error_code.val == theirs.error_code.val
    assert ours.fraction == pytest.approx(theirs.fraction, abs=0.03)
    assert state_shape(ours.start_state) == state_shape(theirs.start_state)
    names = [reply.solution.joint_trajectory.joint_names for reply in (theirs, ours)]
    assert names[0] == names[1]
    if theirs.fraction == 1.0:
        ends = [ARM.fk(points_of(reply)[[0, -1]]) for reply in (theirs, ours)]
        assert_allclose(*ends, atol=1e-3)


ZERO_QUATERNION = stamped(shifted(np.eye(4), x=0.4, z=0.8))
ZERO_QUATERNION.pose.orientation.w = 0.0
DIFFERENCES = {
    "unequal lengths": ({"robot_state": named_state(["panda_joint1"], [])}, 1, -17),
    "constraint on an unknown joint": ({"constraints": joint_constraints(0.1, knee=0)}, 1, -16),
    "zero quaternion": ({"pose_stamped": ZERO_QUATERNION, "timeout": Duration(sec=30)}, 1, -31),
}


@pytest.mark.parametrize(("fields", "theirs", "ours"), DIFFERENCES.values(), ids=DIFFERENCES)
def test_deliberate_differences(servers, fields, theirs, ours):
    assert [server.ik(NEAR, **fields).error_code.val for server in servers] == [theirs, ours]


def ball(name, frame, centre, radius):
    return CollisionObject(
        id=name,
        header=Header(frame_id=frame),
        pose=pose_to_message(shifted(np.eye(4), *centre)),
        primitives=[SolidPrimitive(type=SolidPrimitive.SPHERE, dimensions=[radius])],
        primitive_poses=[pose_to_message(np.eye(4))],
    )


def place_obstacle(server, centre, radius):
    """Put the scene's one obstacle there."""
    request = srv.ApplyPlanningScene.Request()
    request.scene.is_diff = request.scene.robot_state.is_diff = True
    request.scene.world.collision_objects = [ball("obstacle", LINK0, centre, radius)]
    reply = call_once(server.sandbox, srv.ApplyPlanningScene, "/apply_planning_scene", request)
    assert reply.success


def is_valid(server, q):
    request = srv.GetStateValidity.Request(robot_state=robot_state(server.arm, q))
    return call_once(server.sandbox, srv.GetStateValidity, "/check_state_validity", request).valid


def test_the_planning_scene_is_avoided(servers):
    ours = servers[1]
    elbow = link_frames(BENT)[4, :3, 3]
    place_obstacle(ours, elbow, 0.02)
    assert_allclose(solution_of(ours.ik(POSE)), BENT, atol=1e-8)
    q = solution_of(ours.ik(POSE, avoid_collisions=True))
    assert_allclose(ARM.fk(q), POSE, atol=1e-9)
    assert [is_valid(ours, BENT), is_valid(ours, q)] == [False, True]

    place_obstacle(ours, POSE[:3, 3], 0.05)
    assert_says(ours.ik(POSE, avoid_collisions=True), -31, "obstacle")

    goal = shifted(POSE, z=-0.3)
    place_obstacle(ours, goal[:3, 3], 0.05)
    fractions = [server.path([goal], avoid_collisions=True).fraction for server in servers]
    assert 0.2 < fractions[1] < 0.8
    assert fractions[1] == pytest.approx(fractions[0], abs=0.05)

    place_obstacle(ours, shifted(POSE, z=-0.4)[:3, 3], 0.05)
    state = robot_state(ours.arm, BENT)
    assert ours.ik(POSE, robot_state=state, avoid_collisions=True).error_code.val == 1
    load = ball("load", LINK0, shifted(POSE, z=-0.35)[:3, 3], 0.05)
    state.attached_collision_objects = [
        AttachedCollisionObject(link_name="panda_hand", object=load)
    ]
    assert_says(ours.ik(POSE, robot_state=state, avoid_collisions=True), -31, "load")
    place_obstacle(ours, [5.0, 0.0, 0.0], 0.01)


def test_move_groups_own_scene_can_be_followed_without_asking_it(servers):
    theirs, sandbox = servers[0], servers[0].sandbox
    remap = ["-r", "planning_scene:=/monitored_planning_scene"]
    process = sandbox.start_node(
        "ik_server", {"robot_type": "panda", "tip": "flange"}, "/own", remap
    )
    ours = ServedArm(sandbox, theirs.arm, "/own", process)
    sandbox.wait_for(lambda: sandbox.node.count_subscribers("/monitored_planning_scene"), "it")
    sandbox.spin(3)  # for its TF and its subscription to be matched

    place_obstacle(ours, link_frames(BENT)[4, :3, 3], 0.02)
    wait_for_log(sandbox, process, "objects in the scene: 1, held: 0")
    q = solution_of(ours.ik(POSE, avoid_collisions=True))
    assert [is_valid(ours, BENT), is_valid(ours, q)] == [False, True]

    place_obstacle(ours, (POSE @ [0, 0, 0.3, 1])[:3], 0.02)
    request = srv.ApplyPlanningScene.Request()
    request.scene.is_diff = request.scene.robot_state.is_diff = True
    pick = AttachedCollisionObject(link_name="panda_hand", object=CollisionObject(id="obstacle"))
    request.scene.robot_state.attached_collision_objects = [pick]
    assert call_once(sandbox, srv.ApplyPlanningScene, "/apply_planning_scene", request).success
    wait_for_log(sandbox, process, "objects in the scene: 1, held: 1")
    assert "is not used" not in process.log
