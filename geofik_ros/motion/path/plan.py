"""Resolve the redundancy over a whole path of poses at once."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from geofik_ros.errors import InvalidInput, NoSolution, Reason
from geofik_ros.geometry import READY, Array
from geofik_ros.inputs import as_floats, as_joints, as_per_joint, as_poses
from geofik_ros.motion.limits import LIMIT_RESERVE, drivable_limits
from geofik_ros.motion.path.corners import with_lines
from geofik_ros.motion.path.posture import natural_posture
from geofik_ros.motion.path.problem import PathProblem, at_waypoint
from geofik_ros.motion.path.stages import plan_all, plan_until_break
from geofik_ros.motion.path.tolerance import Tolerance, as_tolerance, eased
from geofik_ros.poses import separation
from geofik_ros.selection import Collides, all_in_collision

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from geofik_ros.arm import Arm

DEFAULT_MAX_STEP = 0.2
"""Radians that a joint may move between two waypoints without times."""

_AT_POSE = 1e-6  # rad; a start this near a solution of the first pose is that solution
_AMPLE_TIME = 1e3  # s; enough for any step, and small enough to square
_LONE_STEP_TIME = 0.1  # s; from the start to a single waypoint, whose time says nothing


@dataclass(frozen=True, eq=False)
class Plan:
    """A solution for every waypoint.

    Attributes:
        q: (N, 7) joint angles in radians.
        breaks: The waypoints that the arm cannot step to from the one before, so that it has to
            reconfigure. 0 means the step from `start`.
        position_error: The most metres by which a tolerance let the tip stray from a pose.
        orientation_error: Likewise in radians.
    """

    q: Array
    breaks: list[int]
    position_error: float = 0.0
    orientation_error: float = 0.0


@dataclass(frozen=True, eq=False)
class Prefix:
    """Solutions for the first M waypoints, as (M, 7), and why the next one fails, if any does."""

    q: Array
    failure: NoSolution | None


def plan_path(
    arm: Arm,
    poses: ArrayLike,
    times: ArrayLike | None = None,
    start: ArrayLike | None = None,
    *,
    max_step: ArrayLike | None = None,
    collides: Collides | None = None,
    progress: Callable[[int, int], object] | None = None,
    tolerance: ArrayLike | None = None,
) -> Plan:
    """Solve every pose, with the fewest reconfigurations and then the least joint motion.

    Args:
        arm: The arm, with the tip that the poses are for.
        poses: (N, 4, 4) poses of the tip in link0.
        times: (N,) rising seconds. Each step then keeps the velocity limits.
        start: Where the arm is. If that reaches the first pose, the plan begins with it. If not,
            getting there is one more step, with the bounds of the first. With no start, the plan
            also keeps a natural posture: near ready, and away from the limits.
        max_step: Radians that a joint may move in one step, one number or seven. Without times
            it is `DEFAULT_MAX_STEP` unless given, and poses that are far apart may then take as
            many steps as the straight line between them needs.
        collides: Flags the rows of an (n, 7) array to avoid, as a `SelfCollision` does.
        progress: Called now and then with (done, N), and last with (N, N).
        tolerance: The metres, or the metres and radians, by which the tip may stray from each
            pose. They are used only on noise, and on poses that have no solution.

    Raises:
        InvalidInput: An argument is malformed.
        NoSolution: A waypoint has no solution; `index` is the first such.
    """
    wanted = poses = as_poses(poses)
    durations = None if times is None else _durations(times, len(poses))
    given_steps = _max_steps(arm, max_step, durations, len(poses))
    start = None if start is None else as_joints(start, "start")
    allowed = None if tolerance is None else as_tolerance(tolerance)
    _require_callables(collides=collides, progress=progress)
    if not len(poses):
        return Plan(np.empty((0, 7)), [])

    drivable = _narrowed(arm, start, reserve=0.0)
    if allowed is not None:
        clock = None if durations is None else np.cumsum(durations)
        poses = eased(drivable, poses, clock, allowed)
    arm = _arm_that_solves([drivable, arm], poses, allowed)
    places, max_steps = np.arange(len(poses)), given_steps
    if durations is None and max_step is None:
        poses, places = with_lines(arm, poses, collides)
        max_steps = _max_steps(arm, None, None, len(poses))

    report = _progress_reporter(progress, len(wanted))
    try:
        q, broken = plan_all(_problem(arm, poses, max_steps, durations, start, collides), report)
    except NoSolution as error:  # which counts the poses along the lines too
        index = int(np.searchsorted(places, error.index or 0))
        cause = NoSolution.because(error.reason, error.distance)
        if error.reason is Reason.COLLISION:
            cause = all_in_collision(collides, arm.nearest(poses[error.index or 0], READY))
        raise at_waypoint(cause, index) from None
    report(1.0)
    q, broken = q[-len(poses) :][places], broken[-len(poses) :]
    is_break = np.diff(np.cumsum(broken)[places], prepend=0) > 0
    # A line that cannot be followed is no loss where one plain step will do.
    is_long = (np.abs(np.diff(q, axis=0)) > given_steps[1:]).any(axis=1)
    is_break[1:] &= is_long | (np.diff(places) == 1)
    errors = (0.0, 0.0) if allowed is None else np.max(separation(arm.fk(q), wanted), axis=1)
    return Plan(q, np.flatnonzero(is_break).tolist(), *map(float, errors))


def plan_prefix(
    arm: Arm,
    poses: ArrayLike,
    start: ArrayLike,
    *,
    max_step: ArrayLike | None = None,
    collides: Collides | None = None,
    checkpoint: Callable[[], object] | None = None,
) -> Prefix:
    """Follow the poses from `start` as far as any motion without a jump can, for `time_path`.

    The arguments are those of `plan_path`. The start is not part of the result. `checkpoint` is
    called often, and may end the work by raising.

    Raises:
        InvalidInput: An argument is malformed.
    """
    poses, start = as_poses(poses), as_joints(start, "start")
    max_steps = _max_steps(arm, max_step, None, len(poses))
    _require_callables(collides=collides, checkpoint=checkpoint)
    arm = _narrowed(arm, start, LIMIT_RESERVE)
    problem = _from_start(arm, start, poses, max_steps, None, collides)

    def on_progress(_: float) -> None:
        if checkpoint:
            checkpoint()

    path = list(plan_until_break(problem, on_progress))

    # The solver names what is in the way. It also sees the rare gap that the samples missed.
    for index in range(len(path) - 1, len(poses)):
        try:
            step = max_steps[index]
            path.append(arm.nearest(poses[index], path[-1], max_step=step, collides=collides))
        except NoSolution as error:
            return Prefix(np.array(path)[1:], at_waypoint(error, index))
    return Prefix(np.array(path)[1:], None)


def _narrowed(arm: Arm, start: Array | None, reserve: float) -> Arm:
    """Return the arm with limits some radians inside where it can be driven, or up to its start."""
    lower, upper = drivable_limits(arm)
    inset = np.minimum(reserve, (upper - lower) / 4)
    inside = (lower + upper) / 2 if start is None else start
    return arm.replace(
        lower=np.clip(inside, lower, lower + inset), upper=np.clip(inside, upper - inset, upper)
    )


def _arm_that_solves(arms: list[Arm], poses: Array, tolerance: Tolerance | None) -> Arm:
    """Return the first arm that has a solution for every pose, or say why the last has not."""
    for arm in arms:
        unsolved = np.flatnonzero(np.isnan(arm.nearest_batch(poses, READY)[:, 0]))
        if not len(unsolved):
            break
    for index in unsolved.tolist():
        try:
            arm.nearest(poses[index], READY)
        except NoSolution as error:
            beyond = "" if tolerance is None else ", and the tolerance does not make up for that"
            cause = NoSolution(f"{error}{beyond}", error.reason, error.distance)
            raise at_waypoint(cause, index) from None
    return arm


def _problem(
    arm: Arm,
    poses: Array,
    max_steps: Array,
    durations: Array | None,
    start: Array | None,
    collides: Collides | None,
) -> PathProblem:
    later_durations = None if durations is None else durations[1:]
    problem = PathProblem(arm, poses, max_steps[1:], later_durations, collides=collides)
    if start is None:
        return replace(problem, posture=natural_posture(arm))
    [first] = arm.nearest_batch(poses[:1], start)
    if np.abs(first - start).max() < _AT_POSE and not problem.colliding(first[None])[0]:
        return replace(problem, start=first)
    return _from_start(arm, start, poses, max_steps, durations, collides)


def _from_start(
    arm: Arm,
    start: Array,
    poses: Array,
    max_steps: Array,
    durations: Array | None,
    collides: Collides | None,
) -> PathProblem:
    """Pose the problem with the start's own pose in front, as waypoint -1."""
    poses = np.concatenate([arm.fk(start)[None], poses])
    return PathProblem(arm, poses, max_steps, durations, start, collides, first_waypoint=-1)


def _durations(times: ArrayLike, count: int) -> Array:
    """Return the seconds for the step to each waypoint; the first step takes the second's."""
    seconds = as_floats(times, "times")
    if seconds.shape != (count,):
        raise InvalidInput(
            f"times must have one value per pose, {count}, not shape {seconds.shape}"
        )
    for index in np.flatnonzero(~np.isfinite(seconds))[:1]:
        raise InvalidInput(f"times[{index}] is {seconds[index]}; it must be finite")
    for index in np.flatnonzero(seconds[1:] <= seconds[:-1])[:1] + 1:
        raise InvalidInput(
            f"times must rise, but times[{index}] is {seconds[index]} after {seconds[index - 1]}"
        )
    with np.errstate(over="ignore"):
        durations = np.minimum(np.diff(seconds), _AMPLE_TIME)
    return np.r_[durations[:1], durations] if count != 1 else np.array([_LONE_STEP_TIME])


def _max_steps(arm: Arm, max_step: ArrayLike | None, durations: Array | None, count: int) -> Array:
    """Return the (count, 7) radians that each joint may move in the step to each waypoint."""
    if max_step is None:
        max_step = DEFAULT_MAX_STEP if durations is None else np.inf
    steps = np.tile(np.minimum(as_per_joint(max_step, "max_step"), math.tau), (count, 1))
    return (
        steps if durations is None else np.minimum(steps, durations[:, None] * arm.model.velocity)
    )


def _require_callables(**arguments: object) -> None:
    for name, argument in arguments.items():
        if argument is not None and not callable(argument):
            raise InvalidInput(f"{name} must be a function or None, not {argument!r}")


def _progress_reporter(
    progress: Callable[[int, int], object] | None, total: int
) -> Callable[[float], None]:
    """Turn shares of the work, which fall back when a stage is repeated, into a rising count."""
    reported = -1

    def report(share: float) -> None:
        nonlocal reported
        done = int(share * total)
        if progress is not None and done > reported:
            reported = done
            progress(done, total)

    return report
