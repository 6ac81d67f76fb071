"""compute_cartesian_path over DDS."""

import math

import numpy as np
import pytest
from geometry_msgs.msg import Pose, Quaternion
from moveit_msgs.srv import GetCartesianPath
from numpy.testing import assert_allclose
from ros_harness import assert_stops_quietly, set_parameter
from served_arm import (
    BENT,
    ServedArm,
    assert_says,
    joint_constraints,
    points_of,
    region,
    shifted,
    solution_of,
)
from shape_msgs.msg import SolidPrimitive

from geofik_ros import Arm
from geofik_ros.geometry import READY, link_frames
from geofik_ros.motion.collision import SelfCollision
from geofik_ros.motion.path import plan_prefix
from geofik_ros.ros.common.messages import to_seconds
from geofik_ros.ros.common.requests import path_request
from geofik_ros.ros.ik_server.cartesian_path import LONGEST_STEP
from geofik_ros.ros.ik_server.straight_line import interpolate

ARM = Arm("fr3")
START = ARM.fk(BENT)
GOAL = shifted(START, x=0.1, y=-0.3, z=-0.1)

needs_speed_fields = pytest.mark.skipif(
    not hasattr(GetCartesianPath.Request, "max_cartesian_speed"),
    reason="this distribution's request has no speed fields",
)


@pytest.fixture(scope="module")
def server(module_sandbox):
    return ServedArm.start(module_sandbox, ARM)


def times_of(reply):
    return np.array([to_seconds(p.time_from_start) for p in reply.solution.joint_trajectory.points])


def assert_on_line(q, first, last, arm=ARM):
    """Every point is within 1 mm of the line, and the path runs from end to end."""
    offsets, line = arm.fk(q)[:, :3, 3] - first[:3, 3], last[:3, 3] - first[:3, 3]
    assert np.linalg.norm(np.cross(offsets, line), axis=1).max() < 1e-3 * np.linalg.norm(line)
    assert_allclose(arm.fk(q[[0, -1]]), [first, last], atol=1e-8)


def test_a_line_is_followed_from_rest_to_rest_within_the_limits(server):
    reply = server.path([GOAL])
    q, times = points_of(reply), times_of(reply)
    assert reply.fraction == 1.0
    assert_allclose(q[0], BENT)
    assert_on_line(q, START, GOAL)
    assert times[0] == 0
    assert 0 < np.diff(times).min() <= np.diff(times).max() < 0.1 + 1e-8
    assert (np.abs(np.diff(q, axis=0)) <= ARM.model.velocity * np.diff(times)[:, None]).all()
    assert (np.abs(points_of(reply, "accelerations")) <= ARM.model.acceleration + 1e-6).all()
    assert_allclose(points_of(reply, "velocities")[[0, -1]], 0, atol=1e-9)
    trajectory = reply.solution.joint_trajectory
    assert (trajectory.header.frame_id, trajectory.joint_names) == ("base", list(ARM.joint_names))
    assert_allclose(reply.start_state.joint_state.position, [*BENT, 0, 0])


def test_a_turn_takes_the_short_way(server):
    turn = np.eye(4)
    turn[:2, :2] = [[math.cos(1.5), -math.sin(1.5)], [math.sin(1.5), math.cos(1.5)]]
    poses = ARM.fk(points_of(server.path([START @ turn], max_step=1.0)))
    relative = np.linalg.inv(START) @ poses
    angles = np.arctan2(relative[:, 1, 0], relative[:, 0, 0])
    assert (np.diff(angles) > 0).all()
    assert_allclose(relative[-1], turn, atol=1e-8)
    assert np.abs(relative[:, :3, 3]).max() < 1e-3


def test_a_line_through_the_flat_shoulder_has_no_jump(server):
    goal = shifted(ARM.fk(READY), x=0.35, z=-0.2)
    reply = server.path([goal], READY)
    assert reply.fraction == 1.0
    assert np.abs(points_of(reply)[:, [0, 2]]).max() < 0.05


def test_the_tip_waits_while_the_elbow_swings_round(module_sandbox):
    panda = Arm("panda", tip="flange")
    server = ServedArm.start(module_sandbox, panda, "/panda", robot_type="panda", tip="flange")
    start = np.array([-2.82, -1.19, -1.19, -0.97, 1.2, 2.55, 1.55])
    goal = shifted(panda.fk(start), -0.08, -0.17, -0.16)
    poses, _ = interpolate(np.array([panda.fk(start), goal]), LONGEST_STEP, 1000)
    assert plan_prefix(panda, poses, start, max_step=0.1).failure
    reply = server.path([goal], start)
    assert reply.fraction == 1.0
    assert_on_line(points_of(reply), panda.fk(start), goal, panda)


def test_waypoints_in_the_link_s_own_frame_are_each_relative_to_the_last(server):
    step = shifted(np.eye(4), z=0.05)
    reply = server.path([step, step], frame="fr3_link8", link_name="fr3_link8")
    assert_allclose(ARM.fk(points_of(reply)[-1]), START @ step @ step, atol=1e-8)


def test_a_partial_path_succeeds_with_an_honest_fraction(server):
    near = shifted(START, z=0.01)
    reply = server.path([near, shifted(near, x=2.0)])
    assert_says(reply, 1, "the path ends at fraction")
    assert 0.5 < reply.fraction < 0.75
    reached = shifted(near, x=2.0 * (2 * reply.fraction - 1))
    assert_allclose(ARM.fk(points_of(reply)[-1]), reached, atol=1e-8)


def test_no_waypoints_is_a_success_with_no_path(server):
    reply = server.path([])
    assert (len(points_of(reply)), reply.fraction) == (0, 0.0)


def test_a_waypoint_at_the_start_is_a_whole_path(server):
    reply = server.path([START])
    assert reply.fraction == 1.0
    assert np.abs(points_of(reply) - BENT).max() < 1e-6


def test_a_measured_start_just_past_a_limit_is_accepted(server):
    start = np.array([*BENT[:6], ARM.upper[6] + 1e-3])
    reply = server.path([shifted(ARM.fk(start), z=0.05)], start)
    assert reply.fraction == 1.0
    assert_allclose(points_of(reply)[0], start)


def test_avoid_collisions_stops_short_of_the_base(server):
    into_base = [shifted(ARM.fk(READY), z=-0.45), shifted(ARM.fk(READY), x=-0.25, z=-0.45)]
    blind = server.path(into_base, READY)
    careful = server.path(into_base, READY, avoid_collisions=True)
    assert 0 < careful.fraction < blind.fraction
    assert SelfCollision(ARM)(points_of(blind)).any()
    assert not SelfCollision(ARM)(points_of(careful)).any()


@pytest.mark.parametrize("tolerance", [0.0, 0.02])
def test_joint_constraints_hold_along_the_path(server, tolerance):
    assert np.ptp(points_of(server.path([GOAL]))[:, 2]) > 0.05
    reply = server.path([GOAL], path_constraints=joint_constraints(tolerance, fr3_joint3=BENT[2]))
    assert_on_line(points_of(reply), START, GOAL)
    assert np.abs(points_of(reply)[:, 2] - BENT[2]).max() <= tolerance + 1e-3


def test_a_locked_swivel_holds_along_the_path(server):
    reply = server.path([GOAL], path_constraints=joint_constraints(swivel=ARM.swivel(BENT)))
    assert reply.fraction == 1.0
    assert_allclose(ARM.swivel(points_of(reply)), ARM.swivel(BENT), atol=1e-3)


def test_a_lock_away_from_the_start_is_no_excuse_for_a_jump(server):
    reply = server.path([GOAL], path_constraints=joint_constraints(fr3_joint7=BENT[6] + 0.5))
    assert_says(reply, 1, "jump")
    assert reply.fraction == 0.0
    assert_allclose(points_of(reply), [BENT])


def test_a_position_constraint_ends_the_path_at_its_edge(server):
    ball = region("fr3_hand_tcp", START[:3, 3], SolidPrimitive.SPHERE, [0.1])
    reply = server.path([shifted(START, z=-0.2)], path_constraints=ball)
    assert_says(reply, 1, "path_constraints")
    assert 0.47 < reply.fraction <= 0.5


def test_jump_thresholds_are_enforced_or_said_aloud(server):
    assert server.path([GOAL], revolute_jump_threshold=1e-4).fraction == 0.0
    assert_says(server.path([GOAL], jump_threshold=2.0), 1, "jump_threshold is not used")


@needs_speed_fields
def test_scaling_factors(server):
    slow = server.path([GOAL], max_velocity_scaling_factor=0.1)
    assert 0.09 < np.abs(points_of(slow, "velocities") / ARM.model.velocity).max() <= 0.1 + 1e-6
    gentle = server.path([GOAL], max_acceleration_scaling_factor=0.05)
    used = np.abs(points_of(gentle, "accelerations") / ARM.model.acceleration).max()
    assert 0.025 < used <= 0.05 + 1e-6
    wild = server.path([GOAL], max_velocity_scaling_factor=7.0)
    assert_says(wild, 1, "so 1 is used")
    assert_allclose(times_of(wild), times_of(server.path([GOAL])))


@needs_speed_fields
def test_cartesian_speed_limit(server):
    reply = server.path([GOAL], max_cartesian_speed=0.05, cartesian_speed_limited_link="fr3_link5")
    wrist = link_frames(points_of(reply))[:, 5, :3, 3]
    speeds = np.linalg.norm(np.diff(wrist, axis=0), axis=1) / np.diff(times_of(reply))
    assert 0.045 < speeds.max() < 0.05 * 1.001
    assert np.diff(times_of(reply)).max() < 0.1 + 1e-8


@needs_speed_fields
def test_a_crawl_is_refused_before_it_fills_the_memory(server):
    for field in ("velocity_scaling_factor", "acceleration_scaling_factor", "cartesian_speed"):
        assert_says(server.path([GOAL], **{f"max_{field}": 1e-12}), 99999, "50000 points")


REFUSED = {
    "unknown group": ({"group_name": "leg"}, -15, "'leg'"),
    "unknown link": ({"link_name": "nose"}, -18, "'nose'"),
    "unknown frame": ({"frame": "moon"}, -21, "'moon'"),
    "zero step": ({"max_step": 0.0}, 99999, "max_step"),
    "NaN step": ({"max_step": math.nan}, 99999, "max_step"),
    "bad waypoint": (
        {"waypoints": [Pose(), Pose(orientation=Quaternion(w=0.0))]},
        99999,
        "waypoint 1",
    ),
    "no start": ({"start": None}, -17, "joint_states"),
    "start outside the limits": ({"start": np.zeros(7)}, -17, "outside its limits"),
    "too many waypoints": ({"waypoints": [Pose()] * 2001}, 99999, "max_waypoints"),
    "too many steps": ({"max_step": 1e-12}, 99999, "max_path_points"),
}


@pytest.mark.parametrize(("fields", "code", "words"), REFUSED.values(), ids=REFUSED)
def test_a_refusal_has_its_code_and_reason_and_no_path(server, fields, code, words):
    reply = server.path([GOAL], **fields)
    assert_says(reply, code, words)
    assert (reply.fraction, reply.solution.joint_trajectory.points) == (0.0, [])


def test_a_long_path_holds_up_no_other_service_and_no_exit(sandbox):
    server = ServedArm.start(sandbox, ARM)
    assert server.path([GOAL]).fraction == 1.0
    solution_of(server.ik(GOAL))
    long_path = path_request(ARM, [GOAL, START] * 70, BENT)
    first, second = (server.path_client.call_async(long_path) for _ in range(2))
    for _ in range(3):  # With one thread, at most one could slip in before the path.
        solution_of(server.ik(GOAL))
    assert not first.done()
    sandbox.wait_for(first.done, "the long path")
    assert first.result().fraction == 1.0 and not second.done()
    assert_stops_quietly(server.process)


def test_a_path_that_takes_too_long_times_out(sandbox):
    server = ServedArm.start(sandbox, ARM, path_timeout=0.01)
    assert_says(server.path([GOAL, START] * 70), -6, "longer than path_timeout (0.01 s)")
    assert set_parameter(sandbox, "/ik_server", "path_timeout", 30).successful
    assert server.path([GOAL]).fraction == 1.0
