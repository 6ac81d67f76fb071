"""Solve among obstacles: MotionBenchMaker's Panda goals, 10,000 grasps, and a camera's cloud.

    scripts/env python benchmarks/scenes.py motion_bench_maker_panda.tar.bz2

With MoveIt and this package sourced, MoveIt solves the same goals. Our times are the best of
several passes, on one thread unless it says otherwise.
"""

import argparse
import contextlib
import sys
import tempfile
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test" / "support"))
from arm_meshes import ArmMeshes
from motion_bench_maker import PANDA, Problem, free_problems
from moveit_harness import build_program, find_robot
from turns import best_times
from workspace import ROOT, package_prefix

from geofik_ros import NoSolution
from geofik_ros.geometry import READY, Array
from geofik_ros.motion import Scene
from geofik_ros.poses import pose_from_rpy, quaternion_from_pose
from geofik_ros.ros.common.sandbox import Sandbox

GRASPS, POINTS = 10_000, 100_000


def solve_all(poses: list[Array], scenes: list[Scene | None]) -> list[Array | None]:
    """Return the nearest solution of each pose from ready, or None."""
    answers: list[Array | None] = [None] * len(poses)
    for index, (pose, scene) in enumerate(zip(poses, scenes, strict=True)):
        with contextlib.suppress(NoSolution):
            answers[index] = PANDA.nearest(pose, READY, collides=scene)
    return answers


def goals(title: str, problems: list[Problem]) -> float:
    """Print how many goals are solved and how fast. Return the µs of one."""
    meshes, poses = ArmMeshes(), [PANDA.fk(problem.q) for problem in problems]
    rows = {
        "without a scene": [None] * len(poses),
        "with the scene": [it.scene() for it in problems],
    }
    jobs = [lambda scenes=scenes: solve_all(poses, scenes) for scenes in rows.values()]
    times = best_times(*jobs) / len(poses)
    print(f"{len(problems)} goals {title}")
    for name, job, time in zip(rows, jobs, times, strict=True):
        solved = [(problem, q) for problem, q in zip(problems, job(), strict=True) if q is not None]
        hits = sum(not problem.is_free(meshes, q) for problem, q in solved)
        print(
            f"  nearest {name}: {len(solved)} solved, of which {hits} collide on the meshes; "
            f"{time:.1f} us, {time / times[0]:.2f} x"
        )
    return float(times[1])


def scene_text(problem: Problem) -> str:
    """Return the obstacles as MoveIt's .scene text."""
    lines = ["scene"]
    for name, kind, sizes, pose in problem.solids:
        rows = [sizes if kind == "box" else sizes[::-1], pose[:3, 3], quaternion_from_pose(pose)]
        lines += [f"* {name}", "1", kind, *(" ".join(map(str, row)) for row in rows), "0 0 0 0"]
    return "\n".join([*lines, ".", ""])


def with_moveit(problems: list[Problem], our_time: float) -> None:
    """Print the same for MoveIt's setFromIK with its own collision check."""
    robot = find_robot("panda")
    needed = ("geofik_ros", "moveit_kinematics", "moveit_resources_panda_description")
    if not (robot and all(map(package_prefix, needed))):
        print(f"  MoveIt is left out, as it needs {', '.join(needed)} sourced")
        return
    program = build_program("among_obstacles", ROOT / "build" / "moveit_benchmark")
    with tempfile.TemporaryDirectory() as folder, Sandbox() as sandbox:
        lines = []
        for index, problem in enumerate(problems):
            (file := Path(folder, f"{index}.scene")).write_text(scene_text(problem))
            lines.append(" ".join(map(str, [*problem.q, file])))
        (listing := Path(folder, "goals")).write_text("\n".join(lines))
        process = sandbox.start(list(map(str, [program, robot.urdf, robot.srdf, listing])))
        if process.wait(timeout=600):
            sys.exit(process.log)
        log = process.log
    for row in log.splitlines():
        if "KinematicsPlugin " in row and not row.startswith("["):
            plugin, timeout, solved, time = row.split()
            print(
                f"  MoveIt with {plugin.partition('/')[2]}, timeout {timeout} s: {solved} solved; "
                f"{time} us, {float(time) / our_time:.0f} x ours"
            )


def grasps(problem: Problem) -> None:
    """Rank poses scattered about a goal by the joint motion that they take."""
    rng, scene = np.random.default_rng(0), problem.scene()
    offsets = zip(rng.normal(0, 0.02, (GRASPS, 3)), rng.normal(0, 0.3, (GRASPS, 3)), strict=True)
    poses = PANDA.fk(problem.q) @ np.array([pose_from_rpy(*offset) for offset in offsets])

    def ranked(threads: int | None = 1, **goal: object) -> Array:
        q = PANDA.nearest_batch(poses, READY, threads, **goal)
        motion = np.linalg.norm(q - READY, axis=1)
        return np.argsort(motion)[: np.isfinite(motion).sum()]

    jobs = {
        "without a scene": ranked,
        "with the scene": lambda: ranked(collides=scene),
        "with the scene, on all cores": lambda: ranked(None, collides=scene),
        "with the scene and symmetry=2": lambda: ranked(collides=scene, symmetry=2),
    }
    print(f"{GRASPS:,} grasps in one call, in {problem.name}")
    times = best_times(*jobs.values(), passes=3)
    for (name, job), time in zip(jobs.items(), times, strict=True):
        print(f"  {name}: {len(job())} feasible; {time / 1e3:.0f} ms, {time / times[0]:.2f} x")


def cloud() -> None:
    """Time adding the points of a bumpy table and a wall, and checking against them."""
    rng = np.random.default_rng(0)
    xyz = rng.uniform([0.25, -0.6, 0.0], [0.9, 0.6, 0.8], (POINTS, 3))
    xyz[::2, 2] = 0.1 + 0.1 * np.sin(9 * xyz[::2, 0]) * np.sin(7 * xyz[::2, 1])
    xyz[1::2, 0] = 0.7
    scene, bare, q = Scene(PANDA), Scene(PANDA), rng.uniform(PANDA.lower, PANDA.upper, (2000, 7))
    copy, add = best_times(xyz.copy, lambda: scene.add_points("cloud", xyz, 0.005))
    check, alone = best_times(lambda: scene(q), lambda: bare(q)) / len(q)
    print(f"A cloud of {POINTS:,} points\n  added in {add / 1e3:.1f} ms, {add / copy:.0f} x a copy")
    print(f"  a check takes {check:.1f} us, {check / alone:.1f} x one with no obstacles")


def loose_goals() -> None:
    """Time each kind on random poses from random seeds."""
    q, seeds = np.random.default_rng(0).uniform(PANDA.lower, PANDA.upper, (2, 300, 7))
    kinds = [{}, {"symmetry": 2}, {"free": "roll"}, {"free": "orientation"}]
    jobs = [lambda kind=kind: PANDA.nearest_batch(PANDA.fk(q), seeds, 1, **kind) for kind in kinds]
    times = best_times(*jobs, passes=3) / len(q)
    print("Loose goals, without a scene")
    for kind, time in zip(kinds, times, strict=True):
        print(f"  {kind or 'the whole pose'}: {time:.0f} us, {time / times[0]:.1f} x")


def main() -> None:
    """Print every table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("archive", type=Path, help="MotionBenchMaker's scenes, as VAMP ships them")
    problems = free_problems(parser.parse_args().archive)
    with_moveit(problems, goals("as given", problems))
    angles = np.random.default_rng(0).uniform(-2, 2, len(problems))
    goals("turned about the base", list(map(Problem.turned, problems, angles)))
    for kind in ("table_pick", "bookshelf_tall"):
        grasps(next(problem for problem in problems if kind in problem.name))
    cloud()
    loose_goals()


if __name__ == "__main__":
    main()
