"""Operations on arrays of 3-vectors, shaped (..., 3), which broadcast over the leading axes."""

import numpy as np
from numpy.typing import ArrayLike

from geofik_ros.geometry import Array


def dot(a: Array, b: Array) -> Array:
    """Return the dot products."""
    return np.einsum("...i,...i->...", a, b)


def norm(vector: Array) -> Array:
    """Return the lengths."""
    return np.sqrt(dot(vector, vector))


def scale(factor: ArrayLike, vector: Array) -> Array:
    """Multiply each vector by its own factor."""
    return np.asarray(factor)[..., None] * vector


def unit(vector: Array) -> Array:
    """Return the directions; NaN for a zero vector."""
    length = norm(vector)
    return scale(1 / np.where(length > 0, length, np.nan), vector)


def rotate(vector: Array, axis: Array, angle: ArrayLike) -> Array:
    """Turn vectors about unit axes by angles in radians: the exponential map of SO(3)."""
    along = scale(dot(axis, vector), axis)
    return (
        along + scale(np.cos(angle), vector - along) + scale(np.sin(angle), np.cross(axis, vector))
    )


def signed_angle(start: Array, end: Array, axis: Array) -> Array:
    """Return the turn in radians from start to end, about a unit axis that is normal to both."""
    return np.arctan2(dot(np.cross(start, end), axis), dot(start, end))
