"""Limits of each Franka model, in radians and seconds. cpp/control holds the numbers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import astuple, dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np

from geofik_ros._native import control
from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array, frozen

# libfranka keeps this far below the speed envelope.
_SPEED_MARGIN = 1e-3


@dataclass(frozen=True, eq=False)
class SpeedEnvelope:
    """The FR3's speed limit toward a bound at distance d: sqrt(2 * deceleration * d) - offset."""

    lower: Array
    upper: Array
    deceleration: Array
    offset: Array

    def speeds(self, q: Array) -> Array:
        """Return the speeds allowed at q toward the lower bounds, and toward the upper ones."""
        distance = np.maximum(np.stack([q - self.lower, self.upper - q]), 0.0)
        return np.sqrt(2 * self.deceleration * distance) - self.offset


@dataclass(frozen=True, eq=False)
class RobotModel:
    """Per-joint limits of one model. The Panda has no speed envelope."""

    name: str
    lower: Array
    upper: Array
    velocity: Array
    acceleration: Array
    jerk: Array
    envelope: SpeedEnvelope | None = None

    def velocity_bounds(self, q: Array) -> tuple[Array, Array]:
        """Return the lowest (<= 0) and highest (>= 0) velocity allowed at q, shaped like q."""
        speed = np.broadcast_to(self.velocity, (2, *np.shape(q)))
        if self.envelope is None:
            return -speed[0], speed[1].copy()
        for envelope in self.envelopes:
            speed = np.minimum(speed, envelope.speeds(q))
        speed = np.maximum(speed - _SPEED_MARGIN, 0.0)
        return -speed[0], speed[1]

    def native_limits(self, lower: Array, upper: Array) -> Any:
        """Return the limits as the C++ takes them, with this range of positions."""
        envelope = self.envelope and astuple(self.envelope)
        return control.robot_limits(
            (lower, upper), self.velocity, self.acceleration, self.jerk, envelope
        )

    @cached_property
    def envelopes(self) -> list[SpeedEnvelope]:
        """All that apply. The old limits also serve on system 5.9, which enforces its own."""
        narrow, wide = MODELS["fr3"].envelope, MODELS["fr3v2"].envelope
        assert narrow and wide
        if self.envelope and np.array_equal(self.envelope.offset, narrow.offset):
            return [self.envelope, wide]
        return [self.envelope] if self.envelope else []


def _model(name: str, native_limits: Any) -> RobotModel:
    (lower, upper), *rates, envelope = native_limits.values()
    velocity, acceleration, jerk = map(frozen, rates)
    envelope = None if envelope is None else SpeedEnvelope(*map(frozen, envelope))
    return RobotModel(name, frozen(lower), frozen(upper), velocity, acceleration, jerk, envelope)


MODELS: Mapping[str, RobotModel] = MappingProxyType(
    {name: _model(name, limits) for name, limits in control.models()}
)


def fr3_envelope(lower: Array, upper: Array) -> SpeedEnvelope | None:
    """Return the old or the new speed envelope, whichever goes with a description's range."""
    return MODELS["fr3" if control.fits_narrow_fr3((lower, upper)) else "fr3v2"].envelope


def robot_model(name: str) -> RobotModel:
    """Return the model of that name.

    Raises:
        InvalidInput: The name is unknown; the message lists the known ones.
    """
    # Older descriptions spell fr3v2_1 with a dot.
    model = MODELS.get(name.lower().replace(".", "_")) if isinstance(name, str) else None
    if model is None:
        raise InvalidInput(f"unknown robot model {name!r}; choose from {', '.join(MODELS)}")
    return model
