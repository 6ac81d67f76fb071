"""Draw the manual's pictures of the arm: its terms, and the tracker at work.

scripts/env python scripts/draw_arms.py [FOLDER]
"""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from draw_figures import BLUE, GREEN, GREY, INK, ORANGE, label, line, sketch
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from PIL import Image

from geofik_ros import Arm
from geofik_ros.geometry import READY, Array, link_frames
from geofik_ros.motion import Status, Tracker, TrackerState

ARM = Arm("fr3")
SHOULDER, ELBOW, WRIST = 1, 3, 6  # rows of `outline`
LAP, TARGET_STEPS, FRAME_STEPS = 8.0, 33, 80  # s, and milliseconds


def seen(points: ArrayLike, azimuth: float = 0.6) -> Array:
    """Return where points (..., 3) are on the page, seen from the side and a little from above."""
    sin, cos = np.sin(azimuth), np.cos(azimuth)
    return np.asarray(points) @ np.array([[cos, sin, 0], [-0.3 * sin, 0.3 * cos, 0.95]]).T


def outline(q: ArrayLike) -> Array:
    """Return the corners (8, 3) of the arm, from its base to its tip."""
    frames = link_frames(q)
    origins = frames[:, :3, 3]
    past_elbow = origins[4] - 0.0825 * frames[4, :3, 0]
    return np.array([*origins[[0, 1, 3, 4]], past_elbow, *origins[[5, 7]], ARM.fk(q)[:3, 3]])


def draw_arm(axes: Any, q: ArrayLike, color: str, azimuth: float = 0.6, width: float = 5) -> None:
    """Draw one configuration."""
    corners = seen(outline(q), azimuth)
    line(axes, corners, color=color, linewidth=width, solid_joinstyle="round")
    line(axes, corners[[SHOULDER, ELBOW, WRIST]], "o", color=color, markersize=1.7 * width)
    line(axes, [[-0.08, 0], [0.08, 0]], color=INK)


def nearest_with(pose: Array, seed: Array, **lock: Any) -> Array:
    """Return the solution nearest a seed with one variable locked."""
    solutions = ARM.ik(pose, **lock)
    return solutions[np.linalg.norm(solutions - seed, axis=1).argmin()]


def draw_terms(figure: Figure) -> None:
    """The self-motion, the swivel angle, two branches and the flat shoulder."""
    panels = figure.subplots(1, 4)
    q = np.array([0, -0.3, 0, -2.1, 0, 1.9, 0.8])
    pose, front = ARM.fk(q), 1.0
    elbows = np.array([outline(nearest_with(pose, q, swivel=x))[ELBOW] for x in np.r_[-1:1:41j]])

    sketch(panels[0], "Self-motion: the tip stays put")
    for swivel in (-1.0, -0.5, 0.5, 1.0):
        draw_arm(panels[0], nearest_with(pose, q, swivel=swivel), GREY, front, width=3)
    draw_arm(panels[0], q, BLUE, front)
    line(panels[0], seen(elbows, front), color=ORANGE)
    corners = seen(outline(q), front)
    label(panels[0], "shoulder", corners[SHOULDER], (-30, -8))
    label(panels[0], "elbow", corners[ELBOW], (0, 24))
    label(panels[0], "wrist", corners[WRIST], (22, 0))
    label(panels[0], "tip", corners[-1], (0, -12))

    sketch(panels[1], "Swivel angle")
    for swivel, color in [(0.0, GREY), (1.0, BLUE)]:
        swung = nearest_with(pose, q, swivel=swivel)
        draw_arm(panels[1], swung, color, front)
        plane = seen(outline(swung)[[SHOULDER, ELBOW, WRIST]], front)
        panels[1].fill(*plane.T, color=color, alpha=0.2)
    line(panels[1], corners[[SHOULDER, WRIST]], "--", color=INK, linewidth=1)
    line(panels[1], seen(elbows[20:], front), color=ORANGE, linewidth=2.5)
    label(panels[1], "0", corners[ELBOW], (12, 6), ORANGE)
    label(panels[1], "1 rad", seen(elbows[-1], front), (-22, 8), ORANGE)

    sketch(panels[2], "Two branches: same pose, same $q_7$")
    forward = [0, 0.2, 0, -1.4, 0, 1.6, 0]
    others = ARM.ik(ARM.fk(forward), q7=0, limits=False)
    draw_arm(panels[2], max(others, key=lambda it: abs(it[1])), GREEN, 0.0)
    draw_arm(panels[2], forward, BLUE, 0.0)

    sketch(panels[3], "Flat shoulder: $q_2 = 0$")
    draw_arm(panels[3], [0, 0, 0, -1.9, 0, 1.9, 0], BLUE, 0.0)
    line(panels[3], [[0, -0.03], [0, 0.76]], "-.", color=ORANGE)
    label(panels[3], "axes 1 and 3 are in line", (0, 0.73), (68, 0), ORANGE)
    for axes in panels:
        axes.set(xlim=(-0.3, 0.7), ylim=(-0.03, 0.85))


def target_at(seconds: float) -> Array:
    """A figure of eight, of which one loop leaves the arm's reach."""
    turn, pose = 2 * np.pi * seconds / LAP, ARM.fk(READY)
    pose[:3, 3] = 0.57 + 0.26 * np.sin(turn), 0.1 * np.sin(turn), 0.42 + 0.14 * np.sin(2 * turn)
    return pose


def tracked_lap() -> list[TrackerState]:
    """Return every millisecond of the second lap, with targets at 30 Hz."""
    tracker, states = Tracker(ARM, READY, best_effort=True), []
    for step in range(round(2000 * LAP)):
        if step % TARGET_STEPS == 0:
            tracker.set_target(target_at(step / 1000))
        states.append(tracker.step())
    return states[len(states) // 2 :]


def animate_tracker(path: Path) -> None:
    """Write a GIF of that lap."""
    states, images = tracked_lap(), []
    targets = seen([target_at(state.time)[:3, 3] for state in states], 0.2)
    tips = seen(ARM.fk([state.q for state in states])[:, :3, 3], 0.2)
    for step in range(0, len(states), FRAME_STEPS):
        canvas = FigureCanvasAgg(Figure(figsize=(5.2, 3.9), dpi=90))
        axes, state = canvas.figure.add_axes((0, 0, 1, 1)), states[step]
        sketch(axes)
        axes.set(xlim=(-0.25, 0.95), ylim=(-0.05, 0.85))
        draw_arm(axes, state.q, GREY, 0.2, width=9)
        line(axes, targets, ":", color=ORANGE, label="targets")
        line(axes, tips[: step + 1], color=BLUE, label="the tip")
        line(axes, targets[step : step + 1], "o", color=ORANGE)
        axes.legend(loc="lower right", frameon=False)
        color = BLUE if state.status is Status.FOLLOWING else ORANGE
        axes.text(-0.22, 0.79, f"status: {state.status.value}", color=color, fontsize=12)
        canvas.draw()
        images.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB").quantize(32))
    images[0].save(path, save_all=True, append_images=images[1:], duration=FRAME_STEPS, loop=0)


def main() -> None:
    """Draw both."""
    parser = argparse.ArgumentParser(description="Draw the manual's pictures of the arm.")
    default = Path(__file__).resolve().parents[1] / "docs" / "figures"
    parser.add_argument("folder", nargs="?", type=Path, default=default)
    folder = parser.parse_args().folder
    figure = Figure(figsize=(11, 2.9), dpi=100, layout="constrained")
    draw_terms(figure)
    figure.savefig(folder / "terms.png")
    animate_tracker(folder / "tracker.gif")


if __name__ == "__main__":
    main()
