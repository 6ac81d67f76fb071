"""The stream through our controller file's effort gains, on Pinocchio's rigid-body dynamics."""

from pathlib import Path

import numpy as np
import pinocchio as pin
import pytest
import yaml
from arm_meshes import ArmMeshes
from arm_trials import follow_figure_eight
from packaged_descriptions import fr3_file, panda_file
from streaming import Rig

from geofik_ros import Arm
from geofik_ros.motion.simulation.trajectory_controller import TrajectoryController
from geofik_ros.motion.streaming.trajectory import CYCLE_NS, SECOND_NS

CONTROLLERS = Path(__file__).parents[2] / "config" / "franka_controllers.yaml"
CYCLE = CYCLE_NS / SECOND_NS
LARGEST_TORQUE_RATE = 1000.0  # Nm/s
# kg m², assumed: the descriptions have none, and joint 7's damping is unstable at 1 kHz without it.
ROTOR_INERTIA = 0.1


def effort_arm(model, restarts_from_measured=False):
    """Return a class like SimulatedArm for an arm that compensates gravity and has no friction."""
    gains = yaml.safe_load(CONTROLLERS.read_text())["/**"]["arm_controller"]["ros__parameters"]
    stiffness, damping = np.array([[gain["p"], gain["d"]] for gain in gains["gains"].values()]).T
    model = pin.buildReducedModel(model, list(range(8, model.njoints)), pin.neutral(model))
    model.gravity.linear = np.zeros(3)
    model.armature = np.full(7, ROTOR_INERTIA)
    data = model.createData()

    class EffortArm:
        reflex = None

        def __init__(self, arm, start, now_ns):
            self.q, self.qd, self.time_ns, self.torques = start, np.zeros(7), now_ns, []
            self._controller = TrajectoryController(arm.joint_names, start)

        def receive(self, names, stamp_ns, points):
            if restarts_from_measured:
                points = [p for p in points if stamp_ns + p.time_from_start_ns > self.time_ns + 1e7]
            self._controller.receive(names, stamp_ns, points, self.time_ns, (self.q, self.qd))

        def run_until(self, now_ns):
            times_ns, passed = np.arange(self.time_ns, now_ns - CYCLE_NS + 1, CYCLE_NS), []
            for q, qd in zip(*self._controller.reference(times_ns), strict=True):
                self.torques.append(stiffness * (q - self.q) + damping * (qd - self.qd))
                self.qd = self.qd + CYCLE * pin.aba(model, data, self.q, self.qd, self.torques[-1])
                self.q = self.q + CYCLE * self.qd
                self.time_ns += CYCLE_NS
                passed.append(self.q)
            return np.reshape(passed, (-1, 7))

    return EffortArm


@pytest.mark.parametrize("name", ["panda", "fr3"])
def test_the_effort_controller_follows_a_figure_of_eight(name):
    model = pin.buildModelFromUrdf(str(panda_file() if name == "panda" else fr3_file()))
    rig = Rig(Arm(name), robot_type=effort_arm(model))
    error = follow_figure_eight(rig)
    rig.pass_time(2 * SECOND_NS)  # the node dies at full speed
    torque_rate = np.abs(np.diff(rig.robot.torques, axis=0)).max() / CYCLE
    print(f"\n{name}: {error}; largest torque rate {torque_rate:.0f} Nm/s")

    assert rig.streamer.fault is None
    assert error.rms < 0.005 and error.lag < 0.15
    assert torque_rate < LARGEST_TORQUE_RATE
    np.testing.assert_allclose(rig.robot.q, rig.sent[-1][1].q[-1], atol=1e-5)


def test_without_their_past_points_the_same_messages_jerk_the_torque():
    rig = Rig(Arm("panda"), robot_type=effort_arm(ArmMeshes().model, True))
    error = follow_figure_eight(rig)
    torque_rate = np.abs(np.diff(rig.robot.torques, axis=0)).max() / CYCLE
    print(f"\nfrom the measured state: {error}; largest torque rate {torque_rate:.0f} Nm/s")
    assert rig.streamer.fault is None
    assert torque_rate > LARGEST_TORQUE_RATE
