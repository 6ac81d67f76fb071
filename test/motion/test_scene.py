"""Scene against coal on the arms' meshes, and how it is changed."""

import copy
import pickle

import numpy as np
import pytest
from scipy.spatial import ConvexHull
from tracking import HOME, moved

from geofik_ros import Arm, InvalidInput
from geofik_ros.geometry import READY
from geofik_ros.motion import Scene, SelfCollision
from geofik_ros.motion.collision.obstacles import MAX_ITEMS, MAX_SHAPES
from geofik_ros.poses import pose_from_rpy

coal = pytest.importorskip("coal")
from arm_meshes import FINGER_TRAVEL, ArmMeshes, placed  # noqa: E402

PANDA = Arm("panda")
EYE = np.eye(4)
LOOSEST = 0.012  # m by which a shape reaches beyond the hull of a mesh, or a finger's boxes


def at(x=0.0, y=0.0, z=0.0):
    return moved(EYE, x, y, z)


def surface(vertices, triangles):
    model = coal.BVHModelOBBRSS()
    model.beginModel(0, 0)
    for corners in vertices[triangles]:
        model.addTriangle(*corners)
    model.endModel()
    return model


def add_random(scene, kind, pose, rng):
    """Add an obstacle, and return the same for coal."""
    a, b, c = 10 ** rng.uniform(-2.5, -0.6, 3)
    points = rng.normal(size=(12, 3)) * (a, b, c) / 2
    if kind == "box":
        scene.add_box("it", (a, b, c), pose)
        return [placed(coal.Box(a, b, c), pose)]
    if kind == "cylinder":
        scene.add_cylinder("it", a / 2, b, pose)
        return [placed(coal.Cylinder(a / 2, b), pose)]
    if kind == "sphere":
        scene.add_sphere("it", a / 2, pose[:3, 3])
        return [placed(coal.Sphere(a / 2), pose)]
    if kind == "points":
        scene.add_points("it", points + pose[:3, 3], 0.004)
        return [placed(coal.Sphere(0.004), at(*point)) for point in points + pose[:3, 3]]
    scene.add_mesh("it", points, ConvexHull(points).simplices, pose)
    return [placed(surface(points, ConvexHull(points).simplices), pose)]


@pytest.mark.parametrize("robot", ["panda", "fr3"])
@pytest.mark.parametrize("kind", ["box", "cylinder", "sphere", "points", "mesh"])
def test_no_contact_with_an_obstacle_is_missed_and_none_is_far_off(robot, kind, full):
    arm, meshes, rng = Arm(robot), ArmMeshes(robot, solid=True), np.random.default_rng(0)
    count = 20_000 if full else 500
    q = rng.uniform(arm.lower, arm.upper, (count, 7))
    scene, hits = Scene(arm), 0
    for row in q[~SelfCollision(arm)(q)]:
        scene.finger_opening = opening = rng.uniform(0, 2 * FINGER_TRAVEL)
        near = arm.description.link_frames(row)[rng.integers(1, 9)]
        pose = near @ pose_from_rpy(rng.normal(0, 0.09, 3) + (0, 0, 0.05), rng.uniform(-3, 3, 3))
        obstacles = add_random(scene, kind, pose, rng)
        touching = meshes.hits(row, obstacles, opening / 2) - {"link0"}
        hits += bool(touching)
        assert scene(row) or not touching
        assert (scene.depths(row).max() >= 0) == scene(row)
        if scene(row) and scene.explain(row).endswith("and it") and not touching:
            assert meshes.hits(row, obstacles, opening / 2, LOOSEST)
    assert 0.15 * count < hits < 0.7 * count


@pytest.mark.parametrize("robot", ["panda", "fr3"])
def test_no_self_collision_is_missed_and_fewer_are_made_up_than_by_capsules(robot, full):
    arm = Arm(robot)
    q = np.random.default_rng(0).uniform(arm.lower, arm.upper, (100_000 if full else 4_000, 7))
    touching = ArmMeshes(robot).collides(q, np.full(len(q), 0.03))
    by_hulls, by_capsules = Scene(arm, finger_opening=0.06)(q), SelfCollision(arm)(q)
    assert touching.mean() > 0.01
    assert by_hulls[touching].all() and by_capsules[touching].all()
    assert by_hulls[~touching].sum() < by_capsules[~touching].sum()


@pytest.mark.parametrize("robot", ["panda", "fr3"])
@pytest.mark.parametrize(("told", "opening"), [(0.03, 0.03), (None, 0.0), (None, 0.08)])
def test_every_vertex_of_the_meshes_is_inside(robot, told, opening):
    meshes, scene = ArmMeshes(robot), Scene(Arm(robot), finger_opening=told)
    for body in set(meshes.bodies) if told else ["fingers"]:
        for vertex in meshes.vertices_in_link0(body, READY, opening / 2):
            scene.add_sphere("vertex", 0.0, vertex)
            assert scene(READY) or vertex[2] <= 0.005, body


def test_a_large_cloud_says_what_its_points_say_one_by_one():
    rng = np.random.default_rng(1)
    xyz = np.r_[rng.uniform([0.3, -0.5, 0.3], [0.31, 0.5, 0.5], (3000, 3)), [[900, 0, 0]] * 50]
    cloud, balls = Scene(PANDA, margin=0.003), Scene(PANDA, margin=0.003)
    cloud.add_points("cloud", xyz, 0.002)
    for index, point in enumerate(xyz):
        balls.add_sphere(str(index), 0.002, point)
    q = rng.uniform(PANDA.lower, PANDA.upper, (3000, 7))
    assert cloud(q).sum() > Scene(PANDA, margin=0.003)(q).sum() + 100
    np.testing.assert_array_equal(cloud(q), balls(q))


def test_the_fingers_close_on_what_is_between_them():
    scene = Scene(PANDA)
    scene.add_box("cube", [0.04] * 3, HOME)
    assert scene.explain(READY) is None
    scene.finger_opening = 0.039
    assert scene.explain(READY) == "fingers and cube"
    scene.allow("cube", "fingers")
    assert not scene(READY)
    scene.remove("cube")
    scene.add_box("cube", [0.04] * 3, HOME)
    assert scene(READY)


def test_the_arm_may_stand_on_a_table_but_not_in_a_box():
    scene = Scene(PANDA, margin=0.01)
    scene.add_box("table", [2, 2, 0.1], at(z=-0.05))
    assert not scene(READY)
    assert scene.explain(PANDA.nearest(moved(HOME, x=0.2, z=-0.48), READY)) == "fingers and table"
    scene.add_box("crate", [0.1] * 3, at(y=0.12))
    assert scene.explain(READY) == "link0 and crate"


def test_a_held_object_moves_with_the_hand_and_is_put_down_where_it_is():
    scene, lower = Scene(PANDA, finger_opening=0.02), PANDA.nearest(moved(HOME, z=-0.2), READY)
    scene.add_box("table", [0.3, 0.3, 0.02], at(0.35, 0, HOME[2, 3] - 0.3))
    scene.add_cylinder("rod", 0.015, 0.24, HOME)
    assert scene.explain(READY) == "fingers and rod"
    scene.attach("rod", READY)
    assert not scene(READY)
    assert scene.explain(lower) == "rod and table"
    scene.allow("rod", "table")
    assert not scene(lower)
    scene.detach("rod", lower)
    assert not scene(READY) and scene.explain(lower).endswith("and rod")


def test_without_a_configuration_an_object_is_held_at_its_pose_in_the_tip():
    scene = Scene(PANDA)
    scene.add_sphere("ball", 0.05, [0, 0, 0.3])
    scene.attach("ball")
    scene.add_sphere("probe", 0.001, (HOME @ at(z=0.349))[:3, 3])
    assert scene.explain(READY) == "ball and probe"
    scene.add_sphere("probe", 0.001, (HOME @ at(z=0.352))[:3, 3])
    assert not scene(READY)
    at_the_base = PANDA.nearest(
        pose_from_rpy([0.33, 0, 0.25], [0, -np.pi / 2, 0]), READY, free="roll"
    )
    assert scene.explain(at_the_base) in ("link0 and ball", "link1 and ball", "link2 and ball")


def test_depth_grows_all_the_way_into_an_obstacle():
    scene = Scene(PANDA)
    scene.add_box("table", [0.3, 0.3, 0.4], at(0.35, 0, HOME[2, 3] - 0.22))
    lowered = np.linspace(0.02, 0.1, 17)
    q = PANDA.nearest_batch([moved(HOME, z=-z) for z in lowered], READY)
    np.testing.assert_allclose(np.diff(scene.depths(q).max(axis=1)), 0.005, atol=1e-5)


def test_a_pickle_and_a_copy_are_whole_and_apart():
    scene = Scene(Arm("fr3"), 0.0, finger_opening=0.01)
    scene.add_points("cloud", [[0.4, 0, 0.3], [0.3, 0.3, 0.5]], 0.1)
    q = np.random.default_rng(0).uniform(PANDA.lower, PANDA.upper, (500, 7))
    before = scene(q)
    for twin in (pickle.loads(pickle.dumps(scene)), copy.copy(scene), copy.deepcopy(scene)):
        np.testing.assert_array_equal(twin(q), before)
        twin.remove("cloud")
        assert twin(q).sum() < before.sum() == scene(q).sum()


def test_an_empty_cloud_is_no_obstacle():
    scene = Scene(PANDA)
    scene.add_points("cloud", np.empty((0, 3)), 0.01)
    assert scene.names == ["cloud"] and not scene(READY)
    scene.attach("cloud")
    assert not scene(READY)


TRIANGLE = np.eye(3)
BAD_CALLS = {
    "size must be 3": lambda s: s.add_box("a", [1, 1], EYE),
    "size must be from 0": lambda s: s.add_box("a", [1, -1, 1], EYE),
    "size is nan": lambda s: s.add_box("a", [1, np.nan, 1], EYE),
    "4x4": lambda s: s.add_box("a", [1, 1, 1], [0, 0, 0]),
    "not orthonormal": lambda s: s.add_box("a", [1, 1, 1], np.diag([2, 2, 2, 1])),
    "millimetres": lambda s: s.add_cylinder("a", 0.1, 0.1, at(x=5000)),
    "object 'a': radius": lambda s: s.add_sphere("a", -1, [0, 0, 0]),
    "centre must be x, y and z": lambda s: s.add_sphere("a", 1, EYE),
    r"xyz\[1\] .* leave such points out": lambda s: s.add_points("a", [[0] * 3, [np.nan] * 3], 0.1),
    r"shape \(n, 3\)": lambda s: s.add_points("a", np.zeros((3, 9)), 0.1),
    "rows; the limit": lambda s: s.add_points("a", np.broadcast_to(0.0, (10**10, 3)), 0.1),
    r"triangles\[0\]": lambda s: s.add_mesh("a", TRIANGLE, [[0, 1, 3]]),
    "from 0 to 2": lambda s: s.add_mesh("a", TRIANGLE, [[0, 1, -1]]),
    "vertices and triangles": lambda s: s.add_mesh("a", TRIANGLE),
    "cannot read the mesh": lambda s: s.add_mesh("a", "nowhere.stl"),
    "text as its name": lambda s: s.add_sphere(3, 1, [0, 0, 0]),
    "no object 'b'; it has 'a'": lambda s: s.remove("b"),
    "no object": lambda s: s.attach("b"),
    "not held": lambda s: s.detach("a", READY),
    "'thumb' is no object": lambda s: s.allow("a", "hand", "thumb"),
    "finger_opening": lambda s: setattr(s, "finger_opening", 80),
}


@pytest.mark.parametrize("cause", BAD_CALLS)
def test_a_bad_call_is_refused_and_the_scene_stays(cause):
    scene = Scene(PANDA)
    scene.add_sphere("a", 0.1, HOME[:3, 3])
    revision = scene.revision
    with pytest.raises(InvalidInput, match=cause):
        BAD_CALLS[cause](scene)
    assert (scene.names, scene.revision) == (["a"], revision)
    assert scene.explain(READY) == "fingers and a"


def test_a_scene_past_its_size_is_refused():
    scene, half = Scene(PANDA), np.full((MAX_ITEMS // 2 + 1, 3), 5.0)
    scene.add_points("first", half, 0.01)
    scene.add_points("first", half, 0.02)
    with pytest.raises(InvalidInput, match="2,000,002 points and triangles; the limit"):
        scene.add_points("second", half, 0.01)
    for index in range(1, MAX_SHAPES):
        scene.add_sphere(str(index), 0.01, [2, 0, index / 1000])
    with pytest.raises(InvalidInput, match="10,001 shapes"):
        scene.add_sphere("last", 1, [0, 0, 0])
    assert len(scene.names) == MAX_SHAPES and not scene(READY)
