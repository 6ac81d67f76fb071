"""The paper's first experiment: a locked q7 loses an easy path, and a locked swivel angle does not.

The hand circles in the middle of the workspace and turns a little as it goes.
"""

import numpy as np
from experiment import ARM, RATE, downward_pose, follow, parse_output, solve_each
from matplotlib.figure import Figure

from geofik_ros.geometry import READY
from geofik_ros.motion import Tracker

DURATION = 12.0  # s


def main() -> None:
    """Follow the path in both ways, print what happened, and plot it."""
    output = parse_output(__doc__, "locked-q7.png")
    times = np.arange(0, DURATION, 1 / RATE)
    turns = np.pi * (1 - np.cos(np.pi * times / DURATION))
    poses = [
        downward_pose(0.45 - 0.15 * np.cos(turn), 0.22 * np.sin(turn), 0.3, 0.5 * np.sin(turn))
        for turn in turns
    ]
    start = ARM.nearest(poses[0], READY)

    figure = Figure(figsize=(10, 6), layout="constrained")
    columns = figure.subplots(2, 2, sharex=True, sharey=True).T
    locks = {"q7": start[6], "swivel": ARM.swivel(start)}
    for (mode, value), (solver_axes, tracker_axes) in zip(locks.items(), columns, strict=True):
        solved = solve_each(poses, start, mode, np.full(len(poses), value))
        lost = np.isnan(solved[:, 0])
        jump = np.abs(np.diff(solved[~lost], axis=0)).max()
        states = follow(Tracker(ARM, start, redundancy=mode), poses)
        blocked = np.array([state.status.blocked for state in states])
        print(
            f"{mode} locked: no solution for {lost.sum()} of {len(poses)} poses, largest joint "
            f"step {jump:.2f} rad; the tracker waits for {blocked.sum() / RATE:.1f} s"
        )

        tracked = np.array([state.q for state in states])
        for axes, q, shaded, title, label in (
            (solver_axes, solved, lost, "solver alone", "no solution"),
            (tracker_axes, tracked, blocked, "tracker", "braked and waiting"),
        ):
            axes.plot(times, q, label=[f"q{joint}" for joint in range(1, 8)])
            if shaded.any():
                band = axes.fill_between(times, -3.2, 3.8, where=shaded, color="0.88", label=label)
                axes.legend(handles=[band], loc="upper right", fontsize="small")
            axes.set(title=f"{mode} locked, {title}", ylim=(-3.2, 3.8))
        tracker_axes.set_xlabel("time (s)")
    for axes in columns[0]:
        axes.set_ylabel("joint angle (rad)")
    columns[1, 0].legend(loc="upper left", bbox_to_anchor=(1, 1))
    figure.savefig(output, dpi=100)
    print(f"wrote {output}")


if __name__ == "__main__":
    main()
