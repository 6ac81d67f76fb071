"""Choosing among the solutions of a pose: by distance, and by a collision check."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from geofik_ros.errors import InvalidInput, NoSolution, Reason
from geofik_ros.geometry import Array
from geofik_ros.inputs import as_joints, as_weights

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

Collides = Callable[[Array], Any]
"""Takes configurations (n, 7), and gives any sequence of n truth values: true to avoid one."""


def require_collides(collides: Collides | None) -> None:
    """Raise InvalidInput unless it is None or can be called."""
    if collides is not None and not callable(collides):
        raise InvalidInput("collides must be a function, such as SelfCollision(arm)")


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


def what_touches(collides: Collides | None, q: Array) -> str:
    """Return ": link4 and shelf" to end a message, if `collides` can explain a contact at q."""
    explain = getattr(collides, "explain", None)
    touching = explain(q) if explain else None
    return f": {touching}" if touching else ""


def all_in_collision(collides: Collides | None, nearest: Array) -> NoSolution:
    """Return the error for a pose whose every solution collides, given the nearest of them."""
    error, touching = NoSolution.because(Reason.COLLISION), what_touches(collides, nearest)
    return NoSolution(f"{error}. In the nearest{touching}", error.reason) if touching else error


def nearest_free(
    arm: Any,
    pose: ArrayLike,
    seed: ArrayLike,
    weights: ArrayLike | None,
    max_step: ArrayLike | None,
    lower: ArrayLike | None,
    upper: ArrayLike | None,
    collides: Collides,
) -> Array:
    """The same as `Arm.nearest`, under its name of release a800f3c."""
    return np.asarray(arm.nearest(pose, seed, weights, max_step, lower, upper, collides))
