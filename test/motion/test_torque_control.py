"""Both ways to the robot on the MuJoCo FR3 with friction. `pytest -s` prints the figures."""

from functools import partial

import numpy as np
import pytest
from routing import RouteRig
from streaming import Rig
from tracking import moved

from geofik_ros import Arm
from geofik_ros._native import control
from geofik_ros.geometry import READY
from geofik_ros.motion.control_loop import ControlLoop

mujoco = pytest.importorskip("mujoco")
from arm_trials import Wall, bad_network, errors_at_rest, far_moves, follow_figure_eight  # noqa: E402
from mujoco_arm import TrackingArm, TrajectoryArm, fr3_model  # noqa: E402

ARM = Arm("fr3")
HOME = ARM.fk(READY)


def rig_with(**settings):
    return RouteRig(ARM, partial(TrackingArm, **settings))


def test_the_built_in_dynamics_are_mujocos():
    model, rng = fr3_model(), np.random.default_rng(0)
    data, torques = mujoco.MjData(model), np.empty(7)
    for _ in range(100):
        data.qpos, data.qvel = rng.uniform(ARM.lower, ARM.upper), rng.uniform(-2, 2, 7)
        mujoco.mj_forward(model, data)
        data.qacc = rng.uniform(-9, 9, 7)
        mujoco.mj_rne(model, data, 1, torques)
        ours = control.inverse_dynamics(data.qpos, data.qvel, data.qacc)
        # Its hand has fingers and an inertia of its own.
        assert np.linalg.norm(ours - torques) < 0.04 * np.linalg.norm(torques) + 0.1


@pytest.mark.parametrize(("friction_share", "most"), [(0, 0.0015), (0.7, 0.0006), (1.3, 0.0006)])
def test_a_figure_of_eight_and_the_rest_after_it(friction_share, most):
    model = fr3_model()
    rig = rig_with(
        friction=friction_share * model.dof_frictionloss,
        viscous_friction=friction_share * model.dof_damping,
    )
    error, at_rest = follow_figure_eight(rig), errors_at_rest(rig, 4).max()
    print(f"\nfriction model at {friction_share:.0%}: {error}; at rest {1e3 * at_rest:.2f} mm")
    assert error.rms <= most and at_rest <= 0.0003 and not rig.robot.broken


@pytest.mark.parametrize(
    "make_rig",
    [rig_with, partial(rig_with, payload=2.0), partial(Rig, ARM, robot_type=TrajectoryArm)],
    ids=["tracking", "tracking with 2 kg unknown", "trajectory"],
)
def test_far_moves_at_full_speed_break_no_limit_of_the_measured_motion(make_rig, full):
    rig, count = make_rig(), 1000 if full else 20
    reflexes, arrivals = far_moves(rig, count)
    print(f"\n{arrivals} of {count} arrived; at most {rig.robot.fastest:.1%} of the speed limit")
    assert reflexes == [] and arrivals >= 0.95 * count and rig.robot.fastest > 0.75


def test_a_bad_network_causes_no_reflex(full):
    rig = rig_with()
    assert bad_network(rig, 600 if full else 30) > 0.4
    assert not rig.robot.broken


@pytest.mark.parametrize("max_force", [10, 40, 100])
def test_a_hand_that_cannot_move_is_never_pushed_with_more_than_the_set_force(max_force):
    rng, largest = np.random.default_rng(max_force), []
    while len(largest) < 20:
        q = rng.uniform(ARM.lower + 0.3, ARM.upper - 0.3)
        if np.linalg.svd(ARM.jacobian(q))[1][-1] < 0.05:
            continue
        loop = ControlLoop(ARM, q, commands_torque=True, max_force=max_force, speed_scale=1.0)
        torques = []
        for _ in range(6):
            loop.receive_joint_target(q + rng.uniform(-1, 1, 7))
            torques += [loop.update(q, np.zeros(7)) for _ in range(150)]
        wrenches = np.array(torques) @ np.linalg.pinv(ARM.jacobian(q))
        largest.append(np.linalg.norm(wrenches.reshape(-1, 2, 3), axis=2).max(axis=0))
    force, moment = np.max(largest, axis=0)
    assert 0.8 * max_force < force <= max_force and moment <= 8


@pytest.mark.parametrize("max_force", [15, 40])
@pytest.mark.parametrize("normal", [(0, 0, 1), (-1, 0, 0), (0, -0.6, 0.8)])
def test_a_stream_that_leads_through_a_wall_pushes_with_the_set_force(max_force, normal):
    rig, way = rig_with(max_force=max_force), -0.05 * np.array(normal)
    wall = rig.robot.obstacle = Wall(ARM, HOME[:3, 3] + 0.2 * way, normal)
    rig.targets = lambda time: moved(HOME, *time * way)
    rig.run(4)
    times, forces = np.transpose(wall.forces)
    # No controller can spare the wall the arm's momentum.
    impact, afterwards = forces[times < 0.3].max(), forces[times >= 0.3].max()
    print(f"\n{impact:.0f} N at impact, then {afterwards:.1f} N")
    assert 0.5 * max_force < afterwards <= max_force
    assert rig.verdicts[-1][0].word == "pushing" and not rig.robot.broken


def dragged(rig, seconds):
    """A person takes the hand 20 cm sideways and lets go. Returns the tip from then on."""
    time = iter(np.arange(0, 10, 0.001))

    def person(q, qd):
        linear = ARM.jacobian(q)[:3]
        wanted = HOME[:3, 3] + [0, min(0.2 * next(time), 0.2), 0]
        return linear.T @ (3000 * (wanted - ARM.fk(q)[:3, 3]) - 100 * linear @ qd)

    rig.robot.obstacle = person
    rig.run(1.5)
    rig.robot.obstacle = None
    rig.forget_history()
    rig.run(seconds)
    assert not rig.robot.broken
    return ARM.fk(rig.q)[:, :3, 3]


def test_a_released_arm_without_a_target_stays():
    tip = dragged(rig_with(), 2)
    assert tip[0, 1] > 0.18 and np.linalg.norm(tip - tip[0], axis=1).max() < 0.04


def test_a_released_arm_returns_to_its_target_gently():
    rig = rig_with()
    rig.send_target(HOME)
    tip = dragged(rig, 5)
    speed = 1000 * np.linalg.norm(np.diff(tip, axis=0), axis=1).max()
    print(f"\nit returns at {speed:.2f} m/s")
    assert tip[0, 1] > 0.18 and speed < 0.3 and tip[:, 1].min() > -0.003
    assert np.linalg.norm(tip[-1] - HOME[:3, 3]) < 0.001


def test_stiffness_and_damping_are_set_in_motion_and_act():
    rig = rig_with(integral_rate=0)
    rig.robot.obstacle = lambda q, qd: [4, 0, 0, 0, 0, 0, 0]
    rig.targets = lambda time: moved(HOME, z=0.05 * np.sin(3 * time))
    for stiffness, damping in [(1500, 80), (150, 20), (600, 50)]:
        rig.robot.loop.configure(
            stiffness=[stiffness] * 4 + [150] * 3, damping=[damping] * 4 + [10] * 3
        )
        rig.run(1.5)
        report = rig.robot.loop.report()
        # Friction holds up to 1.1 Nm of the 4.
        assert 2.7 < stiffness * (report.measured - report.command[0])[0] < 5.3
    assert not rig.robot.broken
