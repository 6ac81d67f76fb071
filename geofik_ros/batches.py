"""Checks the arguments of the batch solvers, and hands them to the kernel."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from geofik_ros.errors import InvalidInput, SwivelUndefined
from geofik_ros.geometry import Array
from geofik_ros.inputs import as_angles, as_count, as_floats, as_joint_rows, as_matrices, as_pose

if TYPE_CHECKING:
    from geofik_ros._native import Solver

MAX_SOLUTIONS = {"q1": 16, "q2": 16, "q3": 16, "q4": 8, "q5": 8, "q6": 8, "q7": 8, "swivel": 32}
"""The variables that can be locked, and the rows that a pose's solutions then need."""


def solve_locked(
    solver: Solver, poses: Any, locks: Mapping[str, Any], out: Array | None, threads: int | None
) -> Array:
    """Do the work of `Arm.ik_batch`."""
    if unknown := locks.keys() - MAX_SOLUTIONS.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    given = [name for name, values in locks.items() if values is not None]
    if len(given) != 1:
        raise InvalidInput(f"lock exactly one of q1 ... q7 or swivel, not {len(given)}")
    [lock] = given
    values = as_angles(locks[lock], lock)
    matrices, count = _rows(poses, values, lock, item_axes=0)
    shape = (count, MAX_SOLUTIONS[lock], 7)
    if out is None:
        out = np.empty(shape)
    elif not (isinstance(out, np.ndarray) and out.shape == shape and out.dtype == np.float64):
        raise InvalidInput(f"out must be a float64 array of shape {shape}")
    elif not out.flags.carray:
        raise InvalidInput("out must be writable, aligned and C-contiguous")
    elif np.may_share_memory(out, matrices) or np.may_share_memory(out, values):
        raise InvalidInput("out must not overlap the input")
    _check(solver._ik_batch(matrices, values, np.asarray(out), _workers(threads), lock), matrices)
    return out


def solve_nearest(
    solver: Solver,
    poses: Any,
    seeds: Any,
    threads: int | None,
    *options: Any,
    goal: tuple[int, int, Any] = (1, 0, None),
) -> Array:
    """Do the work of `Arm.nearest_batch`. `goal` is from `as_goal`."""
    seeds = as_floats(seeds, "seeds")
    seeds = as_joint_rows(seeds.reshape(0, 7) if seeds.shape == (0,) else seeds, "seeds")
    matrices, count = _rows(poses, seeds, "seeds", item_axes=1)
    out = np.empty((count, 7))
    _check(
        solver._nearest_batch(matrices, seeds, out, _workers(threads), *options, *goal), matrices
    )
    return out


def _rows(poses: Any, values: Array, name: str, item_axes: int) -> tuple[Array, int]:
    """Return the poses and the number of rows. One pose, or one value, serves every row."""
    matrices = as_floats(poses, "poses")
    if matrices.shape != (4, 4):
        matrices = as_matrices(matrices)
    leading = {matrices.shape[:-2], values.shape[: values.ndim - item_axes]} - {()}
    if len(leading) > 1 or any(len(shape) > 1 for shape in leading):
        raise InvalidInput(
            f"{name} has shape {values.shape} and poses {matrices.shape}; "
            "give one for each pose, or one for all"
        )
    return matrices, leading.pop()[0] if leading else 1


def _workers(threads: int | None) -> int:
    return core_count() if threads is None else as_count(threads, "threads", 1, 4096)


def core_count() -> int:
    """Return how many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _check(bad_row: int | None, matrices: Array) -> None:
    """Raise the error of the row that the kernel stopped at."""
    if bad_row is not None:
        name = f"poses[{bad_row}]"
        as_pose(matrices if matrices.ndim == 2 else matrices[bad_row], name)
        raise SwivelUndefined(name)
