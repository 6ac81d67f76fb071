"""Limits of each Franka model, from franka_description and libfranka, in radians and seconds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType

import numpy as np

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
        for envelope in self._envelopes:
            speed = np.minimum(speed, envelope.speeds(q))
        speed = np.maximum(speed - _SPEED_MARGIN, 0.0)
        return -speed[0], speed[1]

    @cached_property
    def safe_envelope(self) -> SpeedEnvelope | None:
        """One envelope to plan with, which nowhere allows more than `velocity_bounds`."""
        if len(self._envelopes) < 2:
            return self.envelope
        # Envelopes with one deceleration differ linearly in the speed, so the one that matches the
        # strictest at rest and at top speed is safe in between.
        deceleration = self._envelopes[0].deceleration
        speeds = np.stack([np.zeros(7), self.velocity])[:, None]
        at_rest, at_top_speed = np.min(
            [
                [-each.lower, each.upper] - (speeds + each.offset) ** 2 / (2 * deceleration)
                for each in self._envelopes
            ],
            axis=0,
        )
        offsets = deceleration * (at_rest - at_top_speed) / self.velocity - self.velocity / 2
        offset = offsets.max(axis=0)
        bounds = at_rest + offset**2 / (2 * deceleration)
        return SpeedEnvelope(frozen(-bounds[0]), frozen(bounds[1]), deceleration, frozen(offset))

    @cached_property
    def _envelopes(self) -> list[SpeedEnvelope]:
        """The old limits also serve for an FR3 on system 5.9, which enforces its own envelope."""
        assert _FR3.envelope and _WIDE_FR3.envelope
        if self.envelope and np.array_equal(self.envelope.offset, _FR3.envelope.offset):
            return [self.envelope, _WIDE_FR3.envelope]
        return [self.envelope] if self.envelope else []


_PANDA = RobotModel(
    name="panda",
    lower=frozen([-2.8973, -1.7628, -2.8973, -3.0718, -2.8973, -0.0175, -2.8973]),
    upper=frozen([2.8973, 1.7628, 2.8973, -0.0698, 2.8973, 3.7525, 2.8973]),
    velocity=frozen([2.175, 2.175, 2.175, 2.175, 2.61, 2.61, 2.61]),
    acceleration=frozen([15, 7.5, 10, 12.5, 15, 20, 20]),
    jerk=frozen([7500, 3750, 5000, 6250, 7500, 10000, 10000]),
)

_FR3_DECELERATION = frozen([6.0, 2.585, 3.5, 4.0, 17.0, 5.5, 17.0])

# The limits before system image 5.9.0, which every FR3 accepts.
_FR3 = RobotModel(
    name="fr3",
    lower=frozen([-2.7437, -1.7837, -2.9007, -3.0421, -2.8065, 0.5445, -3.0159]),
    upper=frozen([2.7437, 1.7837, 2.9007, -0.1518, 2.8065, 4.5169, 3.0159]),
    velocity=frozen([2.62, 2.62, 2.62, 2.62, 5.26, 4.18, 5.26]),
    acceleration=frozen([10] * 7),
    jerk=frozen([5000] * 7),
    envelope=SpeedEnvelope(
        lower=frozen([-2.7501, -1.7918, -2.9065, -3.0481, -2.8101, 0.54092, -3.0196]),
        upper=frozen([2.7501, 1.7918, 2.9065, -0.1458, 2.8101, 4.5205, 3.0196]),
        deceleration=_FR3_DECELERATION,
        offset=frozen([0.30, 0.20, 0.20, 0.30, 0.35, 0.35, 0.35]),
    ),
)

_WIDE_LOWER = frozen([-2.9007, -1.8361, -2.9007, -3.0770, -2.8763, 0.4398, -3.0508])
_WIDE_UPPER = frozen([2.9007, 1.8361, 2.9007, -0.1169, 2.8763, 4.6216, 3.0508])
_WIDE_FR3 = replace(
    _FR3,
    lower=_WIDE_LOWER,
    upper=_WIDE_UPPER,
    envelope=SpeedEnvelope(
        lower=_WIDE_LOWER,
        upper=_WIDE_UPPER,
        deceleration=_FR3_DECELERATION,
        offset=frozen([0.6520, 0.2500, 0.2005, 0.3542, 0.5738, 0.4885, 0.4592]),
    ),
)

MODELS: Mapping[str, RobotModel] = MappingProxyType(
    {
        "panda": _PANDA,
        "fer": replace(_PANDA, name="fer"),
        "fr3": _FR3,
        **{name: replace(_WIDE_FR3, name=name) for name in ("fr3v2", "fr3v2_1", "fp3")},
    }
)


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
