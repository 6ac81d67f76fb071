"""Joint motions to make paths from, and the checks that every plan has to pass."""

import numpy as np

from geofik_ros import NoSolution


def smooth_motion(arm, rng, count=300, speed_share=0.5, span=0.94, laps=1):
    """Return times and angles of a sum of sines that spans that share of every joint's range.

    It is as fast as `speed_share` of the velocity limits allows. Each lap adds about one swing.
    """
    phase = np.linspace(0, laps, count)[:, None, None]
    cycles, shifts = rng.uniform(0.3, 1.5, (7, 3)), rng.uniform(0, 2 * np.pi, (7, 3))
    waves = (rng.uniform(0.3, 1, (7, 3)) * np.sin(2 * np.pi * cycles * phase + shifts)).sum(axis=2)
    shares = (waves - waves.min(axis=0)) / np.ptp(waves, axis=0)
    q = arm.lower + (arm.upper - arm.lower) * (0.5 + span * (shares - 0.5))
    period = speed_used(arm, q, np.arange(count)).max() / speed_share
    return period * np.arange(count), q


def speed_used(arm, q, times):
    """Return each step's largest share of the velocity limit that holds at its far end."""
    velocity = np.diff(q, axis=0) / np.diff(times)[:, None]
    lowest, highest = arm.model.velocity_bounds(q[1:])
    limit = np.where(velocity > 0, highest, -lowest)
    return (np.abs(velocity) / np.maximum(limit, 1e-12)).max(axis=1)


def joint_motion(q, breaks=()):
    """Return the length of a joint path in radians, its breaks left out."""
    lengths = np.linalg.norm(np.diff(q, axis=0), axis=1)
    return np.delete(lengths, np.array(breaks, dtype=int) - 1).sum()


def line(arm, start, offset, count):
    """Return the poses from that of `start` to the one `offset` metres away, both included."""
    poses = np.tile(arm.fk(start), (count, 1, 1))
    poses[:, :3, 3] += np.linspace(0, 1, count)[:, None] * offset
    return poses


def follow_nearest(arm, poses, start, max_step):
    """Take the nearest solution pose by pose, and return the path and where it had to jump."""
    path, breaks = [start], []
    for index, pose in enumerate(poses):
        try:
            path.append(arm.nearest(pose, path[-1], max_step=max_step))
        except NoSolution:
            path.append(arm.nearest(pose, path[-1]))
            breaks.append(index)
    return np.array(path[1:]), breaks


def assert_solves(arm, q, poses):
    """Fail unless every row is within limits and at its pose, as exactly as the solver promises."""
    assert ((arm.lower <= q) & (q <= arm.upper)).all()
    errors = np.abs(arm.fk(q) - poses).max(axis=(1, 2))
    assert (errors <= np.where(np.abs(q[:, 1]) < 1e-4, 2e-5, 1e-9)).all()
