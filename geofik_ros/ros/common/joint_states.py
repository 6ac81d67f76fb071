"""Joint values matched by name, whatever their order and whichever other joints come along."""

import math
from collections.abc import Sequence

import numpy as np

from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array

_LISTED_NAMES = 9


def by_name(names: Sequence[str], values: Sequence[float]) -> dict[str, float]:
    """Pair joint names with their values. Raises InvalidInput if they do not pair up."""
    if len(names) != len(values):
        raise InvalidInput(f"the joint state has {len(names)} names but {len(values)} values")
    named = dict(zip(names, values, strict=True))
    if len(named) != len(names):
        raise InvalidInput("the joint state names a joint twice")
    return named


def in_order(wanted: Sequence[str], names: Sequence[str], values: Sequence[float]) -> Array | None:
    """Return the values of the wanted joints, or None if one is absent (as in a gripper's state).

    Raises:
        InvalidInput: If names and values do not pair up, or a wanted value is not finite.
    """
    named = by_name(names, values)
    if any(name not in named for name in wanted):
        return None
    for name in wanted:
        require_finite(name, named[name])
    return np.array([named[name] for name in wanted])


def require_finite(name: str, value: float) -> None:
    """Raise InvalidInput if the value of a joint is NaN or infinite."""
    if not math.isfinite(value):
        raise InvalidInput(f"the joint state gives {value} for {name}")


def mismatch(expected: Sequence[str], received: Sequence[str]) -> str:
    """Say that messages name other joints than the arm's."""
    listed = ", ".join(received[:_LISTED_NAMES]) + ", ..." * (len(received) > _LISTED_NAMES)
    return (
        f"they should name {expected[0]} to {expected[-1]}, but name {listed or 'nothing'}. "
        "Check robot_type, arm_prefix and robot_description"
    )
