"""Compares the manipulability ellipsoids of candidate solutions, as in the paper's experiment."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array
from geofik_ros.inputs import as_floats

if TYPE_CHECKING:
    from geofik_ros.motion.tracker.allowed_joints import AllowedJoints

CANDIDATES = 250
Q7_OFFSETS = np.linspace(-0.3, 0.3, CANDIDATES)  # rad
NEIGHBOURHOOD = 0.6  # rad per joint; solutions further away belong to other branches
LIMIT_ZONE = 0.25  # rad from a limit within which a candidate is penalised
STAYING_PUT = 0.0002  # cost per rad², which settles ties in favour of not moving


class ManipulabilityCost:
    """How far the ellipsoid J Jᵀ is from a reference, or without one, how small it is."""

    def __init__(self, reference: ArrayLike | None = None) -> None:
        """Take a 3×3 ellipsoid of the tip's translation, a 6×6 one of its twist, or None."""
        self._reference = None if reference is None else _as_ellipsoid(reference)
        self._offset = 0.0 if self._reference is None else np.linalg.slogdet(self._reference)[1] / 2

    def __call__(self, jacobians: Array) -> Array:
        """Return the cost of (..., 6, 7) Jacobians.

        With a reference this is the Stein divergence, which is zero at a match. Like the usual
        affine-invariant distance it ignores units, but it needs no eigenvalues.
        """
        rows = jacobians if self._reference is None else jacobians[..., : len(self._reference), :]
        ellipsoids = rows @ np.ascontiguousarray(np.swapaxes(rows, -1, -2))
        cost = -_log_determinant(ellipsoids) / 2
        if self._reference is None:
            return cost
        mean = (ellipsoids + self._reference) / 2
        return cost + _log_determinant(mean) - self._offset


def best_candidate(
    workspace: AllowedJoints, pose: Array, q: Array, cost: ManipulabilityCost
) -> Array:
    """Return the cheapest of the solution q and its neighbours at 250 values of q7."""
    solutions = workspace.arm.ik_batch(pose, q7=q[6] + Q7_OFFSETS, threads=1).reshape(-1, 7)
    solutions = solutions[np.abs(solutions[:, 0] - q[0]) < NEIGHBOURHOOD]  # a cheap first cut
    neighbours = solutions[(np.abs(solutions - q) < NEIGHBOURHOOD).all(axis=1)]
    candidates = np.vstack([q, workspace.keep(neighbours)])

    margins = np.minimum(candidates - workspace.arm.lower, workspace.arm.upper - candidates)
    penalties = np.maximum(1 - margins / LIMIT_ZONE, 0.0) ** 2 + STAYING_PUT * (candidates - q) ** 2
    costs = cost(workspace.arm.jacobian(candidates)) + penalties.sum(axis=1)
    return candidates[costs.argmin()]


def _log_determinant(matrices: Array) -> Array:
    """Eliminate in all the symmetric matrices at once; `np.linalg.det` takes them one by one."""
    rest, product = matrices.T.copy(), np.ones(())
    while len(rest):
        pivot = np.maximum(rest[0, 0], 1e-15)  # a singular arm leaves round-off of either sign
        product = product * pivot
        rest = rest[1:, 1:] - rest[1:, :1] * (rest[:1, 1:] / pivot)
    return np.log(product).T


def _as_ellipsoid(value: ArrayLike) -> Array:
    matrix = as_floats(value, "the reference ellipsoid")
    if matrix.shape not in ((3, 3), (6, 6)):
        raise InvalidInput(f"a reference ellipsoid is 3×3 or 6×6, but has shape {matrix.shape}")
    if not np.isfinite(matrix).all():
        raise InvalidInput("the reference ellipsoid holds NaN or infinity")
    asymmetry = np.abs(matrix - matrix.T).max()
    if asymmetry > 1e-3 * np.abs(matrix).max() or np.linalg.eigvalsh(matrix)[0] <= 0:
        raise InvalidInput("a reference ellipsoid must be symmetric and positive definite, as J Jᵀ")
    return (matrix + matrix.T) / 2
