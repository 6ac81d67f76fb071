"""Choosing among the solutions of a pose: by distance, and by a collision check."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from geofik_ros.errors import InvalidInput, NoSolution, Reason
from geofik_ros.geometry import Array
from geofik_ros.inputs import as_joints, as_weights

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

Collides = Callable[[Array], Any]
"""Takes configurations (n, 7), and gives any sequence of n truth values: true to avoid one."""

SPACING = 0.01
"""Radians along the self-motion between the configurations that are checked."""


class _Solves(Protocol):
    lower: Array
    upper: Array

    @property
    def candidates(self) -> Callable[..., Array]: ...


def colliding(collides: Collides | None, q: Array) -> NDArray[np.bool_]:
    """Return one flag for each row of q (n, 7). Every `collides` is called through this.

    Raises:
        InvalidInput: `collides` gave something else than n truth values.
    """
    if collides is None or not len(q):
        return np.zeros(len(q), dtype=bool)
    flags = np.asarray(collides(q), dtype=bool)
    if flags.shape != (len(q),):
        raise InvalidInput(
            f"collides must give one flag per row: got shape {flags.shape} for {len(q)} rows"
        )
    return flags


def by_distance(q: Array, seed: ArrayLike, weights: ArrayLike | None = None) -> Array:
    """Return configurations (n, 7) sorted by their weighted distance from the seed."""
    squares = (q - as_joints(seed)) ** 2 @ as_weights(1 if weights is None else weights, "weights")
    return q[np.argsort(squares, kind="stable")]


def nearest_free(
    arm: _Solves,
    pose: ArrayLike,
    seed: ArrayLike,
    weights: ArrayLike | None,
    max_step: ArrayLike | None,
    lower: ArrayLike | None,
    upper: ArrayLike | None,
    collides: Collides,
) -> Array:
    """Do the work of `Arm.nearest` when the nearest solution of all collides."""
    coarse = arm.candidates(pose, seed, weights, max_step, lower, upper, SPACING)
    free = _first_free(coarse, collides)
    # The obstacle's edge is less than one spacing from there.
    lower = np.maximum(free - 2 * SPACING, arm.lower if lower is None else lower)
    upper = np.minimum(free + 2 * SPACING, arm.upper if upper is None else upper)
    fine = arm.candidates(pose, seed, weights, max_step, lower, upper, SPACING / 20)
    return _first_free(by_distance(np.vstack([fine, free]), seed, weights), collides)


def _first_free(q: Array, collides: Collides) -> Array:
    # In blocks, since a free one is usually near the front.
    for block in np.split(q, range(64, len(q), 256)):
        free = block[~colliding(collides, block)]
        if len(free):
            return free[0].copy()
    raise NoSolution.because(Reason.COLLISION)
