"""The lag and the CPU share of pose_tracker on each way to the robot, beside the first release.

    scripts/env python benchmarks/two_ways.py

Real nodes over DDS follow a figure of eight on an arm whose joints are the commanded ones. That is
franka.launch.py on mock hardware where the package is installed beside franka_ros2, and otherwise
sim_arm with 1 kHz joint states. Run it on a quiet machine.
"""

import argparse
import sys
import time

import numpy as np
import psutil
from ament_index_python.packages import get_packages_with_prefixes
from geometry_msgs.msg import PoseStamped
from rclpy.time import Time
from released import RELEASE, release_folder
from sensor_msgs.msg import JointState

from geofik_ros import Arm
from geofik_ros.ros.common.inbox import Inbox, best_effort
from geofik_ros.ros.common.messages import to_seconds
from geofik_ros.ros.common.sandbox import Sandbox
from geofik_ros.ros.demo.measurement import TrackingError, tracking_error
from geofik_ros.ros.demo_targets import LAP_TIME, figure_eight, target_message

ARM = Arm("fr3")
HAS_FRANKA = {"franka_bringup", "geofik_ros"} <= get_packages_with_prefixes().keys()
REMAPPED = ["-r", "joint_states:=franka/joint_states"]
KEPT = 4900  # joint states, for the last lap; Fast DDS holds 5,000 at most
WARM_UP = 4.0  # seconds
WAYS = [f"trajectory, release {RELEASE}", "trajectory", "tracking"]


def start_nodes(sandbox: Sandbox, way: str) -> psutil.Process:
    """Start the arm and pose_tracker, and return the latter."""
    link = {"tracking_controller": "tracking_controller"} if way == "tracking" else {}
    own_arguments = []
    if HAS_FRANKA:
        given = ["use_fake_hardware:=true", "robot_ip:=127.0.0.1", "speed_scale:=1.0"]
        given.append(f"controller:={way.partition(',')[0]}")
        launch = sandbox.start(["ros2", "launch", "geofik_ros", "franka.launch.py", *given])
        sandbox.wait_for(lambda: launch.log.count("finished cleanly") == 2 + bool(link), "spawners")
        children = psutil.Process(launch.popen.pid).children()
        [tracker] = [child for child in children if "__node:=pose_tracker" in child.cmdline()]
        if way != WAYS[0]:
            return tracker
        own_arguments = tracker.cmdline()[tracker.cmdline().index("--ros-args") :]
        tracker.terminate()
    else:
        sandbox.start_node("sim_arm", link or {"joint_state_rate": 1000}, ros_args=REMAPPED)
        if way != WAYS[0]:
            node = sandbox.start_node("pose_tracker", link, ros_args=REMAPPED)
            return psutil.Process(node.popen.pid)
        own_arguments = ["--ros-args", *REMAPPED]
    module = [sys.executable, "-m", "geofik_ros.ros.pose_tracker", *own_arguments]
    released = sandbox.start(["env", f"--chdir={release_folder()}", *module])
    sandbox.spin(3.0)
    return psutil.Process(released.popen.pid)


def follow(way: str, rate: int, seconds: float) -> tuple[TrackingError, float]:
    """Return the error, and pose_tracker's share of a core."""
    with Sandbox() as sandbox:
        process = start_nodes(sandbox, way)
        states = Inbox(sandbox.node, JointState, "franka/joint_states", best_effort(KEPT))
        targets = sandbox.node.create_publisher(PoseStamped, "pose_tracker/target_pose", 1)
        sandbox.wait_for(targets.get_subscription_count, "pose_tracker")

        def stream(start: float, duration: float) -> tuple[np.ndarray, np.ndarray]:
            stamps = []
            for index in range(round(duration * rate)):
                time.sleep(max(start + index / rate - time.time(), 0.0))
                stamps.append(now := time.time())
                pose = figure_eight(ARM, now / LAP_TIME)[0]
                targets.publish(target_message(pose, "", Time(nanoseconds=round(1e9 * now))))
            return np.array(stamps), figure_eight(ARM, np.array(stamps) / LAP_TIME)

        start = time.time()
        stream(start, WARM_UP)
        process.cpu_percent()
        stamps, poses = stream(start + WARM_UP, seconds)
        share = process.cpu_percent() / 100
        measured = [
            (to_seconds(it.header.stamp), it.position[:7]) for it, _ in states.oldest_first()
        ]
        times, q = map(np.array, zip(*measured, strict=True))
        lap = (stamps > stamps[-1] - LAP_TIME - 0.8) & (stamps < stamps[-1] - 0.8)
        return tracking_error(ARM, stamps[lap], poses[lap], times, q), share


def main() -> None:
    """Print one row for each way and rate."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seconds", type=int, choices=range(5, 61), default=12, metavar="5..60")
    seconds = parser.parse_args().seconds
    release_folder()
    print("on ros2_control's mock hardware" if HAS_FRANKA else "on sim_arm")
    print(f"{'':36}{'lag (ms)':>10}{'mm RMS':>8}{'CPU (%)':>9}{'CPU / release':>15}")
    for rate in (30, 100):
        shares = []
        for way in WAYS:
            error, share = follow(way, rate, seconds)
            shares.append(share)
            print(
                f"{f'{rate} Hz, {way}':36}{1e3 * error.lag:10.0f}{1e3 * error.rms:8.2f}"
                f"{100 * share:9.1f}{share / shares[0]:15.2f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
