"""Keeps the import paths of earlier releases working, for users' programs and pickles."""

from __future__ import annotations

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_SERVICES = (
    "cartesian_path constraints fk following ik link_constraints path_timing replies robot scene "
    "straight_line"
)
_COMMON = "arm_node diagnostics frames inbox joint_states messages parameters requests run sandbox"
_MODULES = {
    "avoidance": "selection",
    "cli.orientation": "poses",
    "motion.collision_shapes": "motion.collision.shapes",
    "motion.drive": "motion.tracker.jerk_limiter",
    "motion.guide": "motion.tracker.reference",
    "motion.horizon": "motion.streaming.command_spline",
    "motion.path_problem": "motion.path.problem",
    "motion.path_search": "motion.path.search",
    "motion.path_smoothing": "motion.path.smoothing",
    "motion.path_stages": "motion.path.stages",
    "motion.playback": "motion.tracker.target_buffer",
    "motion.redundancy": "motion.tracker.redundancy",
    "motion.route": "motion.tracker.straight_line",
    "motion.simulated_arm": "motion.simulation.simulated_arm",
    "motion.streamer": "motion.streaming.streamer",
    "motion.trajectory": "motion.streaming.trajectory",
    "motion.trajectory_controller": "motion.simulation.trajectory_controller",
    "motion.watchdog": "motion.streaming.watchdog",
    "motion.workspace": "motion.tracker.allowed_joints",
    "ros.controller_settings": "ros.settings.controller",
    "ros.demo_replay": "ros.demo.replay",
    "ros.pose_tracker_feedback": "ros.pose_tracker.feedback",
    "ros.pose_tracker_output": "ros.pose_tracker.output",
    "ros.pose_tracker_settings": "ros.settings.pose_tracker",
    "ros.services": "ros.ik_server",
    "ros.services.settings": "ros.settings.ik_server",
    "ros.sim_arm_markers": "ros.sim_arm.markers",
    **{f"ros.services.{name}": f"ros.ik_server.{name}" for name in _SERVICES.split()},
    **{f"ros.{name}": f"ros.common.{name}" for name in _COMMON.split()},
}
_CLASSES = {
    "Drive": "JerkLimiter",
    "Guide": "Reference",
    "Horizon": "CommandSpline",
    "Playback": "TargetBuffer",
    "Workspace": "AllowedJoints",
}


class _OldPaths:
    """Python asks this finder last, so it costs nothing where a module is found as usual."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        package, _dot, path = name.partition(".")
        if package != __package__ or path not in _MODULES:
            return None
        return ModuleSpec(name, self, is_package=path == "ros.services")  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, old: ModuleType) -> None:
        new = importlib.import_module(f".{_MODULES[old.__name__.partition('.')[2]]}", __package__)
        names = {
            name: value
            for name, value in vars(new).items()
            if not name.startswith("__") and not isinstance(value, ModuleType)
        }
        vars(old).update(names, __doc__=new.__doc__)
        vars(old).update({was: names[now] for was, now in _CLASSES.items() if now in names})


def keep_old_paths() -> None:
    """Make the old paths importable."""
    sys.meta_path.append(_OldPaths())
