"""A real move_group, started by our launch file, solving through the plugin."""

import json
import re
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped
from moveit_harness import find_robot
from moveit_msgs import msg, srv
from sensor_msgs.msg import JointState
from shape_msgs.msg import SolidPrimitive
from workspace import package_prefix

from geofik_ros import Arm
from geofik_ros.geometry import READY, link_frames
from geofik_ros.ros.common.messages import pose_to_message
from geofik_ros.ros.common.sandbox import Sandbox

pytestmark = pytest.mark.skipif(
    not package_prefix("moveit_ros_move_group"), reason="move_group is not installed"
)

LAUNCH = ["ros2", "launch", "geofik_ros", "move_group.launch.py", "standalone:=true"]
SUCCESS = msg.MoveItErrorCodes.SUCCESS
GOAL = np.array([0.3, -0.4, 0.2, -2.0, 0.3, 1.8, 0.6])


def without_capsules(urdf, folder):
    """A copy without the FR3's `_sc` shapes, which overlap the arm and which its SRDF ignores."""
    tree = ElementTree.parse(urdf)
    for link in tree.iter("link"):
        if link.get("name").endswith("_sc"):
            link[:] = []
    # Later releases of franka_description keep the same meshes in another folder.
    prefix = package_prefix("franka_description")
    if prefix and (prefix / "share/franka_description/meshes/robots").is_dir():
        for mesh in tree.iter("mesh"):
            mesh.set("filename", mesh.get("filename").replace("/robot_arms/", "/robots/"))
    tree.write(folder / urdf.name)
    return folder / urdf.name


@pytest.fixture(scope="module", params=["panda", "fr3"])
def moveit(request, installed, tmp_path_factory):
    robot = find_robot(request.param)
    if not (robot and package_prefix(robot.mesh_package)):
        pytest.skip(f"there is no description of the {request.param} with its meshes")
    urdf = without_capsules(robot.urdf, tmp_path_factory.mktemp("description"))
    with Sandbox() as sandbox:
        arguments = {"robot_type": robot.name, "urdf_file": urdf, "srdf_file": robot.srdf}
        process = sandbox.start(LAUNCH + [f"{name}:={value}" for name, value in arguments.items()])
        sandbox.wait_for(lambda: "You can start planning now" in process.log, "move_group", 180)
        moveit = SimpleNamespace(
            sandbox=sandbox,
            call=lambda kind, name, sent: sandbox.call(sandbox.client(kind, name), sent),
            arm=Arm.from_urdf(robot.urdf, tip=f"{robot.name}_link8"),
            group=f"{robot.name}_arm",
            # The Panda's base floats in `world`, where it starts at the origin.
            frame="world" if robot.name == "panda" else "fr3_link0",
        )
        sandbox.wait_for(lambda: compute_ik(moveit, moveit.arm.fk(GOAL))[0] == SUCCESS, "TF")
        yield moveit


def state(arm, q):
    joints = JointState(name=list(arm.joint_names), position=list(map(float, q)))
    return msg.RobotState(joint_state=joints, is_diff=True)


def stamped(moveit, pose):
    message = PoseStamped(pose=pose_to_message(pose))
    message.header.frame_id = moveit.frame
    return message


def compute_ik(moveit, pose, **fields):
    request = msg.PositionIKRequest(
        group_name=moveit.group,
        robot_state=state(moveit.arm, READY),
        pose_stamped=stamped(moveit, pose),
        **fields,
    )
    request.timeout.sec = 30
    reply = moveit.call(
        srv.GetPositionIK, "compute_ik", srv.GetPositionIK.Request(ik_request=request)
    )
    return reply.error_code.val, np.array(reply.solution.joint_state.position[:7])


def is_valid(moveit, q):
    request = srv.GetStateValidity.Request(
        robot_state=state(moveit.arm, q), group_name=moveit.group
    )
    return moveit.call(srv.GetStateValidity, "check_state_validity", request).valid


def apply_to_scene(moveit, obstacle):
    request = srv.ApplyPlanningScene.Request()
    request.scene.is_diff = request.scene.robot_state.is_diff = True
    request.scene.world.collision_objects = [obstacle]
    assert moveit.call(srv.ApplyPlanningScene, "apply_planning_scene", request).success


def test_ros2_service_call_gets_the_nearest_solution(moveit):
    pose = np.diag([1.0, -1.0, -1.0, 1.0])
    pose[:3, 3] = 0.4, 0.2, 0.5
    request = {
        "group_name": moveit.group,
        "robot_state": {"joint_state": {"name": moveit.arm.joint_names, "position": list(READY)}},
        "pose_stamped": {
            "header": {"frame_id": moveit.frame},
            "pose": {"position": {"x": 0.4, "y": 0.2, "z": 0.5}, "orientation": {"x": 1, "w": 0}},
        },
    }
    service = ["/compute_ik", "moveit_msgs/srv/GetPositionIK", json.dumps({"ik_request": request})]
    call = moveit.sandbox.start(["ros2", "service", "call", *service])
    assert call.wait() == 0, call.log
    response = call.log.partition("response:")[2]
    assert re.search(r"val=1\b", response), call.log
    q = json.loads(re.search(r"position=(\[.*?\])", response)[1])[:7]
    np.testing.assert_allclose(q, moveit.arm.nearest(pose, READY), atol=1e-6)


def test_an_unreachable_pose_is_refused(moveit):
    pose = moveit.arm.fk(GOAL)
    pose[0, 3] += 1.0
    assert compute_ik(moveit, pose)[0] == msg.MoveItErrorCodes.NO_IK_SOLUTION


def test_the_elbow_goes_round_an_obstacle(moveit):
    pose = moveit.arm.fk(GOAL)
    code, nearest = compute_ik(moveit, pose, avoid_collisions=True)
    assert code == SUCCESS and is_valid(moveit, nearest)

    elbow = stamped(moveit, link_frames(nearest)[4])
    ball = msg.CollisionObject(id="ball", header=elbow.header, primitive_poses=[elbow.pose])
    ball.primitives = [SolidPrimitive(type=SolidPrimitive.SPHERE, dimensions=[0.03])]
    apply_to_scene(moveit, ball)
    try:
        assert not is_valid(moveit, nearest)
        code, q = compute_ik(moveit, pose, avoid_collisions=True)
        assert code == SUCCESS and is_valid(moveit, q)
        np.testing.assert_allclose(moveit.arm.fk(q), pose, atol=1e-8)
    finally:
        apply_to_scene(moveit, msg.CollisionObject(id="ball", operation=msg.CollisionObject.REMOVE))


def test_a_cartesian_path_crosses_the_shoulder_singularity(moveit):
    end = moveit.arm.fk(READY)
    end[:3, 3] += 0.35, 0.0, -0.2
    waypoint = stamped(moveit, end)
    request = srv.GetCartesianPath.Request(
        header=waypoint.header,
        start_state=state(moveit.arm, READY),
        group_name=moveit.group,
        waypoints=[waypoint.pose],
        max_step=0.01,
        avoid_collisions=True,
    )
    reply = moveit.call(srv.GetCartesianPath, "compute_cartesian_path", request)
    assert (reply.error_code.val, reply.fraction) == (SUCCESS, 1.0)
    q = np.array([point.positions for point in reply.solution.joint_trajectory.points])
    np.testing.assert_allclose(moveit.arm.fk(q[-1]), end, atol=1e-6)
    assert q[0, 1] < 0 < q[-1, 1]
    assert np.abs(q[:, [0, 2]]).max() < 1e-4


def test_a_motion_is_planned_to_a_pose(moveit):
    goal = stamped(moveit, moveit.arm.fk(GOAL))
    link = {"header": goal.header, "link_name": moveit.arm.tip_link, "weight": 1.0}
    ball = SolidPrimitive(type=SolidPrimitive.SPHERE, dimensions=[1e-4])
    region = msg.BoundingVolume(primitives=[ball], primitive_poses=[goal.pose])
    tolerances = {f"absolute_{axis}_axis_tolerance": 1e-3 for axis in "xyz"}
    constraints = msg.Constraints(
        position_constraints=[msg.PositionConstraint(constraint_region=region, **link)],
        orientation_constraints=[
            msg.OrientationConstraint(orientation=goal.pose.orientation, **tolerances, **link)
        ],
    )
    request = srv.GetMotionPlan.Request(
        motion_plan_request=msg.MotionPlanRequest(
            group_name=moveit.group,
            start_state=state(moveit.arm, READY),
            goal_constraints=[constraints],
            allowed_planning_time=30.0,
        )
    )
    plan = moveit.call(srv.GetMotionPlan, "plan_kinematic_path", request).motion_plan_response
    assert plan.error_code.val == SUCCESS
    reached = moveit.arm.fk(plan.trajectory.joint_trajectory.points[-1].positions)
    np.testing.assert_allclose(reached, moveit.arm.fk(GOAL), atol=3e-3)


def test_the_launch_file_serves_franka_descriptions_arm_with_a_prefix(installed):
    if not package_prefix("franka_description"):
        pytest.skip("franka_description is not installed")
    with Sandbox() as sandbox:
        sandbox.start([*LAUNCH, "arm_prefix:=left", "namespace:=cell"])
        client = sandbox.client(srv.GetPositionIK, "cell/compute_ik")
        arm = Arm("fr3", tip="hand_tcp", prefix="left")
        request = msg.PositionIKRequest(
            group_name="left_fr3_arm",
            ik_link_name="left_fr3_hand_tcp",
            robot_state=state(arm, READY),
            pose_stamped=PoseStamped(pose=pose_to_message(arm.fk(GOAL))),
        )
        reply = sandbox.call(client, srv.GetPositionIK.Request(ik_request=request))
    q = reply.solution.joint_state.position[:7]
    np.testing.assert_allclose(q, arm.nearest(arm.fk(GOAL), READY), atol=1e-6)
