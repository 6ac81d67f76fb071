"""Draw the figures of docs/method.md from the reference solvers.

scripts/env python scripts/draw_figures.py [FOLDER]
"""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Arc
from numpy.typing import ArrayLike

from geofik_ros import reference
from geofik_ros.geometry import A4, A5, A7, D1, D3, D5, Array, link_frames
from geofik_ros.models import MODELS
from geofik_ros.reference.chain import B1, B2, Elbow, Wrist
from geofik_ros.reference.screws import DE
from geofik_ros.reference.swivel import fold_cuts

PANDA = MODELS["panda"]
BLUE, ORANGE, GREEN, GREY, INK = "#0b6fb8", "#d9730d", "#2e8b57", "#b9bec4", "#222222"
STRETCHED_Q4 = -np.arctan2(A4, D3) - np.arctan2(A5, D5)


def label(axes: Any, text: str, point: ArrayLike, shift: tuple[int, int], color: str = INK) -> None:
    """Write text that many points away from a place in the plot."""
    axes.annotate(
        text, point, shift, textcoords="offset points", ha="center", va="center", color=color
    )


def line(axes: Any, points: ArrayLike, style: str = "-", **options: Any) -> None:
    """Join points (n, 2)."""
    axes.plot(*np.transpose(points), style, **options)


def sketch(axes: Any, title: str = "") -> None:
    """Make axes a drawing to scale, without a frame."""
    axes.set_aspect("equal")
    axes.set_axis_off()
    axes.set_title(title, fontsize=10)


def draw_geometry(figure: Figure) -> None:
    """The arm in its vertical plane, with the named points and the link constants."""
    frames = link_frames([0, 0.1, 0, -1.55, 0, 1.65, 0])[:, ::2]  # The rows of x and z
    base, s, _, o3, o4, o6, _, o7, _ = frames[..., 3]
    corner, e = o4 - A5 * frames[4, :, 0], o7 + DE * frames[7, :, 2]
    axes = figure.subplots()
    sketch(axes)
    outline = np.array([base, s, o3, o4, corner, o6, o7, e])
    line(axes, outline, color=GREY, linewidth=6, solid_joinstyle="round")
    line(axes, [base - [0.07, 0], base + [0.07, 0]], color=INK)
    lengths = {"d_1": D1, "d_3": D3, "a_4": A4, "a_5": A5, "d_5": D5, "a_7": A7, "d_E": DE}
    shifts = [(-12, 0), (-12, 0), (0, -11), (11, 2), (0, 12), (0, 11), (13, 0)]
    middles = (outline[1:] + outline[:-1]) / 2
    for name, middle, shift in zip(lengths, middles, shifts, strict=True):
        label(axes, f"${name}$", middle, shift)

    line(axes, [s, o4, o6, s], "--", color=BLUE, linewidth=1)
    label(axes, "$b_1$", (s + o4) / 2, (10, 4), BLUE)
    label(axes, "$b_2$", (o4 + o6) / 2, (0, -10), BLUE)
    label(axes, "$l$", (s + o6) / 2, (8, -8), BLUE)
    for name, point, shift in [
        ("$S$: axes 1, 2, 3", s, (48, -8)),
        ("$O_4$", o4, (10, -12)),
        ("$O_6$", o6, (3, -14)),
        ("$O_7$", o7, (16, 0)),
        ("$E$: hand_tcp", e, (0, -14)),
    ]:
        line(axes, [point], "o", color=BLUE)
        label(axes, name, point, shift, BLUE)
    for number, start, end in [(3, s, o3), (5, o6, corner), (7, e, o7)]:
        beyond = end + 0.17 * (end - start) / np.linalg.norm(end - start)
        line(axes, [start, beyond], "-.", color=ORANGE, linewidth=0.8)
        label(axes, f"axis {number}", beyond, (0, 8), ORANGE)
    lengths |= {"b_1": B1, "b_2": B2}
    values = [f"${name}$ = {length:.4g} m" for name, length in lengths.items()]
    axes.text(0.42, 0.06, "\n".join(values))
    axes.text(0.12, 0, "Axes 2, 4 and 6 are normal to the page.")


def draw_triangle(figure: Figure) -> None:
    """Both ways to close the triangle S-O4-O6, and the cone on which axis 5 then lies."""
    left, right = figure.subplots(1, 2, width_ratios=[3, 2])
    reach = 0.63
    s, o6 = np.zeros(2), np.array([reach, 0])
    sketch(left, "Two elbows for one distance $l$")
    for choice, name, color in [(1.0, "up", BLUE), (-1.0, "down", ORANGE)]:
        elbow = Elbow.from_reach(np.array(reach), np.array(choice), 0)
        s5 = np.array([elbow.along, elbow.across]) / reach
        corner = o6 - D5 * s5
        o4 = corner + A5 * np.array([s5[1], -s5[0]])
        line(left, [s, o4, o6], "o-", color=color)
        line(left, [o4, corner], color=color, linewidth=0.8)
        line(left, [o6, o6 - 1.15 * D5 * s5], "-.", color=color, linewidth=0.8)
        label(left, f"$O_4$, elbow {name}", o4, (-48, int(5 * choice)), color)
        label(left, "axis 5", corner, (16, 8) if choice > 0 else (0, 10), color)
        label(left, "$b_1$", o4 / 2, (-8, int(8 * choice)), color)
        label(
            left, "$b_2$", (o4 + o6) / 2, (-8, int(-7 * choice)) if choice > 0 else (8, -8), color
        )
        if choice > 0:
            alpha2 = float(np.degrees(np.arctan2(-s5[1], s5[0])))
            left.add_patch(Arc((reach, 0), 0.2, 0.2, theta1=180 - alpha2, theta2=180))
            label(left, r"$\alpha_2$", o6 - 0.1 * s5, (10, 5))
    line(left, [s, o6], "o--", color=INK, linewidth=1)
    label(left, "$S$", s, (-10, 0))
    label(left, "$O_6$", o6, (14, 0))
    label(left, "$l$", o6 / 2, (0, 8))

    sketch(right, "The cone of axis 5, seen from $S$")
    turn = np.linspace(0, 2 * np.pi, 200)
    right.plot(np.cos(turn), np.sin(turn), color=BLUE)
    line(right, [[-1.4, 0.6], [1.4, 0.6]], color=INK, linewidth=1)
    line(right, [[-0.8, 0.6], [0.0, 0.0], [0.8, 0.6]], "-.", color=BLUE, linewidth=0.8)
    line(right, [[-0.8, 0.6], [0.8, 0.6]], "o", color=BLUE)
    line(right, [[-1.4, 1], [1.4, 1]], ":", color=GREEN)
    line(right, [[0, 0]], "o", color=INK)
    label(right, "$O_6$", (0, 0), (0, -12))
    label(right, "$q_5$", (0.8, 0.6), (14, 9), BLUE)
    label(right, r"$\pi - q_5$", (-0.8, 0.6), (-20, 9), BLUE)
    label(right, "plane $\\perp s_6$", (0, 0.6), (0, 8))
    label(right, r"a fold: $\cos q_5 = 0$", (0, 1), (0, 9), GREEN)
    label(right, r"half-angle $\alpha_2$", (0, -1), (0, -10), BLUE)
    right.set_ylim(-1.3, 1.4)


def trace(source: list[float]) -> tuple[Array, Any]:
    """Return the self-motion (8, n, 7) through a configuration, and where it is within limits."""
    _, pose = reference.forward_kinematics([source])
    cuts = np.unique(fold_cuts(Wrist.at(pose)))
    pace = np.sin(np.linspace(1e-4, np.pi / 2 - 1e-4, 1500)) ** 2  # Dense beside the folds
    q7 = (cuts[:-1, None] + np.diff(cuts)[:, None] * pace).ravel()
    poses = np.repeat(pose, len(q7), axis=0)
    axes = reference.solve_q7(poses, q7, reference.Settings(sing_tol=0))
    q = reference.joint_angles(axes.directions, axes.x_of_e).swapaxes(0, 1)
    q = reference.into_range(PANDA, q)
    return q, ((q >= PANDA.lower) & (q <= PANDA.upper)).all(axis=-1)


def plot_joints(axes: Any, q: Array, joints: tuple[int, int], **options: Any) -> None:
    """Plot one joint (from 1) over another along branches (k, n, 7), with a gap at each wrap."""
    for branch in q[..., np.subtract(joints, 1)]:
        wraps = np.abs(np.diff(branch, axis=0, prepend=branch[:1])).max(axis=1) > np.pi
        line(axes, np.where(wraps[:, None], np.nan, branch), **options)
        options.pop("label", None)
    axes.set(xlabel=f"$q_{joints[0]}$ (rad)", ylabel=f"$q_{joints[1]}$ (rad)")


def plot_self_motion(axes: Any, joints: tuple[int, int]) -> None:
    """Plot one pose's solutions in the plane of two joints, with its folds and the limits."""
    q, allowed = trace([0.0, 1.1, 0.3, -0.47, 1.2, 2.95, 0.4])
    plot_joints(axes, q, joints, color=GREY, linewidth=1.2, label="some joint beyond its limit")
    inside = np.where(allowed[..., None], q, np.nan)
    plot_joints(axes, inside, joints, color=BLUE, linewidth=2.2, label="within limits")

    rows = q[np.isfinite(q[..., 0])]
    for name, marker, color, distance in [
        (r"fold: $\cos q_5 = 0$", "s", GREEN, np.cos(rows[:, 4])),
        (r"fold: $\sin q_5 = 0$", "^", INK, np.sin(rows[:, 4])),
        (
            f"fold: stretched elbow, $q_4$ = {STRETCHED_Q4:.3f}",
            "o",
            ORANGE,
            rows[:, 3] - STRETCHED_Q4,
        ),
    ]:
        folds = rows[np.abs(distance) < 2e-4][:, np.subtract(joints, 1)]
        line(axes, folds, marker, color=color, markersize=5, label=name)
    across, up = np.subtract(joints, 1)
    view = axes.axis()
    for limit in (PANDA.lower, PANDA.upper):
        axes.axvline(limit[across], color=INK, linestyle=":", linewidth=0.8)
        dotted = axes.axhline(limit[up], color=INK, linestyle=":", linewidth=0.8)
    dotted.set_label("joint limit")
    axes.axis(view)


def draw_self_motion(figure: Figure) -> None:
    """One pose's self-motion over q7 and over q4: the folds are where either turns back."""
    panels = figure.subplots(1, 3)
    for axes, joints in zip(panels, [(7, 4), (7, 5), (4, 5)], strict=True):
        plot_self_motion(axes, joints)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)


def draw_shoulder_race(figure: Figure) -> None:
    """q1 and q3 swing through half a turn over q7, the faster the nearer q2 comes to 0."""
    panels = figure.subplots(1, 3)
    q7 = np.linspace(-0.4, 0.4, 2001)
    for q2, color in [(0.2, GREEN), (0.05, ORANGE), (0.005, BLUE)]:
        source = np.array([0, q2, 0, -1.8, 0, 1.9, 0])
        poses = np.repeat(reference.forward_kinematics([source])[1], len(q7), axis=0)
        q = reference.ik(PANDA, poses, limits=False, q7=q7).q
        branch = np.nanargmin(np.abs(q[len(q7) // 2] - source).max(axis=1))
        for axes, joint in zip(panels, (1, 2, 3), strict=True):
            name = f"least $q_2$ = {q2}"
            plot_joints(axes, q[None, :, branch], (7, joint), color=color, label=name)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)


FIGURES = {
    "geometry.png": (draw_geometry, (5.6, 5.2)),
    "triangle.png": (draw_triangle, (8.4, 3.4)),
    "self-motion.png": (draw_self_motion, (9, 3.9)),
    "shoulder-race.png": (draw_shoulder_race, (9, 3.1)),
}


def main() -> None:
    """Draw every figure."""
    parser = argparse.ArgumentParser(description="Draw the figures of docs/method.md.")
    default = Path(__file__).resolve().parents[1] / "docs" / "figures"
    parser.add_argument("folder", nargs="?", type=Path, default=default)
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    for name, (draw, size) in FIGURES.items():
        figure = Figure(figsize=size, dpi=100, layout="constrained")
        draw(figure)
        figure.savefig(folder / name)
        print(folder / name)


if __name__ == "__main__":
    main()
