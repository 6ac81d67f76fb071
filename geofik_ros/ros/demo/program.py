"""The main job from end to end: ik_server, pose_tracker and sim_arm as separate processes."""

import argparse
import itertools
import secrets
import signal
import sys
from dataclasses import dataclass, field, replace

import numpy as np
from moveit_msgs.msg import MoveItErrorCodes
from moveit_msgs.srv import GetPositionIK

from geofik_ros.arm import Arm
from geofik_ros.command_line import NumberParser, add_frame_arguments, tip_from
from geofik_ros.errors import InvalidInput, MissingDependency
from geofik_ros.geometry import READY, TIPS, Array
from geofik_ros.models import MODELS
from geofik_ros.pose_file import PoseFile, add_pose_file_arguments, read_pose_file_from_arguments
from geofik_ros.poses import invert, quaternion_from_pose
from geofik_ros.ros.common.requests import ik_request
from geofik_ros.ros.common.sandbox import Sandbox
from geofik_ros.ros.demo.replay import Replay, pace
from geofik_ros.ros.demo_targets import eased_laps

_WRONG, _BAD_INPUT, _UNJUDGED, _INTERRUPTED = 1, 2, 3, 130
_EXACT = 2e-5  # the solver's promise at a singularity; elsewhere it is 1e-9
_LEAST_UNDISTURBED = 0.5  # of the streamed poses, for a verdict
_LISTED = 5
_DELAY = 0.15
_TRACKER: dict[str, object] = {
    # More patient than the defaults, since this may be a busy laptop that runs four processes.
    "command_delay": _DELAY,
    "joint_state_timeout": 1.0,
    # A file's next pose may be anywhere, and a simulated arm can take any way there.
    "allow_reconfiguration": True,
    "avoid_self_collision": False,
}


@dataclass
class _Findings:
    """What was wrong, why the tracking could not be judged, and what the verdict leaves out."""

    problems: list[str] = field(default_factory=list)
    unjudged: str = ""
    reservation: str = ""


def main() -> int:
    """Run the demo, and return the exit code."""
    arguments = _parser().parse_args()
    # So that the nodes are stopped on the way out, as after Ctrl-C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    findings = _Findings()
    try:
        path = read_pose_file_from_arguments(arguments.file, arguments) if arguments.file else None
        tip = tip_from(arguments)
        if isinstance(tip, np.ndarray):  # The nodes take only a link as their tip.
            path, tip = path and replace(path, poses=path.poses @ invert(tip)), "flange"
        robot, tip = _choose_arm(arguments.robot, tip, path)
        _run(robot, tip, arguments.controller, path, findings)
    except (InvalidInput, MissingDependency) as error:
        print(f"demo: {error}", file=sys.stderr)
        return _BAD_INPUT
    except TimeoutError as error:
        findings.problems.append(str(error))
    except KeyboardInterrupt:
        return _INTERRUPTED
    print()
    if findings.problems:
        print("\n".join(f"FAILED: {problem}" for problem in findings.problems))
        return _WRONG
    if findings.unjudged:
        print(f"NOT JUDGED: {findings.unjudged}")
        return _UNJUDGED
    print(findings.reservation or "All is well.")
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = NumberParser(
        prog="scripts/demo",
        description="Start ik_server, pose_tracker and sim_arm in a private ROS domain on "
        "loopback, solve a path through compute_ik, stream it, and measure how the arm follows. "
        "Exits with 1 if a result is wrong, with 2 for bad input, and with 3 if the run was too "
        "disturbed to judge.",
    )
    parser.add_argument("file", nargs="?", help="poses in link0 (default: a figure of eight)")
    fallback = "unless another choice reaches every pose of the file"
    parser.add_argument("--robot", choices=MODELS, help=f"default: fr3, {fallback}")
    parser.add_argument("--tip", choices=TIPS, help=f"default: hand_tcp, {fallback}")
    parser.add_argument(
        "--controller",
        choices=["tracking", "trajectory"],
        default="tracking",
        help="what sim_arm runs: our 1 kHz controller (default), or joint_trajectory_controller",
    )
    add_frame_arguments(parser)
    add_pose_file_arguments(parser)
    return parser


def _choose_arm(robot: str | None, tip: str | None, path: PoseFile | None) -> tuple[str, str]:
    """Fill in what was not given, so that all of the path is within reach if that is possible."""
    robots = [robot] if robot else ["fr3", "panda"]
    choices = list(itertools.product(robots, [tip] if tip else ["hand_tcp", "hand", "flange"]))
    if path is None or len(choices) == 1:
        return choices[0]
    print("A pose file names no robot and no tip; --robot and --tip set them.")
    seeds = np.tile(READY, (len(path.poses), 1))
    for choice in choices:
        if not np.isnan(Arm(*choice).nearest_batch(path.poses, seeds)).any():
            return choice
    return choices[0]


def _run(robot: str, tip: str, controller: str, path: PoseFile | None, findings: _Findings) -> None:
    arm = Arm(robot, tip=tip)
    poses, times = (path.poses, path.times) if path else eased_laps(arm, 1)
    names = (
        [f"row {row}" for row in path.rows] if path else [f"pose {n}" for n in range(len(poses))]
    )
    print(f"Starting ik_server, pose_tracker and sim_arm: robot {robot}, tip {tip}.", flush=True)
    parameters: dict[str, object] = {"robot_type": robot, "tip": tip}
    # With the sandbox's domain, this keeps even an arm that is started later out of reach.
    namespace = f"/demo_{secrets.token_hex(4)}"
    link: dict[str, object] = {}
    if controller == "tracking":
        link["tracking_controller"] = "tracking_controller"
    own = {"ik_server": {}, "sim_arm": link, "pose_tracker": link | _TRACKER}
    with Sandbox() as sandbox:
        nodes = {name: sandbox.start_node(name, parameters | own[name], namespace) for name in own}
        solutions = _solve(sandbox, namespace, arm, poses)
        findings.problems += _judge_solutions(arm, poses, solutions, names)
        solved = np.flatnonzero(~np.isnan(solutions[:, 0]))
        if len(solved):
            intervals = pace(poses[solved], None if times is None else times[solved])
            replay = Replay(sandbox, arm, namespace)
            sandbox.wait_for(lambda: "sim_arm" in replay.statuses, "sim_arm")
            if _play(replay, poses[solved], intervals, [names[i] for i in solved], findings):
                _judge_stream(replay, intervals, 0.0 if link else _DELAY, findings)
                left = np.abs(arm.fk(replay.q) - poses[solved[-1]]).max()
                print(f"  At rest, the last pose is reached to {left:.1e}.")
            _judge_arm(replay.statuses["sim_arm"], findings)
        for name, process in nodes.items():
            if process.stop() != 0:
                findings.problems.append(f"{name} did not end well:\n{process.log}")


def _solve(sandbox: Sandbox, namespace: str, arm: Arm, poses: Array) -> Array:
    """Ask compute_ik for each pose, from the last answer. A pose with none gets a row of NaN."""
    client = sandbox.client(GetPositionIK, f"{namespace}/compute_ik")
    seed, solutions = READY, np.full((len(poses), 7), np.nan)
    for index, pose in enumerate(poses):
        response = sandbox.call(client, ik_request(arm, pose, seed))
        if response.error_code.val == MoveItErrorCodes.SUCCESS:
            solutions[index] = seed = np.array(response.solution.joint_state.position[:7])
    return solutions


def _judge_solutions(arm: Arm, poses: Array, solutions: Array, names: list[str]) -> list[str]:
    is_solved = ~np.isnan(solutions[:, 0])
    print(f"\ncompute_ik solved {is_solved.sum()} of {len(poses)} poses. The first:")
    print(f"  asked      position {_numbers(poses[0, :3, 3])} m in {arm.description.base_link}")
    print(f"             quaternion (xyzw) {_numbers(quaternion_from_pose(poses[0]))}")
    print(f"  came back  {f'joints {_numbers(solutions[0])} rad' if is_solved[0] else 'nothing'}")
    problems = []
    if is_solved.any():
        error = np.abs(arm.fk(solutions[is_solved]) - poses[is_solved]).max()
        print(f"  The answers reach their poses to {error:.1e}.")
        if error > _EXACT:
            problems.append(f"an answer of compute_ik misses its pose by {error:.1e}")
    if not is_solved.all():
        unsolved = _some([names[index] for index in np.flatnonzero(~is_solved)])
        problems.append(
            f"no solution for {unsolved}: out of reach, or beyond the joint limits. "
            "Check --robot, --tip and --length-unit"
        )
    return problems


def _play(
    replay: Replay, poses: Array, intervals: Array, names: list[str], findings: _Findings
) -> bool:
    """Return whether the arm got to the end."""
    is_streamed = np.isfinite(intervals)
    print(
        f"\npose_tracker is given {is_streamed.sum()} poses as a stream of "
        f"{intervals[is_streamed].sum():.1f} s, and {(~is_streamed).sum()} to stop at.",
        flush=True,
    )
    try:
        replay.play(poses, intervals, _EXACT)
    except TimeoutError as error:
        if replay.was_starved and replay.state in ("stopped", "no_feedback"):
            findings.unjudged = f"this machine is too busy: {error}"
        else:
            findings.problems.append(str(error))
        return False
    if replay.interruptions:
        where = _some([names[index] for index in replay.interruptions])
        print(f"  The stream waited at {where}, while the arm got back on the path.")
    return True


def _judge_stream(replay: Replay, intervals: Array, delay: float, findings: _Findings) -> None:
    share = replay.undisturbed_share
    if share < 1:
        print(
            f"  {1 - share:.0%} of the stream was near one of {replay.late_ticks} late ticks, "
            f"{len(replay.interruptions)} waits, or a hold-up of this process."
        )
        if whole := replay.error(with_disturbed=True):
            print(f"  Over the whole stream, the error is {whole}.")
        findings.reservation = f"The undisturbed {share:.0%} of the stream was followed well."
    if share < _LEAST_UNDISTURBED:
        cause = "the arm kept leaving the path" if replay.interruptions else "this machine is busy"
        findings.unjudged = f"only {share:.0%} of the stream was undisturbed, because {cause}."
    elif error := replay.error():
        print(f"  Measured tracking error{', where undisturbed' if share < 1 else ''}: {error}.")
        if delay:
            print(f"  Of that lag, {1e3 * delay:.0f} ms is the parameter command_delay.")
        interval = float(np.quantile(intervals[np.isfinite(intervals)], 0.9))
        findings.problems += error.faults(longest_lag=delay + 2 * interval + 0.08)


def _judge_arm(status: dict[str, str], findings: _Findings) -> None:
    print(f"  sim_arm accepted {status['accepted']} messages and rejected {status['rejected']}.")
    if status["rejected"] != "0" or status["state"] != "running":
        findings.problems.append(f"sim_arm rejected a message, or faulted: {status['message']}")


def _numbers(values: Array) -> str:
    return "[" + ", ".join(f"{round(value, 4) + 0.0:.4f}" for value in values) + "]"


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    return ", ".join(names[:_LISTED]) + more
