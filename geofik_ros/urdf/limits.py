"""An arm's limits: those that its URDF states, and its model's for the rest."""

from __future__ import annotations

import math
import re

import numpy as np

from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array, frozen
from geofik_ros.models import MODELS, RobotModel, SpeedEnvelope, fr3_envelope
from geofik_ros.urdf.tree import Joint

_ENVELOPE_TAG = "position_based_velocity_limits"


def read_model(joints: tuple[Joint, ...], robot_name: str) -> RobotModel:
    """Return the model of seven arm joints.

    Raises:
        InvalidInput: A limit is missing or makes no sense.
    """
    hard_lower, hard_upper, lower, upper = map(frozen, np.transpose([_range(j) for j in joints]))
    stock = _stock_model((joints[0].name, robot_name), lower, upper)

    velocity = _lowest(joints, stock.velocity, "velocity")
    acceleration = _lowest(joints, stock.acceleration, "acceleration", "deceleration")
    jerk = _lowest(joints, stock.jerk, "jerk")
    envelope = _stated_envelope(joints, hard_lower, hard_upper)
    if envelope is None and stock.envelope is not None:
        envelope = fr3_envelope(lower, upper)
    return RobotModel(stock.name, lower, upper, velocity, acceleration, jerk, envelope)


def _lowest(joints: tuple[Joint, ...], limits: Array, *attributes: str) -> Array:
    """Some descriptions state more than the real arm allows, and some a placeholder of 0."""
    for attribute in attributes:
        stated = _column(joints, "limit", attribute)
        limits = np.where(stated > 0, np.minimum(stated, limits), limits)
    return frozen(limits)


def _column(joints: tuple[Joint, ...], tag: str, attribute: str) -> Array:
    return frozen([joint.number(tag, attribute) for joint in joints])


def _range(joint: Joint) -> tuple[float, float, float, float]:
    """Return the hard limits, then their overlap with the soft ones."""
    hard_lower, hard_upper = joint.number("limit", "lower"), joint.number("limit", "upper")
    if math.isnan(hard_lower) or math.isnan(hard_upper):
        raise InvalidInput(f"URDF joint {joint.name!r} needs a <limit> with lower and upper")
    lower = max(hard_lower, joint.number("safety_controller", "soft_lower_limit", -math.inf))
    upper = min(hard_upper, joint.number("safety_controller", "soft_upper_limit", math.inf))
    if lower > upper:
        raise InvalidInput(
            f"the limits of URDF joint {joint.name!r} leave no range: {lower:g} to {upper:g}"
        )
    if upper - lower > math.tau:
        raise InvalidInput(
            f"the limits of URDF joint {joint.name!r}, {lower:g} to {upper:g}, span more than a "
            "turn; are they in degrees?"
        )
    return hard_lower, hard_upper, lower, upper


def _stock_model(names: tuple[str, ...], lower: Array, upper: Array) -> RobotModel:
    """Return the first model that a name mentions, or else the one with the nearest limits."""
    for name in names:
        words = "_" + re.sub("[^a-z0-9]", "_", name.lower()) + "_"
        named = [model for model in MODELS if f"_{model}_" in words]
        if named:
            return MODELS[max(named, key=len)]  # fr3v2_1 also holds fr3v2.
    return min(
        MODELS.values(),
        key=lambda model: np.abs(model.lower - lower).sum() + np.abs(model.upper - upper).sum(),
    )


def _stated_envelope(joints: tuple[Joint, ...], lower: Array, upper: Array) -> SpeedEnvelope | None:
    deceleration = _column(joints, _ENVELOPE_TAG, "deceleration_limit")
    offset = _column(joints, _ENVELOPE_TAG, "velocity_offset")
    if np.isnan([deceleration, offset]).all():
        return None
    for joint, is_sound in zip(joints, (deceleration > 0) & (offset >= 0), strict=True):
        if not is_sound:
            raise InvalidInput(
                f"URDF joint {joint.name!r} needs a <{_ENVELOPE_TAG}> with a positive "
                "deceleration_limit and a velocity_offset of at least 0"
            )
    return SpeedEnvelope(lower, upper, deceleration, offset)
