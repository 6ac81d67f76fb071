"""Time compute_ik round trips to ik_server, beside an rclpy server that does nothing.

The same requests go to both in turn, so that a change in the machine's load hits both alike.
"""

import argparse
import contextlib
import sys
import time

import numpy as np
import rclpy
from moveit_msgs.msg import MoveItErrorCodes
from moveit_msgs.srv import GetPositionIK
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor

from geofik_ros import Arm
from geofik_ros.motion.collision import SelfCollision
from geofik_ros.ros.common.requests import ik_request
from geofik_ros.ros.common.sandbox import Sandbox

WARM_UP = 100  # calls


def serve_nothing() -> None:
    """Answer every request with an empty response."""
    rclpy.init()
    node = rclpy.create_node("empty")
    node.create_service(GetPositionIK, "empty", lambda _, response: response)
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)


def compare(calls: int) -> None:
    """Print the round trips, for reachable poses and random seeds."""
    arm = Arm("fr3")
    goals, seeds = np.random.default_rng(0).uniform(arm.lower, arm.upper, (2, 2 * calls + 200, 7))
    poses = arm.fk(goals[~SelfCollision(arm)(goals)][: calls + WARM_UP])
    with Sandbox() as sandbox:
        sandbox.start_node("ik_server")
        sandbox.start([sys.executable, __file__, "--serve-nothing"])
        # A bare node and no timeouts: all that the client spends would flatter the ratio.
        node = rclpy.create_node(
            "timer", context=sandbox.node.context, start_parameter_services=False
        )
        executor = SingleThreadedExecutor(context=node.context)
        executor.add_node(node)
        clients = [node.create_client(GetPositionIK, name) for name in ("empty", "compute_ik")]
        sandbox.wait_for(lambda: all(c.service_is_ready() for c in clients), "both servers")
        print("avoid_collisions   empty   ik_server   ratio of medians   of means   solved")
        for avoid in (False, True):
            seconds, solved = np.zeros((len(poses), 2)), 0
            for row, pose in enumerate(poses):
                request = ik_request(arm, pose, seeds[row], avoid_collisions=avoid)
                for column, client in enumerate(clients):
                    started = time.perf_counter()
                    future = client.call_async(request)
                    while not future.done():
                        executor.spin_once()
                    seconds[row, column] = time.perf_counter() - started
                solved += future.result().error_code.val == MoveItErrorCodes.SUCCESS
            medians, means = np.median(seconds[WARM_UP:], axis=0), seconds[WARM_UP:].mean(axis=0)
            print(
                f"{avoid!s:14} {1e3 * medians[0]:6.2f} ms {1e3 * medians[1]:8.2f} ms"
                f"{medians[1] / medians[0]:19.2f} {means[1] / means[0]:10.2f}"
                f"{solved / len(poses):9.1%}"
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--calls", type=int, default=3000, help="to each server, in each row")
    parser.add_argument("--serve-nothing", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.serve_nothing:
        serve_nothing()
    else:
        compare(arguments.calls)
