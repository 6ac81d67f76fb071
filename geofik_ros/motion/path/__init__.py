"""Solves a whole path of poses at once."""

from geofik_ros.motion.path.plan import (
    DEFAULT_MAX_STEP,
    LIMIT_RESERVE,
    Plan,
    Prefix,
    plan_path,
    plan_prefix,
)

__all__ = ["DEFAULT_MAX_STEP", "LIMIT_RESERVE", "Plan", "Prefix", "plan_path", "plan_prefix"]
