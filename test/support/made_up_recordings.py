"""Recordings of a known motion, written by SciPy so that our own conversions are not the judge."""

import numpy as np
from scipy.spatial.transform import Rotation

from geofik_ros import Arm
from geofik_ros.geometry import READY


def joint_waves(seed=0, count=40, size=0.5):
    """Returns (count, 7) angles of a smooth motion near ready."""
    rng, phase = np.random.default_rng(seed), np.linspace(0, 1, count)[:, None]
    return READY + size * np.sin(rng.uniform(2, 6, 7) * phase + rng.uniform(0, 6, 7))


def written(poses, convention):
    """Returns (N, 6 or 7) positions and orientations."""
    rotations = Rotation.from_matrix(poses[:, :3, :3])
    orientations = {
        "xyzw": rotations.as_quat(),
        "wxyz": np.roll(rotations.as_quat(), 1, axis=1),
        "rpy": rotations.as_euler("xyz"),
        "rotvec": rotations.as_rotvec(),
    }
    return np.hstack([poses[:, :3, 3], orientations[convention]])


def made_up_frame(seed, reach):
    rng, frame = np.random.default_rng(seed), np.eye(4)
    frame[:3, :3] = Rotation.from_quat(rng.normal(size=4)).as_matrix()
    frame[:3, 3] = rng.uniform(-reach, reach, 3)
    return frame


def with_noise(poses, rng, metres, radians):
    noisy = poses.copy()
    noisy[:, :3, 3] += rng.normal(0, metres, (len(poses), 3))
    turns = Rotation.from_rotvec(rng.normal(0, radians, (len(poses), 3))).as_matrix()
    noisy[:, :3, :3] = turns @ poses[:, :3, :3]
    return noisy


def csv_text(header, *columns):
    rows = np.column_stack(columns).tolist()
    return "".join(",".join(map(str, row)) + "\n" for row in [*([header] if header else []), *rows])


Q = joint_waves()
POSES = Arm("fr3").fk(Q)
TIMES = np.arange(len(Q)) / 8
