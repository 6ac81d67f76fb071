"""Load ik_server with several client processes at once, and watch its memory.

One call in ten is malformed. Every reply is checked against its own request, and the exit code
is 1 if any is wrong or lost.
"""

import argparse
import math
import re
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from moveit_msgs.msg import MoveItErrorCodes
from moveit_msgs.srv import GetPositionIK
from rclpy.executors import SingleThreadedExecutor

from geofik_ros import Arm
from geofik_ros.ros.common.requests import ik_request
from geofik_ros.ros.common.sandbox import PATIENCE, Sandbox
from geofik_ros.ros.ik_server.replies import SERVICE_QOS


def spoil(query: Any, fault: int, token: str) -> tuple[int, str]:
    """Break a request, and return the code and the words that its reply must have."""
    if fault == 0:
        query.group_name = token
        return MoveItErrorCodes.INVALID_GROUP_NAME, token
    if fault == 1:
        query.pose_stamped.header.frame_id = token
        return MoveItErrorCodes.FRAME_TRANSFORM_FAILURE, token
    if fault == 2:
        query.ik_link_name = token
        return MoveItErrorCodes.NO_IK_SOLUTION, token
    if fault == 3:
        query.pose_stamped.pose.position.x = math.nan
        return MoveItErrorCodes.NO_IK_SOLUTION, "NaN"
    query.robot_state.joint_state.position.pop()
    return MoveItErrorCodes.INVALID_ROBOT_STATE, "7 names but 6"


def be_client(number: int, clients: int, calls: int, roll: Path) -> None:
    """Make the calls one after another, once all clients are up, and print how many were right."""
    rclpy.init()
    node = rclpy.create_node(f"client{number}")
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    client = node.create_client(GetPositionIK, "compute_ik", qos_profile=SERVICE_QOS)
    client.wait_for_service(PATIENCE)
    # Files, unlike a topic, still show a client as ready after it has finished and gone.
    (roll / str(number)).touch()
    deadline = time.monotonic() + PATIENCE
    while len(list(roll.iterdir())) < clients and time.monotonic() < deadline:
        time.sleep(0.01)
    arm, right = Arm("fr3"), 0
    goals = np.random.default_rng(number).uniform(arm.lower, arm.upper, (calls, 7))
    for call, goal in enumerate(goals):
        request = ik_request(arm, arm.fk(goal), goal)
        malformed = call % 10 == 9
        if malformed:
            code, words = spoil(request.ik_request, call // 10 % 5, f"x{number}_{call}")
        future, deadline = client.call_async(request), time.monotonic() + PATIENCE
        while not future.done() and time.monotonic() < deadline:
            executor.spin_once(timeout_sec=1.0)
        if (reply := future.result()) is None:
            print(f"call {call} got no reply")
            break
        if malformed:
            message = getattr(reply.error_code, "message", words)
            right += reply.error_code.val == code and words in message
        elif reply.error_code.val == MoveItErrorCodes.SUCCESS:
            right += np.allclose(reply.solution.joint_state.position[:7], goal, atol=1e-4)
    print(f"right: {right}")


def private_megabytes(pid: int) -> float:
    """Return a process's resident memory, without mapped files and DDS's shared segments."""
    return int(re.findall(r"RssAnon:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) / 1024


def load(clients: int, calls: int) -> bool:
    """Print the tally and the server's memory, and tell whether every reply was right."""
    each = calls // clients
    with tempfile.TemporaryDirectory() as roll, Sandbox() as sandbox:
        server = sandbox.start_node("ik_server")
        command = [
            sys.executable,
            __file__,
            f"--clients={clients}",
            f"--calls={each}",
            "--roll",
            roll,
        ]
        processes = [sandbox.start([*command, f"--be-client={n}"]) for n in range(clients)]
        sandbox.wait_for(lambda: len(list(Path(roll).iterdir())) == clients, "the clients")
        memory = [private_megabytes(server.popen.pid)]
        while any(process.running for process in processes):
            time.sleep(0.2)
            memory.append(private_megabytes(server.popen.pid))
        right = sum(int(n) for p in processes for n in re.findall(r"right: (\d+)", p.log))
        if right < each * clients:
            print(*(process.log[-500:] for process in [server, *processes]), sep="\n")
    quarters = ", ".join(f"{memory[(len(memory) - 1) * part // 4]:.1f}" for part in range(5))
    print(f"{right} of {each * clients} replies right, from {clients} clients")
    print(f"server memory at the start and after each quarter: {quarters} MB")
    return right == each * clients


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clients", type=int, default=8)
    parser.add_argument("--calls", type=int, default=10_000, help="in all")
    parser.add_argument("--be-client", type=int, help=argparse.SUPPRESS)
    parser.add_argument("--roll", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.be_client is None:
        sys.exit(0 if load(arguments.clients, arguments.calls) else 1)
    be_client(arguments.be_client, arguments.clients, arguments.calls, arguments.roll)
