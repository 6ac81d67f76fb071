"""ik_server and pose_tracker among obstacles from topics and from a file, with no move_group."""

import math

import numpy as np
import pytest
from geometry_msgs.msg import Point
from moveit_msgs.msg import AttachedCollisionObject, CollisionObject, PlanningScene
from obstacle_course import ACROSS, ELBOW_BALL
from packaged_descriptions import mounted_fr3_xml
from ros_harness import (
    assert_stops_quietly,
    connected_publisher,
    publish_description,
    set_parameter,
    wait_for_log,
)
from scene_messages import removal, solid, tell
from sensor_msgs.msg import JointState
from served_arm import ServedArm, assert_says, named_state, points_of, solution_of
from shape_msgs.msg import Mesh, MeshTriangle
from tracker_harness import stream_to, wait_for_state
from tracking import HOME, moved, ramp

from geofik_ros import Arm
from geofik_ros.geometry import READY
from geofik_ros.motion import Scene
from geofik_ros.ros.demo.replay import Replay

ARM = Arm("fr3")
ASIDE = moved(HOME, y=ACROSS)
LAMP = solid("lamp", ELBOW_BALL[1], ELBOW_BALL[0])
WITH_LAMP = Scene(ARM)
WITH_LAMP.add_sphere("lamp", *ELBOW_BALL)


@pytest.fixture(scope="module")
def running(module_sandbox):
    server = ServedArm.start(module_sandbox, ARM)
    yield server
    assert_stops_quietly(server.process)


@pytest.fixture
def server(running):
    scene = PlanningScene()
    scene.world.collision_objects = [LAMP, solid("stray", (2, 2, 2), 0.1)]
    send(running, "planning_scene", scene, "objects in the scene: 2")
    send(running, "collision_object", removal("stray"), "objects in the scene: 1")
    return running


def send(server, topic, message, logged="objects in the scene"):
    tell(server.sandbox, server.process, topic, message, logged)


def avoiding(server, pose, **fields):
    return server.ik(pose, READY, avoid_collisions=True, **fields)


def test_compute_ik_dodges_an_object_only_if_asked(server):
    assert WITH_LAMP(solution_of(server.ik(ASIDE, READY)))
    expected = ARM.nearest(ASIDE, READY, collides=WITH_LAMP)
    np.testing.assert_allclose(solution_of(avoiding(server, ASIDE)), expected, atol=1e-6)
    send(server, "collision_object", removal())
    assert WITH_LAMP(solution_of(avoiding(server, ASIDE)))


def test_a_cartesian_path_swings_the_elbow_or_ends_before_the_obstacle(server):
    assert WITH_LAMP(points_of(server.path([ASIDE], READY))).any()
    reply = server.path([ASIDE], READY, avoid_collisions=True)
    assert reply.fraction == 1 and not WITH_LAMP(points_of(reply)).any()
    send(server, "collision_object", solid("shelf", ASIDE[:3, 3], 0.2, 0.1, 0.02))
    reply = server.path([ASIDE], READY, avoid_collisions=True)
    assert_says(reply, 1, "fingers and shelf")
    assert 0.5 < reply.fraction < 0.7


def test_the_fingers_are_where_the_request_has_them(server):
    send(server, "collision_object", solid("cube", HOME[:3, 3], 0.04, 0.04, 0.04))
    assert_says(avoiding(server, HOME), -31, "fingers and cube")  # at every opening
    for position, code in ((0.04, 1), (0.015, -31)):
        state = named_state([*ARM.joint_names, "fr3_finger_joint1"], [*READY, position])
        assert avoiding(server, HOME, robot_state=state).error_code.val == code


def test_a_held_object_counts_from_the_topic_and_from_a_request(server):
    lower = moved(HOME, z=-0.2)
    send(server, "collision_object", solid("table", (0.4, 0, 0.1), 0.3, 0.3, 0.02))
    held = AttachedCollisionObject(
        link_name="fr3_hand", object=solid("load", (0, 0, 0.15), 0.05, frame="fr3_hand_tcp")
    )
    state = named_state(ARM.joint_names, READY.tolist(), attached_collision_objects=[held])
    assert_says(avoiding(server, lower, robot_state=state), -31, "load and table")
    solution_of(avoiding(server, lower))
    send(server, "attached_collision_object", held)
    assert_says(avoiding(server, lower), -31, "load and table")


def broken_mesh():
    mesh = Mesh(vertices=[Point()] * 3, triangles=[MeshTriangle(vertex_indices=[0, 1, 7])])
    return CollisionObject(id="lamp", meshes=[mesh])


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (solid("lamp", (math.nan, 0, 0), 0.1), "NaN"),
        (solid("lamp", (0, 0, 0), -0.1), "radius must be"),
        (solid("lamp", (0, 0, 0), 0.1, frame="moon"), "'moon'"),
        (broken_mesh(), "vertices are numbered"),
        (CollisionObject(id="lamp", operation=b"\x09"), "operation"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_object_is_refused_aloud_and_the_scene_stays(server, message, cause):
    scene = PlanningScene()
    scene.world.collision_objects = [solid("other", (1, 1, 1), 0.1), message]
    send(server, "planning_scene", scene, cause)
    send(server, "collision_object", message, cause)
    reply = avoiding(server, ASIDE)
    assert_says(reply, 1, "a refused collision_object")
    assert not WITH_LAMP(solution_of(reply))


def test_a_burst_of_objects_arrives_whole(server):
    publisher = connected_publisher(server.sandbox, CollisionObject, "collision_object", 200)
    for index in range(150):
        publisher.publish(solid(str(index), (2, 0, index), 0.1))
    wait_for_log(server.sandbox, server.process, "objects in the scene: 151")


def scene_file(folder, centre=ELBOW_BALL[1]):
    primitive = f"{{type: sphere, dimensions: [{ELBOW_BALL[0]}]}}"
    text = f"{{id: lamp, pose: {{position: {list(centre)}}}, primitives: [{primitive}]}}"
    (folder / "scene.yaml").write_text(f"collision_objects: [{text}]")
    return str(folder / "scene.yaml")


def test_a_file_follows_the_description_and_outlasts_a_parameter(sandbox, tmp_path):
    arm = Arm.from_urdf(mounted_fr3_xml())
    link0_in_root = np.linalg.inv(arm.description.link_in_link0(arm.description.root_link, READY))
    centre = (link0_in_root @ arm.fk(READY))[:3, 3].tolist()
    server = ServedArm.start(sandbox, arm, scene_file=scene_file(tmp_path, centre))
    publish_description(sandbox, mounted_fr3_xml())
    wait_for_log(sandbox, server.process, "using robot_description")
    (tmp_path / "scene.yaml").unlink()
    assert set_parameter(sandbox, "ik_server", "scene_margin", 0.002).successful
    assert_says(avoiding(server, arm.fk(READY)), -31, "link7 and lamp")


@pytest.mark.parametrize("node", ["ik_server", "pose_tracker"])
def test_a_node_does_not_start_without_its_scene(sandbox, node):
    process = sandbox.start_node(node, {"scene_file": "nowhere.yaml"})
    assert process.wait(timeout=60) != 0
    assert "parameter scene_file" in process.log and "Traceback" not in process.log


@pytest.mark.usefixtures("quiet_machine")
@pytest.mark.parametrize("controller", ["tracking_controller", ""], ids=["tracking", "trajectory"])
def test_the_tracker_dodges_stops_short_and_goes_on(sandbox, tmp_path, controller):
    link = {"tracking_controller": controller}
    arm = sandbox.start_node("sim_arm", link)
    tracker = sandbox.start_node("pose_tracker", link | {"scene_file": scene_file(tmp_path)})
    replay, seen = Replay(sandbox, ARM), []
    sandbox.node.create_subscription(
        JointState, "joint_states", lambda it: seen.append(it.position[:7]), 100
    )
    wait_for_state(sandbox, replay, "waiting", timeout=60)
    stream_to(sandbox, replay, lambda time: moved(HOME, y=ACROSS * ramp(time, 3)), 3)
    wait_for_state(sandbox, replay, "reached", ASIDE)
    assert len(seen) > 50 and not WITH_LAMP(seen).any()

    below = moved(ASIDE, z=-0.2)
    cube = solid("cube", below[:3, 3], 0.03, 0.03, 0.03)
    tell(sandbox, tracker, "collision_object", cube, "objects in the scene: 2")
    assert "fingers and cube" in wait_for_state(sandbox, replay, "collision", below)
    opened = JointState(name=["fr3_finger_joint1", "fr3_finger_joint2"], position=[0.04, 0.04])
    connected_publisher(sandbox, JointState, "franka_gripper/joint_states").publish(opened)
    wait_for_state(sandbox, replay, "reached")
    assert np.abs(ARM.fk(replay.q) - below).max() < 2e-3
    assert replay.statuses["pose_tracker"]["scene_objects"] == "2"
    assert_stops_quietly(tracker)
    assert "reflex" not in arm.log
