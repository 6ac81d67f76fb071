"""compute_ik over DDS: seeds, links, frames, collisions and malformed requests."""

import math

import numpy as np
import pytest
from geometry_msgs.msg import Pose, PoseStamped, Quaternion, Transform, Vector3
from moveit_msgs.msg import AttachedCollisionObject, RobotState
from moveit_msgs.msg import MoveItErrorCodes as Codes
from moveit_msgs.srv import GetPositionIK
from numpy.testing import assert_allclose
from ros_harness import connected_publisher, set_parameter, wait_for_log
from sensor_msgs.msg import JointState
from served_arm import BENT, ServedArm, assert_says, named_state, shifted, solution_of
from std_msgs.msg import Header
from trajectory_msgs.msg import JointTrajectory

from geofik_ros import Arm
from geofik_ros.geometry import READY, link_frames
from geofik_ros.motion.collision import SelfCollision
from geofik_ros.pose_file import read_pose_file
from geofik_ros.ros.common.joint_states import by_name
from geofik_ros.ros.common.messages import pose_to_message
from geofik_ros.ros.common.requests import ik_request, robot_state
from geofik_ros.ros.ik_server.replies import SERVICE_QOS

ARM = Arm("fr3")
NAMES = list(ARM.joint_names)
POSE = ARM.fk(BENT + 0.3)
FINGERS = ["fr3_finger_joint1", "fr3_finger_joint2"]
FLAT = np.array([0.0, 0.0, 0.0, -2.0, 0.0, 2.0, math.pi / 4])


@pytest.fixture(scope="module")
def server(module_sandbox):
    """A server that never hears a joint state."""
    return ServedArm.start(module_sandbox, ARM, emergency_q1=0.5)


@pytest.fixture(scope="module")
def listening(module_sandbox):
    served = ServedArm.start(module_sandbox, ARM, "/listening", group_name="left")
    served.move_to(BENT, fr3_finger_joint1=0.03, conveyor=1.5)
    return served


def test_answer_is_nearest_to_the_seed(server):
    for seed in np.random.default_rng(1).uniform(ARM.lower, ARM.upper, (20, 7)):
        assert_allclose(solution_of(server.ik(POSE, seed)), ARM.nearest(POSE, seed), atol=1e-6)


def test_reply_has_the_arm_first_and_then_every_other_joint(server):
    state = named_state(
        ["other_arm", FINGERS[1], *NAMES[::-1]], [0.7, 0.02, *BENT[::-1]], is_diff=True
    )
    reply = server.ik(ARM.fk(BENT), robot_state=state)
    assert reply.solution.joint_state.name == [*NAMES, *FINGERS, "other_arm"]
    assert_allclose(reply.solution.joint_state.position, [*BENT, 0.0, 0.02, 0.7], atol=1e-8)
    assert reply.solution.joint_state.header.frame_id == "base"
    assert not reply.solution.is_diff


@pytest.mark.parametrize("is_diff", [False, True])
def test_empty_and_partial_states_lie_over_the_current_one(listening, is_diff):
    reply = listening.ik(POSE, robot_state=RobotState(is_diff=is_diff))
    assert_allclose(solution_of(reply), ARM.nearest(POSE, BENT), atol=1e-6)
    others = by_name(reply.solution.joint_state.name, reply.solution.joint_state.position)
    assert (others[FINGERS[0]], others["conveyor"]) == (0.03, 1.5)

    reply = listening.ik(POSE, robot_state=named_state([NAMES[0]], [-2.0], is_diff=is_diff))
    assert_allclose(solution_of(reply), ARM.nearest(POSE, [-2.0, *BENT[1:]]), atol=1e-6)


@pytest.mark.parametrize(
    ("positions", "words"), [([0.0], "7 names but 1"), ([math.nan] * 7, "gives nan")]
)
def test_bad_joint_states_are_warned_of_and_not_used(listening, positions, words):
    publisher = connected_publisher(listening.sandbox, JointState, "/listening/joint_states")

    def warned():
        publisher.publish(JointState(name=NAMES, position=positions))
        listening.sandbox.spin(0.1)
        return words in listening.process.log

    listening.sandbox.wait_for(warned, "a warning")
    assert_allclose(solution_of(listening.ik(ARM.fk(BENT), None)), BENT, atol=1e-8)


def test_emergency_q1_serves_when_there_is_no_seed_or_it_is_preferred(server):
    pose = ARM.fk(FLAT)
    assert_allclose(solution_of(server.ik(pose, None))[:3], [0.5, 0.0, -0.5], atol=1e-4)
    assert_allclose(solution_of(server.ik(pose, FLAT)), FLAT, atol=1e-4)
    assert set_parameter(server.sandbox, "/ik_server", "prefer_emergency_values", True).successful
    assert_allclose(solution_of(server.ik(pose, FLAT))[:3], [0.5, 0.0, -0.5], atol=1e-4)
    assert_allclose(solution_of(server.ik(ARM.fk(BENT), BENT)), BENT, atol=1e-8)
    assert set_parameter(server.sandbox, "/ik_server", "prefer_emergency_values", False).successful


def test_emergency_q7_serves_when_the_shoulder_is_on_axis_7(server):
    def miss(q6):
        q = np.array([0.2, 0.4, 0.1, -1.5, 0.0, q6, 0.9])
        frames = link_frames(q)
        return q, np.cross(frames[1, :3, 3] - frames[7, :3, 3], frames[7, :3, 2]) @ frames[6, :3, 2]

    low, high = 2.0, 4.5
    assert miss(low)[1] * miss(high)[1] < 0
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if miss(middle)[1] * miss(low)[1] > 0 else (low, middle)
    q = miss(low)[0]
    assert set_parameter(server.sandbox, "/ik_server", "emergency_q7", 1).successful
    assert solution_of(server.ik(ARM.fk(q), None))[6] == pytest.approx(1.0)
    assert_allclose(solution_of(server.ik(ARM.fk(q), q)), q, atol=1e-4)


@pytest.mark.parametrize("link", ["fr3_link7", "fr3_link8", "fr3_hand", "fr3_hand_tcp"])
def test_any_link_fixed_to_the_flange(server, link):
    pose = ARM.description.link_in_link0(link, BENT)
    assert_allclose(solution_of(server.ik(pose, ik_link_name=link)), BENT, atol=1e-8)


def test_pose_vector_and_its_link_win_over_the_single_fields(server):
    flange = PoseStamped(pose=pose_to_message(link_frames(BENT)[8]))
    vector = {"pose_stamped_vector": [flange], "ik_link_names": ["fr3_link8"]}
    reply = server.ik(POSE, ik_link_name="fr3_hand", **vector)
    assert_allclose(solution_of(reply), BENT, atol=1e-8)


def test_a_frame_on_the_arm_is_where_the_robot_has_it(listening):
    ahead = shifted(np.eye(4), z=0.05)
    q = solution_of(listening.ik(ahead, READY, frame="fr3_hand_tcp"))
    assert_allclose(ARM.fk(q), ARM.fk(BENT) @ ahead, atol=1e-9)


@pytest.mark.parametrize("group", ["fr3_arm", "fr3_manipulator", "left"])
def test_group_names(listening, group):
    assert listening.ik(POSE, group_name=group).error_code.val == Codes.SUCCESS


def test_a_loose_quaternion_is_normalised(server):
    target = PoseStamped(pose=pose_to_message(ARM.fk(READY)))
    target.pose.orientation = Quaternion(x=0.7, y=0.0, z=0.7, w=0.0)
    rotation = ARM.fk(solution_of(server.ik(POSE, pose_stamped=target)))[:3, :3]
    assert_allclose(rotation, [[0, 0, 1], [0, -1, 0], [1, 0, 0]], atol=1e-9)


def stamped(frame="", **fields):
    return PoseStamped(header=Header(frame_id=frame), pose=Pose(**fields))


REFUSED = {
    "empty group": ({"group_name": ""}, -15, "group '' is none of fr3_arm"),
    "unknown group": ({"group_name": "leg"}, -15, "'leg'"),
    "unknown link": ({"ik_link_name": "nose"}, -31, "'nose'"),
    "link that moves against the flange": ({"ik_link_name": "fr3_link4"}, -31, "'fr3_link4'"),
    "unknown frame": ({"pose_stamped": stamped("moon")}, -21, "'moon'"),
    "NaN": ({"pose_stamped": stamped(orientation=Quaternion(x=math.nan))}, -31, "NaN"),
    "zero quaternion": ({"pose_stamped": stamped(orientation=Quaternion(w=0.0))}, -31, "all zero"),
    "millimetres": ({"pose": shifted(POSE, x=400.0)}, -31, "millimetres"),
    "out of reach": ({"pose": shifted(POSE, z=2.0)}, -31, "reach"),
    "unequal lengths": ({"robot_state": named_state(NAMES, [0.0])}, -17, "7 names but 1"),
    "NaN seed": ({"robot_state": named_state(NAMES[:1], [math.nan])}, -17, "nan for fr3_joint1"),
    "joint twice": ({"robot_state": named_state(NAMES[:1] * 2, [0.0, 1.0])}, -17, "twice"),
    "another arm": ({"robot_state": named_state(["panda_joint1"], [0.0])}, -17, "panda_joint1"),
    "too many joints": ({"robot_state": named_state(["j"] * 1001, [])}, 99999, "limit is 1000"),
    "two poses, no links": ({"pose_stamped_vector": [stamped()] * 2}, -18, "2 poses for 0"),
    "two tips": (
        {"pose_stamped_vector": [stamped()] * 2, "ik_link_names": ["fr3_hand", "fr3_link8"]},
        -31,
        "2 poses for 2",
    ),
}


@pytest.mark.parametrize(("fields", "code", "words"), REFUSED.values(), ids=REFUSED)
def test_a_refusal_has_its_code_and_reason_and_the_node_serves_on(server, fields, code, words):
    reply = server.ik(**{"pose": POSE, **fields})
    assert_says(reply, code, words)
    assert not reply.solution.joint_state.name
    assert_allclose(ARM.fk(solution_of(server.ik(POSE))), POSE, atol=1e-9)


def test_a_failure_is_logged(server):
    server.ik(POSE, group_name="tail")
    wait_for_log(server.sandbox, server.process, "compute_ik: group 'tail'")


def test_what_is_not_enforced_is_said_aloud(server):
    state = robot_state(ARM, BENT)
    state.attached_collision_objects = [AttachedCollisionObject(link_name="fr3_hand")]
    assert_says(server.ik(POSE, robot_state=state, avoid_collisions=True), 1, "attached objects")
    state.multi_dof_joint_state.transforms = [Transform(translation=Vector3(x=1.0))]
    assert_says(server.ik(POSE, robot_state=state), 1, "multi_dof_joint_state")
    wait_for_log(server.sandbox, server.process, "multi_dof_joint_state")


def test_avoid_collisions_moves_along_the_self_motion_or_says_what_collides(server):
    collides = SelfCollision(ARM)
    random = np.random.default_rng(2).uniform(ARM.lower, ARM.upper, (1000, 7))
    codes = set()
    for q in random[collides(random)][:30]:
        pose = ARM.fk(q)
        assert_allclose(solution_of(server.ik(pose, q)), q, atol=1e-6)
        reply = server.ik(pose, q, avoid_collisions=True)
        codes.add(reply.error_code.val)
        if collides(ARM.candidates(pose, q)).all():
            assert_says(reply, Codes.NO_IK_SOLUTION, "collide")
        else:
            assert not collides(solution_of(reply))
            assert_allclose(ARM.fk(solution_of(reply)), pose, atol=1e-9)
    assert codes == {Codes.SUCCESS, Codes.NO_IK_SOLUTION}


def test_floor(server):
    low = shifted(ARM.fk(READY), x=0.2, z=-0.6)
    assert server.ik(low, avoid_collisions=True).error_code.val == Codes.SUCCESS
    assert set_parameter(server.sandbox, "/ik_server", "check_floor", True).successful
    assert_says(server.ik(low, avoid_collisions=True), Codes.NO_IK_SOLUTION, "floor")
    assert set_parameter(server.sandbox, "/ik_server", "check_floor", False).successful


def test_solutions_topic_lists_every_candidate_with_the_answer_first(listening):
    sandbox = listening.sandbox
    received = sandbox.record(JointTrajectory, "/listening/ik_server/solutions")
    sandbox.wait_for(lambda: listening.ik(POSE) and received, "the candidates")
    q = np.array([point.positions for point in received[0].points])
    assert received[0].joint_names == NAMES
    assert len(q) == len(ARM.candidates(POSE, BENT))
    assert_allclose(q[0], solution_of(listening.ik(POSE)))
    assert np.abs(ARM.fk(q) - POSE).max() < 1e-9
    listening.ik(shifted(POSE, z=2.0))
    sandbox.wait_for(lambda: not received[-1].points, "an empty list after a failure")


def test_a_burst_of_calls_is_answered_in_full(server):
    goals = np.random.default_rng(3).uniform(ARM.lower, ARM.upper, (100, 7))
    client = server.sandbox.node.create_client(
        GetPositionIK, "/compute_ik", qos_profile=SERVICE_QOS
    )
    server.sandbox.wait_for(client.service_is_ready, "the service")
    futures = [client.call_async(ik_request(ARM, ARM.fk(q), q)) for q in goals]
    server.sandbox.wait_for(lambda: all(future.done() for future in futures), "every reply")
    assert_allclose([solution_of(future.result()) for future in futures], goals, atol=1e-6)


def test_every_iklink_pose_is_solved(module_sandbox, shared_data):
    arm = Arm("panda", tip="hand")
    server = ServedArm.start(module_sandbox, arm, "/panda", robot_type="panda", tip="hand")
    poses = read_pose_file(shared_data / "iklink_panda_path.csv").poses
    assert len(poses) == 767
    q = READY
    for pose in poses:
        q = solution_of(server.ik(pose, q))
        assert_allclose(arm.fk(q), pose, atol=1e-9)
        assert ((arm.lower <= q) & (q <= arm.upper)).all()
