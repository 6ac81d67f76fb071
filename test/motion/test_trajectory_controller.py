"""The stand-in for joint_trajectory_controller, and the arm that follows it."""

import numpy as np
import pytest
from scipy.interpolate import BPoly
from streaming import MILLISECOND, TODAY

from geofik_ros import Arm, InvalidInput
from geofik_ros.geometry import READY
from geofik_ros.motion.simulation.simulated_arm import SimulatedArm
from geofik_ros.motion.simulation.trajectory_controller import TrajectoryController, Waypoint
from geofik_ros.motion.streaming.trajectory import SECOND_NS

ARM = Arm("fr3")
NAMES = list(ARM.joint_names)
ZERO = np.zeros(7)
AT_READY = (READY, ZERO)
GOAL = Waypoint(SECOND_NS, READY + 0.1, ZERO, ZERO)

REJECTED = {
    "a missing joint": (NAMES[:6], 0, [Waypoint(SECOND_NS, READY[:6])]),
    "an unknown joint": ([*NAMES[:6], "fr3_finger_joint1"], 0, [GOAL]),
    "no points": (NAMES, 0, []),
    "no positions": (NAMES, 0, [GOAL._replace(positions=())]),
    "too few velocities": (NAMES, 0, [GOAL._replace(velocities=ZERO[:6])]),
    "too many accelerations": (NAMES, 0, [GOAL._replace(accelerations=np.zeros(8))]),
    "equal times": (NAMES, 0, [GOAL, GOAL]),
    "effort": (NAMES, 0, [GOAL._replace(effort=ZERO)]),
    "a moving end": (NAMES, 0, [GOAL._replace(velocities=ZERO + 2e-7)]),
    "an end in the past": (NAMES, TODAY - SECOND_NS - 1, [GOAL]),
}


@pytest.mark.parametrize("case", REJECTED)
def test_a_rejected_message_leaves_the_running_one(case):
    controller = TrajectoryController(NAMES, READY)
    controller.receive(NAMES, 0, [GOAL._replace(positions=READY - 0.2)], TODAY, AT_READY)
    with pytest.raises(InvalidInput):
        controller.receive(*REJECTED[case], TODAY, AT_READY)
    np.testing.assert_array_equal(controller.reference(TODAY + 2 * SECOND_NS)[0], [READY - 0.2])


@pytest.mark.parametrize("fields", [1, 2, 3], ids=["linear", "cubic", "quintic"])
def test_interpolation_agrees_with_scipy(fields):
    rng = np.random.default_rng(fields)
    times_ms, states = np.array([0, 130, 400, 410]), rng.normal(size=(4, fields, 7))
    states[-1, 1:] = 0
    points = [Waypoint(t * MILLISECOND, *state) for t, state in zip(times_ms, states, strict=True)]
    controller = TrajectoryController(NAMES, READY)
    controller.receive(NAMES, TODAY, points, TODAY, AT_READY)

    q, qd = controller.reference(TODAY + MILLISECOND * np.arange(410))
    expected = BPoly.from_derivatives(times_ms / 1000, states)
    np.testing.assert_allclose(q, expected(np.arange(410) / 1000), atol=1e-10)
    np.testing.assert_allclose(qd, expected(np.arange(410) / 1000, 1), atol=1e-8)


def test_joints_may_come_in_any_order():
    controller = TrajectoryController(NAMES, ZERO)
    controller.receive(NAMES[::-1], 0, [Waypoint(0, READY[::-1])], TODAY, (ZERO, ZERO))
    np.testing.assert_array_equal(controller.reference(TODAY)[0], [READY])


@pytest.mark.parametrize(("stamp", "start"), [(0, READY - 0.3), (TODAY - SECOND_NS, READY + 0.1)])
def test_only_a_first_point_ahead_is_approached_from_the_measured_state(stamp, start):
    controller = TrajectoryController(NAMES, READY)
    points = [GOAL, GOAL._replace(time_from_start_ns=2 * SECOND_NS)]
    controller.receive(NAMES, stamp, points, TODAY, (READY - 0.3, ZERO))
    np.testing.assert_allclose(controller.reference(TODAY)[0], [start])


def test_the_arm_follows_a_gentle_move():
    robot = SimulatedArm(ARM, READY, TODAY)
    robot.receive(NAMES, 0, [GOAL])
    assert len(robot.run_until(TODAY + 2 * SECOND_NS)) == 2000
    assert robot.reflex is None
    np.testing.assert_array_equal(robot.q, GOAL.positions)


@pytest.mark.parametrize(
    ("point", "kind"),
    [
        (Waypoint(0, READY + 6e-6), "jerk"),
        (Waypoint(SECOND_NS // 5, READY + 0.1, ZERO, ZERO), "acceleration"),
        (Waypoint(3 * SECOND_NS // 2, READY + [2.5, 0, 0, 0, 0, 0, 0], ZERO, ZERO), "velocity"),
        (GOAL._replace(positions=READY * np.nan), "position"),
    ],
)
def test_the_arm_stops_short_of_a_broken_limit_until_it_recovers(point, kind):
    robot = SimulatedArm(ARM, READY, TODAY)
    robot.receive(NAMES, 0, [point])
    robot.run_until(TODAY + SECOND_NS)
    assert robot.reflex.kind == kind
    stopped_at = robot.q

    robot.receive(NAMES, 0, [GOAL])
    robot.run_until(TODAY + 2 * SECOND_NS)
    robot.recover()
    robot.run_until(TODAY + 3 * SECOND_NS)
    assert robot.reflex is None
    assert np.array_equal(robot.q, stopped_at)


def test_a_rewound_arm_goes_on_as_if_it_had_not_run_ahead():
    plain, rewound = SimulatedArm(ARM, READY, TODAY), SimulatedArm(ARM, READY, TODAY)
    for robot, ahead in ((plain, 0), (rewound, 200 * MILLISECOND)):
        robot.receive(NAMES, 0, [GOAL])
        robot.run_until(TODAY + 300 * MILLISECOND + ahead)
        robot.rewind(TODAY + 300 * MILLISECOND)
        robot.receive(NAMES, 0, [GOAL._replace(positions=READY)])
        robot.run_until(TODAY + SECOND_NS)
        assert robot.reflex is None
    np.testing.assert_array_equal(rewound.q, plain.q)
