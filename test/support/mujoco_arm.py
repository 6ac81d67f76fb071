"""The MuJoCo FR3 of franky-sim, with friction and rotor inertia, under either controller."""

import functools
from xml.etree import ElementTree

import mujoco
import numpy as np
import yaml
from packaged_descriptions import fr3_file
from workspace import ROOT

from geofik_ros.motion.control_loop import CYCLE, ControlLoop
from geofik_ros.motion.simulation.trajectory_controller import TrajectoryController
from geofik_ros.motion.streaming.trajectory import CYCLE_NS

TORQUE_LIMITS, TORQUE_RATE_LIMIT = np.array([87] * 4 + [12] * 3), 1000


def trimmed_mjcf():
    """Without meshes, and with rigid fingers. The package itself is not imported."""
    file = fr3_file("fr3.xml")
    root = ElementTree.parse(file).getroot()
    for parent in list(root.iter()):
        for child in list(parent):
            is_unused = child.tag in ("geom", "asset", "tendon", "equality", "keyframe", "general")
            if is_unused or child.get("name", "").startswith("finger_joint"):
                parent.remove(child)
    return ElementTree.tostring(root, encoding="unicode")


@functools.cache
def fr3_model(payload=0.0):
    """Without gravity, which the robot makes up for, and without stops at the joint limits."""
    model = mujoco.MjModel.from_xml_string(trimmed_mjcf())
    model.opt.timestep, model.opt.gravity = CYCLE, 0
    model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_ACTUATION
    model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_LIMIT
    model.body("hand").mass += payload
    model.opt.noslip_iterations = 5  # or else a joint creeps through its friction
    return model


class MujocoArm:
    """Has the members of SimulatedArm, and judges the measured motion as the robot does.

    Attributes:
        broken: The kinds of limit that were broken. The arm goes on all the same.
        fastest: The largest measured speed so far, as a share of the limit there.
        obstacle: Maps q and qd to the torques of the surroundings.
    """

    def __init__(self, arm, start, now_ns, payload=0.0):
        self.arm, self.time_ns, self.model = arm, now_ns, fr3_model(payload)
        self.data = mujoco.MjData(self.model)
        self.data.qpos = start
        mujoco.mj_forward(self.model, self.data)
        self.broken, self.fastest, self.obstacle = set(), 0.0, None
        self.torque = np.zeros(7)

    reflex = None
    q = property(lambda self: self.data.qpos.copy())
    qd = property(lambda self: self.data.qvel.copy())

    def run_until(self, now_ns):
        rows = np.empty(((now_ns - self.time_ns) // CYCLE_NS, 3, 7))
        if not len(rows):
            return rows[:, 0]
        before, data = self.torque, self.data
        for row, torque in zip(rows, self.torques(len(rows)), strict=True):
            # The robot acts on a torque one cycle after the state that it answers.
            data.qfrc_applied = self.torque + (
                self.obstacle(self.q, self.qd) if self.obstacle else 0
            )
            mujoco.mj_step(self.model, data)
            row[0], row[1], row[2] = data.qpos, data.qvel, torque
            self.torque = torque
        self.time_ns += len(rows) * CYCLE_NS
        self._judge(*rows.swapaxes(0, 1), before)
        return rows[:, 0]

    def _judge(self, q, qd, torques, torque_before):
        lowest, highest = self.arm.model.velocity_bounds(q)
        # Round-off and creep are no motion.
        fastest = np.maximum(qd / (lowest - 1e-3), qd / (highest + 1e-3)).max()
        self.fastest = max(self.fastest, fastest)
        rates = np.diff(torques, axis=0, prepend=[torque_before]) / CYCLE
        broken = {
            "speed": fastest > 1,
            "position": ((q < self.arm.lower) | (q > self.arm.upper)).any(),
            "torque": not (np.abs(torques) <= TORQUE_LIMITS).all(),
            "torque rate": np.abs(rates).max() > TORQUE_RATE_LIMIT,
        }
        self.broken |= {kind for kind in broken if broken[kind]}


class TrackingArm(MujocoArm):
    """Under our controller, which by default knows neither the rotors nor the friction."""

    def __init__(self, arm, start, now_ns, payload=0.0, **settings):
        super().__init__(arm, start, now_ns, payload)
        self.loop = ControlLoop(arm, start, commands_torque=True, **settings)

    def torques(self, count):
        return (self.loop.update(self.data.qpos, self.data.qvel) for _ in range(count))


class TrajectoryArm(MujocoArm):
    """Under joint_trajectory_controller's PD law, and franka_hardware's torque rate limit."""

    def __init__(self, arm, start, now_ns):
        super().__init__(arm, start, now_ns)
        self._controller = TrajectoryController(arm.joint_names, start)
        file = yaml.safe_load((ROOT / "config" / "franka_controllers.yaml").read_text())
        gains = file["/**"]["arm_controller"]["ros__parameters"]["gains"].values()
        self._stiffness, self._damping = np.array([[gain["p"], gain["d"]] for gain in gains]).T

    def receive(self, names, stamp_ns, points):
        self._controller.receive(names, stamp_ns, points, self.time_ns, (self.q, self.qd))

    def torques(self, count):
        most, data = 0.999 * TORQUE_RATE_LIMIT * CYCLE, self.data
        times_ns = self.time_ns + CYCLE_NS * np.arange(count)
        for q, qd in zip(*self._controller.reference(times_ns), strict=True):
            wanted = self._stiffness * (q - data.qpos) + self._damping * (qd - data.qvel)
            yield np.clip(wanted, self.torque - most, self.torque + most)
