"""franka-sim on loopback with its reflexes on, which takes one step for each command.

It runs in an environment of its own. SIGUSR1 knocks joint 1 past its speed limit.
"""

import logging
import signal
import sys
import threading

from franka_sim.control_modes import ControlMode
from franka_sim.franka_sim_server import FrankaSimServer
from franka_sim.mujoco_franka_sim import MujocoFrankaSim

LOOPBACK = "127.0.0.1"
LONGEST_WAIT = 0.5  # s; a client that has ended its motion answers no more


class Physics(MujocoFrankaSim):
    knocked = False

    def __init__(self, model_path):
        super().__init__(model_path=model_path)
        self.answered = threading.Event()
        self.is_in_step = False

    def update_torques(self, torques):
        super().update_torques(torques)
        self.is_in_step = self.control_mode == ControlMode.TORQUE
        self.answered.set()

    def get_robot_state(self):
        if threading.current_thread() is self.stream:
            if self.is_in_step and self.control_mode == ControlMode.TORQUE:
                self.is_in_step = self.answered.wait(LONGEST_WAIT)
            self.answered.clear()
            if self.knocked:
                self.data.qvel[0], self.knocked = 3.5, False
            self.step()
        return super().get_robot_state()


class Server(FrankaSimServer):
    def start_command_receiver(self):
        self.udp_socket.bind((LOOPBACK, 0))  # or its first packet would bind it to every address
        self.physics_sim.stream = threading.current_thread()
        super().start_command_receiver()


if __name__ == "__main__":
    logging.basicConfig(level=logging.WARNING, force=True)
    physics = Physics(sys.argv[1])
    physics.stream = None
    physics.initialize_simulation()
    signal.signal(signal.SIGUSR1, lambda *_: setattr(physics, "knocked", True))
    server = Server(
        host=LOOPBACK, physics_sim=physics, enable_gripper=False, enforce_motion_limits=True
    )
    server._bind_listener()
    print("listening", flush=True)
    server.run_server()
