"""The real libfranka, and the real franka_hardware where it is built, against franka-sim."""

import os
import signal
import sys

import numpy as np
import pytest
from own_environment import default_folder, prepare_environment
from ros_harness import wait_for_log
from routing import RouteRig
from tracker_harness import (
    controller_states,
    manage,
    needs,
    ros2_launch,
    wait_for_state,
)
from tracking import moved
from workspace import ROOT

from geofik_ros import Arm
from geofik_ros.geometry import READY
from geofik_ros.motion.control_loop import ControlLoop
from geofik_ros.motion.streaming.trajectory import CYCLE_NS
from geofik_ros.ros.demo.replay import Replay

pytest.importorskip("mujoco")
from arm_trials import far_moves, follow_figure_eight
from mujoco_arm import trimmed_mjcf

pytestmark = pytest.mark.skipif(sys.version_info >= (3, 13), reason="franka-sim needs NumPy 1.26")

LOOPBACK = "127.0.0.1"
ARM = Arm("fr3")
SUPPORT = ROOT / "test" / "support"


@pytest.fixture
def simulator(sandbox, tmp_path):
    python = prepare_environment(
        default_folder("franka-sim"), SUPPORT / "franka-sim-requirements.txt"
    )
    model = tmp_path / "fr3.xml"
    model.write_text(trimmed_mjcf())
    alone = ["env", "-u", "PYTHONPATH", "-u", "LD_LIBRARY_PATH", f"FR3_MJCF={model}", python]
    process = sandbox.start([*map(str, alone), str(SUPPORT / "franka_sim_server.py"), str(model)])
    sandbox.wait_for(lambda: "listening" in process.log or not process.running, "franka-sim")
    assert process.running, process.log
    return process


class LibfrankaArm:
    """A robot for RouteRig. A reflex raises libfranka's ControlException."""

    reflex = None

    def __init__(self, franka, robot, now_ns):
        self.time_ns, self.broken, self._franka = now_ns, set(), franka
        self._control = robot.start_torque_control()
        self._read()
        self.loop = ControlLoop(ARM, self.q, commands_torque=True)

    def _read(self):
        state, elapsed = self._control.readOnce()
        self.q, self.qd, self._elapsed = np.array(state.q), np.array(state.dq), elapsed.to_sec()

    def run_until(self, now_ns):
        q = np.empty(((now_ns - self.time_ns) // CYCLE_NS, 7))
        for row in q:
            torques = self.loop.update(self.q, self.qd, self._elapsed)
            self._control.writeOnce(self._franka.Torques(torques))
            self._read()
            row[:] = self.q
        self.time_ns += len(q) * CYCLE_NS
        return q


def test_libfranka_meets_no_reflex_until_the_arm_is_knocked(simulator, full):
    franka = pytest.importorskip("pylibfranka")
    robot = franka.Robot(LOOPBACK, franka.RealtimeConfig.kIgnore)
    rig = RouteRig(ARM, lambda arm, start, now_ns: LibfrankaArm(franka, robot, now_ns))
    count = 200 if full else 4
    assert far_moves(rig, count)[1] >= 0.95 * count
    rig.send_target(ARM.fk(READY))
    rig.run(3)
    rig.started = rig.now
    error = follow_figure_eight(rig)
    print(f"\n{error}")
    assert error.rms < 0.0015

    simulator.popen.send_signal(signal.SIGUSR1)
    with pytest.raises(franka.ControlException, match="joint_velocity_violation"):
        rig.run(3)


@needs("ros2launch", "franka_bringup", "franka_hardware")
@pytest.mark.usefixtures("installed", "quiet_machine")
def test_the_plugin_through_franka_hardware_with_a_reflex_and_its_recovery(sandbox, simulator):
    """The simulator is slower than the nodes' clocks, so the targets are single ones."""
    arm = Arm("fr3", tip="flange")
    given = {"controller": "tracking", "speed_scale": 1.0, "joint_state_timeout": 1.0}
    launch = ros2_launch(
        sandbox, "franka.launch.py", robot_ip=LOOPBACK, load_gripper="false", **given
    )
    replay = Replay(sandbox, arm, joint_states="franka/joint_states")
    home = arm.fk(READY)
    for pose in (home, moved(home, x=0.2, y=0.4, z=-0.2), moved(home, y=-0.4, yaw=1.0)):
        replay.move_to(pose, 0.002)
    everything = controller_states(sandbox)
    assert everything["franka_robot_state_broadcaster"] == "active"

    assert manage(sandbox, "to_moveit").success
    assert controller_states(sandbox)["arm_controller"] == "active"
    assert manage(sandbox, "to_tracker").success
    wait_for_state(sandbox, replay, "waiting")
    replay.move_to(home, 0.002)
    assert "reflex" not in launch.log.replace("had a reflex", "")

    os.kill(simulator.popen.pid, signal.SIGUSR1)
    wait_for_log(sandbox, launch, "joint_velocity_violation")
    assert "reflex" in wait_for_state(sandbox, replay, "no_feedback")
    assert controller_states(sandbox)["tracking_controller"] == "inactive"
    response = manage(sandbox, "recover")
    assert response.success, response.message
    assert controller_states(sandbox) == everything
    wait_for_state(sandbox, replay, "stopped")
    replay.move_to(moved(home, x=0.1), 0.002)
