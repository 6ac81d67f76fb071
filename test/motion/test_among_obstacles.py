"""The solver, the planner and the tracker with a Scene."""

import sys

import numpy as np
import pytest
from tracking import HOME, moved, ramp, run, stream

from geofik_ros import Arm, InvalidInput, NoSolution, Reason
from geofik_ros.geometry import READY
from geofik_ros.motion import Scene, Status, Tracker, plan_path

pytest.importorskip("coal")
from arm_meshes import ArmMeshes
from motion_bench_maker import PANDA, free_problems
from obstacle_course import ACROSS, ELBOW_BALL


@pytest.fixture(scope="module")
def problems(shared_data):
    return free_problems(shared_data / "motion_bench_maker_panda.tar.bz2")


def with_ball(arm=PANDA, **options):
    scene = Scene(arm, **options)
    scene.add_sphere("lamp", *ELBOW_BALL)
    return scene


def test_motion_bench_maker_is_solved_as_given_and_turned(problems, tmp_path):
    meshes, rng = ArmMeshes(), np.random.default_rng(0)
    assert len(problems) == 626
    for turns in (False, True):
        solved = 0
        for problem in problems:
            if turns:
                problem = problem.turned(rng.uniform(-2, 2))
                scene = problem.scene()
            else:
                (tmp_path / "scene.yaml").write_bytes(problem.text)
                (scene := Scene(PANDA)).load(tmp_path / "scene.yaml")
            [q] = PANDA.nearest_batch(PANDA.fk(problem.q), READY, collides=scene)
            if not np.isnan(q).any():
                solved += 1
                assert np.abs(PANDA.fk(q) - PANDA.fk(problem.q)).max() < 1e-9
                assert problem.is_free(meshes, q), problem.name
        assert solved >= 0.99 * len(problems)


def test_no_free_sample_of_the_self_motion_is_nearer(problems, full):
    rng, hindered = np.random.default_rng(1), 0
    for problem in problems[:: 1 if full else 4]:
        scene, pose = problem.scene(), PANDA.fk(problem.q)
        seed, weights = rng.uniform(PANDA.lower, PANDA.upper), rng.uniform(0.1, 2, 7)
        samples = PANDA.self_motion(pose).spaced(0.003)
        free = samples[~scene(samples)]
        if len(free) > 4:
            hindered += scene(PANDA.nearest(pose, seed, weights))
            for collides in (scene, scene.__call__):
                q = PANDA.nearest(pose, seed, weights, collides=collides)
                assert not scene(q)
                distances = np.sqrt((np.vstack([q, free]) - seed) ** 2 @ weights)
                assert distances[0] <= distances.min() + 1e-3, problem.name
    assert hindered > 20


def test_the_search_calls_no_python():
    scene, poses = with_ball(), np.array([moved(HOME, y=y) for y in np.linspace(0.25, 0.3, 40)])
    assert scene(PANDA.nearest_batch(poses, READY)).all()
    calls = []
    sys.setprofile(lambda frame, event, _: calls.append(frame.f_code.co_name))
    try:
        q = PANDA.nearest_batch(poses, READY, 1, collides=scene)
    finally:
        sys.setprofile(None)
    assert not scene(q).any()
    assert not {"colliding", "__call__"} & set(calls)


def test_a_batch_on_threads_gives_what_single_calls_give():
    scene = with_ball()
    poses = PANDA.fk(READY + np.random.default_rng(0).normal(0, 0.4, (600, 7)))
    for collides in (scene, scene.__call__):
        batch = PANDA.nearest_batch(poses, READY, 2, collides=collides)
        singly = [PANDA.nearest_batch(pose, READY, collides=collides)[0] for pose in poses]
        np.testing.assert_array_equal(batch, singly)
        assert 0 < np.isnan(batch[:, 0]).sum() < 300


def test_a_subclass_is_still_asked_and_its_errors_come_through():
    class Fussy(Scene):
        def __call__(self, q):
            return super().__call__(q) | (np.asarray(q)[..., 0] < 0.3)

    assert PANDA.nearest(HOME, READY, collides=Fussy(PANDA))[0] >= 0.3
    with pytest.raises(ZeroDivisionError):
        PANDA.nearest_batch([HOME] * 200, READY, collides=lambda q: 1 / 0)
    with pytest.raises(InvalidInput, match="one flag per row"):
        PANDA.nearest(HOME, READY, collides=lambda q: True)
    with pytest.raises(InvalidInput, match="must be a function"):
        PANDA.nearest(HOME, READY, collides="scene.yaml")


def test_every_failure_names_the_link_and_the_obstacle():
    scene, blocked = Scene(PANDA), moved(HOME, y=0.3)
    scene.add_box("shelf", [0.3, 0.1, 0.02], blocked)
    for attempt in (
        lambda: PANDA.nearest(blocked, READY, collides=scene),
        lambda: plan_path(PANDA, [HOME, blocked], collides=scene),
    ):
        with pytest.raises(NoSolution, match="fingers and shelf") as failure:
            attempt()
        assert failure.value.reason is Reason.COLLISION
    last = run(Tracker(PANDA, READY, collides=scene), [(0, blocked)], 0.3).last
    assert last.status is Status.COLLISION and "fingers and shelf" in last.message
    assert not scene(PANDA.closest(blocked, READY, collides=scene))


def test_a_calibrated_arm_dodges_too(shared_data):
    arm = Arm.from_urdf(min(shared_data.glob("calibrated/*.urdf")), "hand_tcp")
    scene, pose = with_ball(arm), moved(HOME, y=0.25)
    assert scene(arm.nearest(pose, READY))
    q = arm.nearest(pose, READY, collides=scene)
    assert not scene(q) and np.abs(arm.fk(q) - pose).max() < 1e-9


def test_a_path_swings_the_elbow_around_an_obstacle():
    scene, poses = with_ball(), [moved(HOME, y=y) for y in np.linspace(0, ACROSS, 80)]
    assert scene(plan_path(PANDA, poses, start=READY).q).any()
    plan = plan_path(PANDA, poses, start=READY, collides=scene)
    assert not plan.breaks and not scene(plan.q).any()


def test_the_tracker_swings_the_elbow_around_an_obstacle():
    targets = stream(lambda time: moved(HOME, y=ACROSS * ramp(time, 3)), 3)
    assert with_ball()(run(Tracker(PANDA, READY), targets, 4).q).any()
    followed = run(Tracker(PANDA, READY, collides=with_ball(margin=0.005)), targets, 5)
    assert followed.last.status is Status.REACHED
    assert not with_ball()(followed.q).any()


@pytest.mark.parametrize("by_setting", [False, True], ids=["changed", "replaced"])
def test_the_tracker_stops_for_a_new_obstacle_and_goes_on_when_it_is_gone(by_setting):
    scene, target = Scene(PANDA, margin=0.005), moved(HOME, y=0.45)
    tracker = Tracker(PANDA, READY, speed_scale=0.2, collides=None if by_setting else scene)

    def raise_wall():
        scene.add_box("wall", [0.2, 0.01, 0.2], moved(HOME, y=0.3))
        if by_setting:
            tracker.collides = scene

    stopped = run(tracker, [(0, target), (0.1, raise_wall)], 3)
    assert stopped.last.status is Status.COLLISION and "and wall" in stopped.last.message
    assert stopped.tip[-1, 1] > 0.05 and scene.depths(stopped.q).max() < 0.005
    scene.remove("wall")
    assert run(tracker, [], 4).last.status is Status.REACHED


def test_the_tracker_lifts_out_of_a_table_but_goes_no_deeper():
    scene = Scene(PANDA)
    tracker = Tracker(PANDA, READY, collides=scene)
    scene.add_box("table", [0.2, 0.2, 0.1], moved(HOME, z=-0.05))
    assert scene(READY)
    pushed = run(tracker, [(0, moved(HOME, z=-0.02))], 1)
    assert pushed.last.status is Status.COLLISION and pushed.tip[:, 2].min() > HOME[2, 3] - 0.001
    scene.add_sphere("far", 0.1, [2, 2, 2])
    assert run(tracker, [(0, moved(HOME, z=0.1))], 2).last.status is Status.REACHED
