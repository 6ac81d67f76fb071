"""Paths, the tracker and the collision check, on arms that are not a stock one."""

import pickle

import numpy as np
import pytest
from joint_paths import assert_solves, smooth_motion
from recordings import DROID_RATE, episode, follow
from tracking import moved, run
from urdf_samples import calibrated_xml, edited_xml

from geofik_ros import Arm
from geofik_ros.geometry import READY
from geofik_ros.motion import SelfCollision, Status, Tracker, plan_path

MOUNTED = Arm.from_urdf(edited_xml((0.1, 0.2, 0.6, 0, 0, 1)), "hand_tcp")
ARMS = {"calibrated": Arm.from_urdf(calibrated_xml(3, 0.004, 0.6), "hand_tcp"), "mounted": MOUNTED}
each_arm = pytest.mark.parametrize("arm", ARMS.values(), ids=list(ARMS))


@each_arm
def test_the_poses_of_a_continuous_motion_take_no_break(arm, full):
    for seed in range(30 if full else 2):
        times, source = smooth_motion(arm, np.random.default_rng(seed), 200)
        plan = plan_path(arm, arm.fk(source), times)
        assert plan.breaks == [], seed
        assert_solves(arm, plan.q, arm.fk(source))


@each_arm
@pytest.mark.parametrize("redundancy", ["nearest", "q7", "swivel", "manipulability"])
def test_the_tracker_arrives_on_the_arms_own_geometry(arm, redundancy):
    target = moved(arm.fk(READY), x=0.1, y=0.1, z=-0.1)
    tracker = Tracker(arm, READY, 0.005, redundancy=redundancy, collides=SelfCollision(arm))
    last = run(tracker, [(0.0, target)], 6.0).states[-1]
    assert last.status is Status.REACHED and np.abs(arm.fk(last.q) - target).max() < 1e-6


@pytest.mark.parametrize("name", ["panda_2", "panda_4", "panda_6"])
def test_a_real_arm_follows_and_plans_a_real_recording(shared_data, name):
    arm = Arm.from_urdf(shared_data / "calibrated" / f"{name}.urdf", "flange")
    observed, _, q = episode(shared_data, "2")
    followed = follow(Tracker(arm, arm.nearest(observed[0], q[0]), 0.005), observed, DROID_RATE)
    assert followed.errors()[0].max() < 0.015
    assert not any(status.blocked for status in followed.statuses)
    plan = plan_path(arm, observed, np.arange(len(q)) / DROID_RATE)
    assert plan.breaks == []
    assert_solves(arm, plan.q, observed)


def test_the_capsules_go_with_the_links():
    stock = Arm("panda")
    q = np.random.default_rng(0).uniform(stock.lower, stock.upper, (2000, 7))
    on_column = pickle.loads(pickle.dumps(SelfCollision(MOUNTED, floor_height=0.6, hand=True)))
    np.testing.assert_array_equal(on_column(q), SelfCollision(stock, floor_height=0.0)(q))

    arm = ARMS["calibrated"]
    ends, stock_ends = (SelfCollision(it, hand=True).capsules(q)[0][:, -1] for it in (arm, stock))
    in_tip = np.linalg.inv(stock.fk(q[0])) @ [*stock_ends[0], 1]
    np.testing.assert_allclose(ends, (arm.fk(q) @ in_tip)[:, :3], atol=1e-9)
    depths = [SelfCollision(it, hand=True).depths(q) for it in (arm, stock)]
    assert 0.002 < np.abs(depths[0][:, :50] - depths[1][:, :50]).max() < 0.05
