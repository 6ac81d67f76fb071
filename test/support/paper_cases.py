"""The two singular poses of the paper's Table 1, with their solutions within the Panda's limits."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class PaperCase:
    pose: np.ndarray  # Of hand_tcp, as typed in the paper: orthonormal to about 1e-7
    locked: dict
    within_limits: np.ndarray
    count_without_limits: int

    def assert_solved_by(self, solutions):
        assert len(solutions) == len(self.within_limits)
        gaps = np.abs(solutions[:, None] - self.within_limits).max(axis=-1)
        assert gaps.min(axis=0).max() < np.radians(1e-4)


FLAT_SHOULDER = PaperCase(
    pose=np.array(
        [
            [0.6688331, 0.31705344, 0.672413, 0.61674948],
            [-0.6398146, -0.21507724, 0.7378205, 0.32278029],
            [0.3785493, -0.92369843, 0.0590046, 0.56790512],
            [0, 0, 0, 1],
        ]
    ),
    locked={"q7": np.radians(-21.32455095)},
    within_limits=np.radians(
        [
            [-90, 0, 115.9641, -106.8633, 131.4227, 150.5245, -21.3246],
            [90, 0, -64.0359, -106.8633, 131.4227, 150.5245, -21.3246],
        ]
    ),
    count_without_limits=4,
)

SHOULDER_ON_AXIS_7 = PaperCase(
    pose=np.array(
        [
            [0.0746454, -0.1964604, 0.9776662, 0.89948341],
            [0.281646, -0.93633263, -0.2096583, -0.1928922],
            [0.9566105, 0.2910058, -0.0145606, 0.31960372],
            [0, 0, 0, 1],
        ]
    ),
    locked={"q6": np.radians(193.48937052)},
    within_limits=np.radians(
        [
            [-18.9872, 78.1282, 28.7469, -39.3282, 0, 204.8994, 0],
            [161.0128, -78.1282, -151.2531, -39.3282, 0, 204.8994, 0],
            [-12.4317, 90.2194, 28.0770, -14.1863, 0, 193.4894, 0],
        ]
    ),
    count_without_limits=8,
)

PAPER_CASES = {"flat shoulder": FLAT_SHOULDER, "shoulder on axis 7": SHOULDER_ON_AXIS_7}

# The paper's Table 2: mean solutions per pose on random Panda configurations
SOLUTIONS_PER_POSE = {"q7": 3.2, "q6": 3.6, "q4": 4.85}
