"""The link geometry that every Franka arm shares, in metres and radians."""

from __future__ import annotations

import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from geofik_ros._native import link_frames as link_frames
from geofik_ros.poses import invert as invert

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Array = NDArray[np.float64]
else:
    Array = np.ndarray

D1 = 0.333
D3 = 0.316
A4 = 0.0825
A5 = 0.0825
D5 = 0.384
A7 = 0.088
FLANGE_OFFSET = 0.107
TCP_OFFSET = 0.1034


def frozen(values: Any) -> Array:
    """Return a read-only float64 copy, safe to share between arms and threads."""
    array = np.array(values, dtype=np.float64)
    array.flags.writeable = False
    return array


def _rolled(x: float, y: float, z: float, roll_sine: int) -> list[list[float]]:
    """A joint origin; every roll in the chain is 0 or a quarter turn."""
    roll_cosine = 1 - abs(roll_sine)
    return [
        [1, 0, 0, x],
        [0, roll_cosine, -roll_sine, y],
        [0, roll_sine, roll_cosine, z],
        [0, 0, 0, 1],
    ]


def _hand_in_flange(reach: float) -> Array:
    half = math.sqrt(0.5)
    return frozen([[half, half, 0, 0], [-half, half, 0, 0], [0, 0, 1, reach], [0, 0, 0, 1]])


JOINT_IN_PARENT = frozen(
    [
        _rolled(0, 0, D1, 0),
        _rolled(0, 0, 0, -1),
        _rolled(0, -D3, 0, 1),
        _rolled(A4, 0, 0, 1),
        _rolled(-A5, D5, 0, -1),
        _rolled(0, 0, 0, 1),
        _rolled(A7, 0, 0, 1),
        _rolled(0, 0, FLANGE_OFFSET, 0),
    ]
)
"""(8, 4, 4): the origins of joints 1 to 7, which turn about their z, and of the flange."""

TIPS: Mapping[str, Array] = MappingProxyType(
    {
        "hand_tcp": _hand_in_flange(TCP_OFFSET),
        "hand": _hand_in_flange(0.0),
        "flange": frozen(np.eye(4)),
    }
)
"""The named tips, each in the flange frame."""

READY = frozen([0, -math.pi / 4, 0, -3 * math.pi / 4, 0, math.pi / 2, math.pi / 4])
"""Franka's start configuration."""
