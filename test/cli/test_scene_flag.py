"""--scene and the loose goals on the command line."""

import json

import numpy as np
import pytest
from geofik_command import run_geofik
from obstacle_course import ACROSS, ELBOW_BALL
from tracking import HOME, moved

from geofik_ros import Arm
from geofik_ros.cli.units import RADIANS
from geofik_ros.cli.viewer.explorer import Explorer
from geofik_ros.geometry import READY
from geofik_ros.motion import Scene
from geofik_ros.motion.collision import obstacles

ARM = Arm("fr3")
ASIDE = moved(HOME, y=ACROSS)


@pytest.fixture
def file(tmp_path):
    radius, centre = ELBOW_BALL
    (tmp_path / "scene.yaml").write_text(f"""collision_objects:
      - id: lamp
        pose: {{position: {list(centre)}}}
        primitives: [{{type: sphere, dimensions: [{radius}]}}]
      - id: "cup\\e[2J"
        pose: {{position: [0.5, 0, 0.2]}}
        primitives: [{{type: cylinder, dimensions: [0.1, 0.02]}}]
    """)
    return tmp_path / "scene.yaml"


@pytest.fixture
def scene(file):
    (loaded := Scene(ARM)).load(file)
    return loaded


def solutions(*words):
    result = run_geofik("ik", *words, "--json")
    assert result.code == 0, result
    return np.array([each["q"] for each in json.loads(result.out)["solutions"]])


def test_ik_lists_only_free_solutions(file, scene):
    assert scene(solutions(*ASIDE[:3, 3])[0])
    free = solutions(*ASIDE[:3, 3], "--scene", file, "--samples", 40)
    assert len(free) > 5 and not scene(free).any()
    q7 = solutions(*ASIDE[:3, 3])[0, 6]
    locked = run_geofik("ik", *ASIDE[:3, 3], "--scene", file, "--q7", q7)
    assert locked.code == 1 and "and lamp" in locked.err


def test_the_fingers_opening_counts_and_a_name_stays_text(file):
    grasp = ("ik", 0.5, 0, 0.23, "--scene", file)
    assert run_geofik(*grasp).code == 0
    for flags in (("--finger-opening", 0.03), ("--margin", 0.025)):
        closed = run_geofik(*grasp, *flags)
        assert closed.code == 1 and "fingers and cup" in closed.err and "\x1b" not in closed.err
    assert "--margin needs --scene" in run_geofik("ik", 0.5, 0, 0.2, "--margin", 0.01).err
    assert "cannot be read" in run_geofik("ik", 0.5, 0, 0.2, "--scene", "nowhere").err


def test_base_moves_the_scene_with_the_poses(file):
    lifted = run_geofik(
        "ik", 0.5, 0, 0.2, "--scene", file, "--base", 0, 0, -0.2, "--finger-opening", 0
    )
    assert lifted.code == 1 and "and cup" in lifted.err


def test_fk_says_what_touches(file):
    q = ARM.nearest(ASIDE, READY)
    assert "and lamp collide" in run_geofik("fk", *q, "--scene", file).out
    assert json.loads(run_geofik("fk", *q, "--scene", file, "--json").out)["contact"].endswith(
        "lamp"
    )


def test_path_keeps_clear(file, scene, tmp_path):
    poses = np.array([moved(HOME, y=y) for y in np.linspace(0, ACROSS, 60)])
    np.save(tmp_path / "poses.npy", poses)
    plans = [
        run_geofik("path", tmp_path / "poses.npy", "--start", *READY, "--json", *flags)
        for flags in ((), ("--scene", file))
    ]
    assert [scene(json.loads(plan.out)["q"]).any() for plan in plans] == [True, False]
    overwriting = run_geofik("path", tmp_path / "poses.npy", "--scene", file, "-o", file)
    assert overwriting.code == 2 and "lamp" in file.read_text()


@pytest.mark.parametrize(
    "flags", [("--symmetry", 2), ("--free", "roll"), ("--free", "orientation")]
)
def test_a_loose_goal_spares_the_wrist_its_half_turn(flags):
    turned = (*HOME[:3, 3], 0, 1, 0, 0)
    assert np.abs(solutions(*turned)[0] - READY).max() > 1
    np.testing.assert_allclose(solutions(*turned, *flags)[0], READY, atol=1e-6)
    assert "cannot go with --q7" in run_geofik("ik", *turned, *flags, "--q7", 0).err


def test_the_viewer_offers_only_free_solutions(scene):
    explorer = Explorer(ARM, ASIDE, READY, RADIANS, scene=scene)
    for progress in np.linspace(0, 1, 30):
        explorer.slide(progress)
        assert not scene(np.vstack([explorer.q, explorer.others])).any()
    explorer.set_value(ARM.nearest(ASIDE, READY)[6])
    assert "and lamp" in explorer.failure


def test_the_viewer_draws_each_shape_at_its_size():
    pytest.importorskip("viser")
    from geofik_ros.cli.viewer.obstacles import mesh_of

    shapes = {
        (1, 2, 3): obstacles.box([1, 2, 3], np.eye(4)),
        (1, 1, 2): obstacles.cylinder(0.5, 2, np.eye(4)),
        (2, 2, 2): obstacles.sphere(1, [0, 0, 0]),
        (1, 1, 3): obstacles.cone(0.5, 3, np.eye(4)),
        (1, 1, 1): obstacles.mesh(np.eye(3), [[0, 1, 2]], np.eye(4)),
    }
    for extents, shape in shapes.items():
        np.testing.assert_allclose(mesh_of(shape).extents, extents, atol=0.01)
