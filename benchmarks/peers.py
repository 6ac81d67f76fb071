"""The other Franka solvers on PyPI, each called in the frame and the form that suit it best.

Inputs are converted beforehand, and answers afterwards, so a peer pays only for its own call.
Importing a peer raises ImportError where it is not installed.
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from solvers_problems import PANDA, Contestant, Problems

sys.path.append(str(Path(__file__).resolve().parents[1] / "test" / "support"))
from urdf_samples import arm_xml, robot_xml


def geofikpy(variable: str, with_jacobians: bool = False) -> Contestant:
    """The paper's own C++. It solves for hand_tcp, and reads lists faster than arrays."""
    import geofikpy

    def prepare(problems: Problems) -> list[Any]:
        positions, rotations = problems.poses[:, :3, 3], problems.poses[:, :3, :3].reshape(-1, 9)
        columns = positions.tolist(), rotations.tolist(), problems.locked[variable].tolist()
        return list(zip(*columns, strict=True))

    if with_jacobians:
        both = getattr(geofikpy, f"franka_J_ik_{variable}")
        return Contestant(
            "geofikpy",
            prepare,
            lambda inputs: (both(xyz, turn, value, True) for xyz, turn, value in inputs),
            lambda answer: answer[1],
        )
    ik = getattr(geofikpy, f"franka_ik_{variable}")
    return Contestant(
        "geofikpy",
        prepare,
        lambda inputs: (ik(xyz, turn, value) for xyz, turn, value in inputs),
        lambda answer: answer[0],
    )


def frankik() -> Contestant:
    """He and Liu's solver, without the package's Python layer. It solves for the flange."""
    from frankik import _core

    _check_limits("frankik", _core.q_min_panda, _core.q_max_panda)
    ik_full = _core.ik_full
    return Contestant(
        "frankik",
        lambda problems: _column_major_with_q7(problems.flange_poses, problems),
        lambda inputs: (ik_full(pose, None, q7) for pose, q7 in inputs),
    )


def panda_python() -> Contestant:
    """He and Liu's solver as panda-py ships it. It solves for hand_tcp."""
    from panda_py import ik_full

    singular_q = np.zeros(7)
    return Contestant(
        "panda-python",
        lambda problems: _column_major_with_q7(problems.poses, problems),
        lambda inputs: (ik_full(pose, singular_q, q7) for pose, q7 in inputs),
    )


def ssik(seeds: str) -> Contestant:
    """A general analytical solver, asked for one solution near a seed. It solves for the flange."""
    from ssik.prebuilt import franka_panda_ik

    solve = franka_panda_ik.solve
    return Contestant(
        "ssik",
        lambda problems: list(zip(problems.flange_poses, problems.seeds[seeds], strict=True)),
        lambda inputs: (solve(pose, q_seed=seed, max_solutions=1) for pose, seed in inputs),
        lambda answer: [solution.q for solution in answer],
    )


def pytracik(seeds: str) -> Contestant:
    """TRAC-IK, a numerical solver, with its defaults: two threads, 5 ms and a tolerance of 1e-5."""
    from trac_ik import TracIK

    # This URDF has no safety_controller tags, whose absent soft limits pytracik takes as zeros.
    with tempfile.TemporaryDirectory() as folder:
        urdf = Path(folder) / "panda.urdf"
        urdf.write_text(robot_xml(arm_xml("", "panda")))
        solver = TracIK("link0", "link8", str(urdf))
    _check_limits("pytracik", *solver.joint_limits)

    def prepare(problems: Problems) -> list[Any]:
        poses = problems.flange_poses
        columns = poses[:, :3, 3].copy(), poses[:, :3, :3].copy(), problems.seeds[seeds]
        return list(zip(*columns, strict=True))

    return Contestant(
        "pytracik",
        prepare,
        lambda inputs: (solver.ik(xyz, turn, seed) for xyz, turn, seed in inputs),
        lambda answer: [] if answer is None else answer,
    )


def _column_major_with_q7(poses: np.ndarray, problems: Problems) -> list[Any]:
    """Eigen takes a matrix in this order without rearranging it."""
    return list(zip(map(np.asfortranarray, poses), problems.locked["q7"].tolist(), strict=True))


def _check_limits(name: str, lower: Any, upper: Any) -> None:
    if not np.allclose([lower, upper], [PANDA.lower, PANDA.upper], rtol=0, atol=1e-6):
        sys.exit(f"{name} has other limits than the Panda's: {lower} to {upper}")
