"""Soak pose_tracker: its rate, memory and CPU under 30 Hz targets and a robot's feedback."""

import argparse
import time

import numpy as np
import psutil
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.time import Time
from sensor_msgs.msg import JointState

from geofik_ros.ros.common.sandbox import Sandbox

WINDOWS = 10
WARM_UP = 5.0  # seconds
BUSY = {"command_delay": 0.3, "joint_state_timeout": 1.0}


def soak(minutes: float, parameters: dict[str, float], controller: str) -> None:
    """Print one row for each tenth of the run."""
    with Sandbox() as sandbox:
        link = {"tracking_controller": "tracking_controller"} if controller == "tracking" else {}
        arm = sandbox.start_node("sim_arm", link or {"joint_state_rate": 1000})
        tracker = psutil.Process(sandbox.start_node("pose_tracker", link | parameters).popen.pid)
        sandbox.start_node("demo_targets")
        commands = sandbox.record(JointState, "pose_tracker/joint_command")
        reports = sandbox.record(DiagnosticArray, "/diagnostics")
        sandbox.wait_for(lambda: commands, "the first command")
        sandbox.spin(WARM_UP)

        print("minute   commands/s   longest gap (ms)   late ticks   memory (MiB)   CPU (%)")
        started = time.monotonic()
        for _ in range(WINDOWS):
            commands.clear()
            tracker.cpu_percent()
            sandbox.spin(minutes * 60 / WINDOWS)
            gaps = (
                np.diff([Time.from_msg(item.header.stamp).nanoseconds for item in commands]) / 1e6
            )
            if not len(gaps):
                raise SystemExit(f"the commands have stopped\n{arm.log}")
            values = {pair.key: pair.value for item in reports for pair in item.status[0].values}
            print(
                f"{(time.monotonic() - started) / 60:6.1f} {1e3 / gaps.mean():12.2f} "
                f"{gaps.max():18.1f} {values['late_ticks']:>12} "
                f"{tracker.memory_info().rss / 2**20:14.1f} {tracker.cpu_percent():9.1f}",
                flush=True,
            )
        print(f"sim_arm accepted {values['accepted']} messages and rejected {values['rejected']}.")
        print(arm.log or "It had no reflex.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10.0, help="default: 10")
    parser.add_argument(
        "--busy", action="store_true", help="plan further ahead, for a busy machine"
    )
    parser.add_argument("--controller", choices=["tracking", "trajectory"], default="trajectory")
    arguments = parser.parse_args()
    soak(arguments.minutes, BUSY if arguments.busy else {}, arguments.controller)
