"""Time Tracker.step at 1 kHz, beside plain Ruckig aimed at the solution of each target."""

import argparse
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from released import release_folder

from geofik_ros import Arm
from geofik_ros.geometry import READY, Array
from geofik_ros.motion import SelfCollision, Tracker
from geofik_ros.motion.manipulability import CANDIDATES, ManipulabilityCost, best_candidate
from geofik_ros.motion.tracker.allowed_joints import AllowedJoints

ARM = Arm("fr3")
Path = Callable[[float], Array]


def swaying(seconds: float) -> Array:
    """Return the pose of a smooth motion of all joints, at up to 0.6 rad/s."""
    return ARM.fk(READY + 0.3 * np.sin(np.linspace(1.0, 2.0, 7) * seconds))


def leaping(seconds: float) -> Array:
    """Return a pose that is nowhere near the one before."""
    return ARM.fk(np.random.default_rng(round(1000 * seconds)).uniform(ARM.lower, ARM.upper))


class PlainRuckig:
    """The least that a tracker could do: aim Ruckig at each target's nearest solution."""

    def __init__(self) -> None:
        sys.path.append(str(release_folder()))  # which has Ruckig
        import ruckig

        self._generator = ruckig.Ruckig(7, 0.001)
        self._input, self._output = ruckig.InputParameter(7), ruckig.OutputParameter(7)
        self._input.current_position = READY.tolist()
        self._input.max_velocity = ARM.model.velocity.tolist()
        self._input.max_acceleration = ARM.model.acceleration.tolist()
        self._input.max_jerk = ARM.model.jerk.tolist()

    def set_target(self, pose: Array) -> None:
        """Aim at the pose, at rest."""
        self._input.target_position = ARM.nearest(pose, self._input.current_position).tolist()

    def step(self) -> Array:
        """Return the next positions, velocities and accelerations."""
        output = self._output
        self._generator.update(self._input, output)
        output.pass_to_input(self._input)
        return np.array([output.new_position, output.new_velocity, output.new_acceleration])


def step_times(tracker: Any, path: Path, rate: int, steps: int, jacobian: bool = False) -> Array:
    """Return the CPU microseconds of each step, a target's `set_target` included."""
    targets = {
        round(1000 * index / rate): path(index / rate) for index in range(steps * rate // 1000)
    }
    times = np.empty(steps)
    for step in range(steps):
        began = time.thread_time()
        if step in targets:
            tracker.set_target(targets[step])
        state = tracker.step()
        if jacobian:
            _ = state.jacobian
        times[step] = time.thread_time() - began
    return 1e6 * times


def candidate_time(reference: Array | None) -> float:
    """Return the median CPU microseconds to solve for the candidates and pick the best."""
    workspace, cost = AllowedJoints(ARM, ARM.lower, ARM.upper, None), ManipulabilityCost(reference)
    times = []
    for seconds in np.linspace(0, 10, 500):
        pose = swaying(seconds)
        q = ARM.nearest(pose, READY)
        began = time.thread_time()
        best_candidate(workspace, pose, q, cost)
        times.append(time.thread_time() - began)
    return 1e6 * float(np.median(times))


def main() -> None:
    """Print the cost of a step in each situation."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=30_000, help="steps for each row")
    steps = parser.parse_args().steps

    def row(path: Path = swaying, rate: int = 30, jacobian: bool = False, **settings: Any) -> Array:
        return step_times(Tracker(ARM, READY, **settings), path, rate, steps, jacobian)

    peer = step_times(PlainRuckig(), swaying, 30, steps)
    rows = {
        "plain Ruckig, 30 Hz": peer,
        "nearest, 30 Hz": row(),
        "nearest, 100 Hz": row(rate=100),
        "nearest, reading each Jacobian": row(jacobian=True),
        "swivel held": row(redundancy="swivel"),
        "manipulability": row(redundancy="manipulability"),
        "with self-collision and floor": row(collides=SelfCollision(ARM, floor_height=0.0)),
        "a far target every 33 ms": row(leaping),
    }
    print(f"{'CPU µs a step':32}{'mean':>8}{'99.9 %':>8}{'mean / plain Ruckig':>21}")
    for name, times in rows.items():
        ratio = times.mean() / peer.mean()
        print(f"{name:32}{times.mean():8.1f}{np.percentile(times, 99.9):8.0f}{ratio:21.1f}")
    for name, reference in {"maximising": None, "3×3": np.eye(3), "6×6": np.eye(6)}.items():
        print(f"{CANDIDATES} candidates, {name}: {candidate_time(reference):.0f} µs")


if __name__ == "__main__":
    main()
