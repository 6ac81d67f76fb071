"""The seeded problems of the solver benchmarks, and the judge of the answers."""

from __future__ import annotations

import platform
import re
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from geofik_ros import Arm, reference
from geofik_ros.geometry import TIPS, Array, link_frames
from geofik_ros.models import MODELS

PANDA = MODELS["panda"]  # The one model whose limits every peer has

# The paper's bounds for a valid solution
WRONG_POSITION = 5e-3
WRONG_ROTATION = np.radians(3)
SAME_SOLUTION = 1e-6
NEAR_SOURCE = 0.01


class Problems:
    """Poses made from configurations, so that each has a known answer.

    Attributes:
        q: (N, 7) source configurations.
        poses: (N, 4, 4) of hand_tcp.
        flange_poses: (N, 4, 4), the same problems for solvers that end at the flange.
        locked: The sources' values of q4, q6, q7 and swivel.
        seeds: (N, 7) "random" ones within the limits, and "close" ones within 0.01 rad of q.
    """

    def __init__(self, q: Array, rng: np.random.Generator) -> None:
        self.q = q
        axes, self.poses = reference.forward_kinematics(q)
        self.flange_poses = np.ascontiguousarray(link_frames(q)[:, 8])
        self.locked = {f"q{joint}": q[:, joint - 1].copy() for joint in (4, 6, 7)}
        self.locked["swivel"] = reference.swivel_angle(axes)
        self.seeds = {
            "random": rng.uniform(PANDA.lower, PANDA.upper, q.shape),
            "close": np.clip(q + rng.uniform(-0.01, 0.01, q.shape), PANDA.lower, PANDA.upper),
        }

    @classmethod
    def random(cls, count: int, seed: int) -> Problems:
        """Draw configurations evenly from within the Panda's limits."""
        rng = np.random.default_rng(seed)
        return cls(rng.uniform(PANDA.lower, PANDA.upper, (count, 7)), rng)

    def blocks(self, size: int) -> list[Problems]:
        """Split the problems into runs of at most that many."""
        blocks = []
        for start in range(0, len(self.q), size):
            block, rows = copy(self), slice(start, start + size)
            block.q, block.poses = self.q[rows], self.poses[rows]
            block.flange_poses = self.flange_poses[rows]
            block.locked = {name: values[rows] for name, values in self.locked.items()}
            block.seeds = {name: seeds[rows] for name, seeds in self.seeds.items()}
            blocks.append(block)
        return blocks


@dataclass(frozen=True)
class Contestant:
    """One solver at one kind of work.

    Attributes:
        name: The package.
        prepare: Turns problems into the inputs that suit the solver best, off the clock.
        solve: Takes those and yields one raw answer for each problem, on the clock.
        rows: Takes the joint angles, seven to a solution, from a raw answer.
    """

    name: str
    prepare: Callable[[Problems], Any]
    solve: Callable[[Any], Iterable[Any]]
    rows: Callable[[Any], Any] = lambda answer: answer

    def solutions(self, problems: Problems) -> list[Array]:
        """Return the distinct whole solutions (k, 7) of each problem."""
        found = []
        for answer in self.solve(self.prepare(problems)):
            rows = np.array(self.rows(answer), dtype=float).reshape(-1, 7)
            rows = rows[np.isfinite(rows).all(axis=1)]
            is_same = np.abs(rows[:, None] - rows).max(axis=-1) < SAME_SOLUTION
            found.append(rows[~np.tril(is_same, k=-1).any(axis=1)])
        return found


@dataclass(frozen=True)
class Score:
    """The quality of a solver's answers.

    Attributes:
        valid: Solutions within the limits, and within 5 mm and 3 degrees of the pose.
        wrong: All other solutions.
        unsolved: Poses without a valid solution.
        lost: Poses whose source configuration is not among the solutions, to 0.01 rad.
        position_error: Mean over all solutions, in metres.
        rotation_error: Mean over all solutions, in radians.
        worst_error: The largest error in any entry of a pose matrix.
    """

    valid: int
    wrong: int
    unsolved: int
    lost: int
    position_error: float
    rotation_error: float
    worst_error: float


def judge(problems: Problems, solutions: Sequence[Array]) -> Score:
    """Score the solutions of each problem by forward kinematics."""
    problem = np.repeat(np.arange(len(solutions)), [len(rows) for rows in solutions])
    q = np.concatenate(solutions)
    miss = link_frames(q)[:, 8] @ TIPS["hand_tcp"] - problems.poses[problem]
    position = np.linalg.norm(miss[:, :3, 3], axis=-1)
    chord = np.linalg.norm(miss[:, :3, :3], axis=(1, 2)) / np.sqrt(8)
    rotation = 2 * np.arcsin(np.minimum(chord, 1))

    in_limits = np.abs(q - np.clip(q, PANDA.lower, PANDA.upper)).max(axis=1) < SAME_SOLUTION
    is_valid = in_limits & (position < WRONG_POSITION) & (rotation < WRONG_ROTATION)
    is_source = np.abs(q - problems.q[problem]).max(axis=1) < NEAR_SOURCE
    return Score(
        valid=int(is_valid.sum()),
        wrong=int((~is_valid).sum()),
        unsolved=len(solutions) - len(set(problem[is_valid])),
        lost=len(solutions) - len(set(problem[is_source])),
        position_error=float(position.mean()) if len(q) else np.nan,
        rotation_error=float(rotation.mean()) if len(q) else np.nan,
        worst_error=float(np.abs(miss).max()) if len(q) else np.nan,
    )


def machine(arm: Arm) -> str:
    """Name the processor, the arm's instruction set and the Python that the figures belong to."""
    cpuinfo = Path("/proc/cpuinfo")
    names = re.findall(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else []
    processor = names[0] if names else platform.machine()
    return f"{processor}, {arm.instruction_set}, Python {platform.python_version()}"
