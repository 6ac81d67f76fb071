"""The paper's second experiment: follow a pose and a manipulability ellipsoid at once.

The paper takes its reference from a person who guides the arm. Here a motion that swings the
elbow out stands in for that. The tracker sees only its poses and its ellipsoids.
"""

import numpy as np
from experiment import ARM, RATE, downward_pose, follow, parse_output, solve_each
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geofik_ros.geometry import READY, Array
from geofik_ros.motion import Tracker
from geofik_ros.motion.manipulability import ManipulabilityCost

DURATION = 8.0  # s
COLOURS = {"reference": "0.75", "nearest": "tab:orange", "manipulability": "tab:blue"}


def ellipsoids_of(q: Array) -> Array:
    """Return the (n, 3, 3) ellipsoids of the tip's translation at (n, 7) configurations."""
    linear = ARM.jacobian(q)[:, :3]
    return linear @ linear.transpose(0, 2, 1)


def draw_ellipsoids(axes: Axes, name: str, times: Array, q: Array) -> None:
    """Draw the outlines of the ellipsoids, seen from above, side by side at their times."""
    angles = np.linspace(0, 2 * np.pi, 60)
    for time, ellipsoid in zip(times, ellipsoids_of(q), strict=True):
        x, y = np.linalg.cholesky(ellipsoid[:2, :2]) @ [np.cos(angles), np.sin(angles)]
        axes.plot(time + x, y, color=COLOURS[name], linewidth=4 if name == "reference" else 1.2)


def main() -> None:
    """Sweep and push, with and without the reference; print the mismatch, and plot it."""
    output = parse_output(__doc__, "manipulability.png")
    times = np.arange(0, DURATION, 1 / RATE)
    stroke = (1 - np.cos(2 * np.pi * times / DURATION)) / 2
    tasks = {
        "sweeping": [downward_pose(0.45, 0.5 * share - 0.25, 0.25) for share in stroke],
        "pushing": [downward_pose(0.35 + 0.25 * share, 0.1, 0.2) for share in stroke],
    }
    figure = Figure(figsize=(10, 4.6), layout="constrained")
    columns = figure.subplots(2, 2, sharex=True, gridspec_kw={"height_ratios": [1, 2]}).T
    for (task, poses), (shapes, mismatch) in zip(tasks.items(), columns, strict=True):
        demonstration = solve_each(poses, READY, "swivel", ARM.swivel(READY) + 0.4 + 0.6 * stroke)
        start = demonstration[0]
        references = ellipsoids_of(demonstration)
        shown = slice(RATE, None, 2 * RATE)
        draw_ellipsoids(shapes, "reference", times[shown], demonstration[shown])
        mismatch.plot([], color=COLOURS["reference"], linewidth=4, label="reference")

        for mode in ("nearest", "manipulability"):
            tracker = Tracker(ARM, start, redundancy=mode)
            states = follow(tracker, poses, None if mode == "nearest" else references)
            divergence = [
                float(ManipulabilityCost(reference)(state.jacobian))
                for reference, state in zip(references, states, strict=True)
            ]
            print(f"{task}, {mode}: mean Stein divergence {np.mean(divergence):.1e}")
            mismatch.plot(times, divergence, color=COLOURS[mode], label=mode)
            draw_ellipsoids(shapes, mode, times[shown], np.array([s.q for s in states[shown]]))
        shapes.set(title=f"{task}: ellipsoids from above", yticks=[])
        shapes.set_aspect("equal", adjustable="datalim")
        mismatch.set(xlabel="time (s)", ylabel="Stein divergence")
    columns[0, 1].legend(loc="upper left", fontsize="small")
    figure.savefig(output, dpi=100)
    print(f"wrote {output}")


if __name__ == "__main__":
    main()
