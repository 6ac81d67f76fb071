"""Solves one pose.

With one angle locked, it lists every solution. With none locked the solutions form curves, so it
lists the one nearest the seed and then some more, spread along those curves.
"""

import argparse
from typing import Any

import numpy as np

from geofik_ros.arm import Arm
from geofik_ros.cli import arguments as shared
from geofik_ros.cli.output import counted, print_json, solution_json, solution_table
from geofik_ros.cli.solutions import FREE_VARIABLES, assess, nearest_first, why_lock_fails
from geofik_ros.errors import InvalidInput, NoSolution, Reason
from geofik_ros.geometry import Array
from geofik_ros.goals import FREE_TURNS
from geofik_ros.motion.collision import Scene
from geofik_ros.selection import colliding, what_touches

SUMMARY = "list the joint solutions of a pose"
EXAMPLES = """\
geofik ik 0.45 0.1 0.4
geofik ik 0.45 0.1 0.4 --rpy 180 -30 0 --q7 45 --degrees
geofik ik 0.45 0.1 0.4 1 0 0 0 --swivel 0.3 --robot panda --tip hand --json"""

_DEFAULT_SAMPLES = 8
_MAX_SAMPLES = 10_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the arguments of `geofik ik`."""
    shared.add_pose_arguments(parser)
    shared.add_seed_argument(parser)
    shared.add_degrees_argument(parser)
    shared.add_json_argument(parser)
    group = parser.add_argument_group("redundancy", "Lock at most one angle.")
    choice = group.add_mutually_exclusive_group()
    for variable in FREE_VARIABLES:
        choice.add_argument(f"--{variable}", type=shared.number, metavar="ANGLE")
    choice.add_argument(
        "--samples",
        type=int,
        metavar="N",
        help=f"with no lock, how many to list after the nearest (default: {_DEFAULT_SAMPLES})",
    )
    group.add_argument(
        "--no-limits", action="store_true", help="with a lock, list those beyond the limits too"
    )
    group = parser.add_argument_group("loose goals", "With no locked angle.")
    group.add_argument(
        "--symmetry",
        type=int,
        metavar="N",
        help="the tip may turn about its z by 360/N degrees; 2 for a parallel gripper",
    )
    group.add_argument(
        "--free", choices=FREE_TURNS[1:], help="any turn about the tip's z, or any at all"
    )
    shared.add_arm_arguments(parser)
    shared.add_scene_arguments(parser)
    shared.add_singularity_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    """Prints the solutions, or raises `NoSolution` with the reason why there is none."""
    arm, pose, unit = shared.arm_from(arguments), shared.pose_from(arguments), arguments.unit
    locked = next((name for name in FREE_VARIABLES if vars(arguments)[name] is not None), None)
    scene = shared.scene_from(arguments, arm)
    if locked:
        configurations = _solve_locked(arm, pose, locked, arguments, scene)
        lock = f"{locked} = {vars(arguments)[locked]:g}"
        heading = f"{counted(len(configurations), 'solution')} with {lock}"
    else:
        configurations = _solve_free(arm, pose, arguments, scene)
        heading = "The solution nearest the seed"
        if len(configurations) > 1:
            heading += f", then {len(configurations) - 1} along the self-motion"
    solutions = sorted(assess(arm, configurations, scene), key=lambda solution: solution.margin < 0)
    if arguments.json:
        listed = [solution_json(solution, unit) for solution in solutions]
        print_json(
            {
                "angle_unit": unit.symbol,
                "joint_names": arm.joint_names,
                "tip": arm.tip_link,
                "solutions": listed,
            }
        )
    else:
        print(f"{heading} ({shared.describe_arm(arm, arguments)}, angles in {unit.symbol})")
        print(solution_table(solutions, unit))


def _solve_locked(
    arm: Arm, pose: Array, variable: str, arguments: argparse.Namespace, scene: Scene | None
) -> Array:
    if goal := _loose_goal(arguments):
        raise InvalidInput(f"--{min(goal)} cannot go with --{variable}; unlock the angle")
    value = float(arguments.unit.to_radians(vars(arguments)[variable], f"--{variable}"))
    seed = shared.seed_from(arguments)
    found = arm.ik(
        pose,
        limits=not arguments.no_limits,
        seed=None if arguments.seed is None else seed,  # Without one, the emergency values decide.
        **{variable: value},
    )
    if len(found) == 0:
        raise why_lock_fails(arm, pose, variable, value, arguments.unit)
    found = nearest_first(found, seed)
    collides = colliding(scene, found)
    if collides.all():
        message = f"every solution with that {variable} is in collision. In the nearest"
        raise NoSolution(message + what_touches(scene, found[0]), Reason.COLLISION)
    return found[~collides]


def _loose_goal(arguments: argparse.Namespace) -> dict[str, Any]:
    given = {name: getattr(arguments, name, None) for name in ("symmetry", "free")}
    return {name: value for name, value in given.items() if value is not None}


def _solve_free(arm: Arm, pose: Array, arguments: argparse.Namespace, scene: Scene | None) -> Array:
    samples = _DEFAULT_SAMPLES if arguments.samples is None else arguments.samples
    if not 0 <= samples <= _MAX_SAMPLES:
        raise InvalidInput(f"--samples must be from 0 to {_MAX_SAMPLES:,}, not {samples}")
    if arguments.no_limits:
        raise InvalidInput("--no-limits needs a locked angle, such as --q7 0")
    goal = _loose_goal(arguments)
    nearest = arm.nearest(pose, shared.seed_from(arguments), collides=scene, **goal)
    others = arm.self_motion(arm.fk(nearest) if goal else pose).sample(samples)
    return np.vstack([nearest, others[~colliding(scene, others)]])
