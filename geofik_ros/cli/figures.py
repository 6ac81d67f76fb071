"""Plots of joint angles against their limits. Matplotlib loads only when one is asked for."""

from __future__ import annotations

import io
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from geofik_ros.arm import Arm
from geofik_ros.cli.arguments import JOINTS
from geofik_ros.cli.extras import Unavailable, require_extra
from geofik_ros.cli.solutions import manipulability
from geofik_ros.cli.units import AngleUnit
from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = ("png", "svg", "pdf")
_LIMIT_COLOUR = "#c0392b"
_CURVE_COLOURS = ("#1f6fb2", "#e08a1e", "#2a9d6f", "#8659b5", "#3bb3c9", "#8c6d4f", "#d66ba0")


def new_figure(file: str | None) -> Figure:
    """Returns an empty figure for that file, or for a window if there is none.

    Raises:
        InvalidInput: The file's name has no known ending.
        Unavailable: Matplotlib or a display is missing.
    """
    require_extra("plot")
    import matplotlib.figure

    if file is not None:
        _format_of(file)
        return matplotlib.figure.Figure(figsize=(11, 8), constrained_layout=True)
    from matplotlib import pyplot

    figure = pyplot.figure(figsize=(11, 8), constrained_layout=True)
    if figure.canvas.required_interactive_framework is None:
        pyplot.close(figure)
        raise Unavailable("Matplotlib cannot open a window here; name a file, such as plot.png")
    return figure


def show_windows() -> None:
    """Shows the figures that were made for a window, until the user closes them."""
    from matplotlib import pyplot

    pyplot.show()


def encode(figure: Figure, file: str) -> bytes:
    """Returns the figure in the format that the file's ending names."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=_format_of(file), dpi=110)
    return buffer.getvalue()


def _format_of(file: str) -> str:
    ending = Path(file).suffix.lower().lstrip(".")
    if ending not in _FORMATS:
        raise InvalidInput(f"the plot {file!r} must end in .{', .'.join(_FORMATS)}")
    return ending


def draw_joint_curves(
    figure: Figure,
    arm: Arm,
    curves: Sequence[tuple[Array, Array]],
    unit: AngleUnit,
    *,
    title: str,
    x_label: str,
    curve_name: str,
) -> None:
    """Draws one panel for each joint, with its limits shaded, and one for manipulability.

    Args:
        figure: An empty figure.
        arm: Gives the limits.
        curves: Pairs of abscissae (n,) and configurations (n, 7) in radians, a colour each.
        unit: Of the joint axes.
        title: Above the panels.
        x_label: Names the abscissa.
        curve_name: What the title calls a curve.
    """
    panels = np.ravel(figure.subplots(4, 2, sharex=True), order="F")
    for index, (x, q) in enumerate(curves):
        ordinates = [*unit.from_radians(q).T, manipulability(arm, q)]
        for panel, y in zip(panels, ordinates, strict=True):
            panel.plot(
                x,
                y,
                color=_CURVE_COLOURS[index % len(_CURVE_COLOURS)],
                marker="o",
                markersize=3.5,
                markevery=[0, -1],
            )
    limits = unit.from_radians([arm.lower, arm.upper]).T
    for panel, joint, (lower, upper) in zip(panels, JOINTS, limits, strict=False):
        pad = 0.09 * (upper - lower)
        for limit, edge in ((lower, lower - pad), (upper, upper + pad)):
            panel.axhspan(limit, edge, color=_LIMIT_COLOUR, alpha=0.18, linewidth=0)
        panel.set(ylim=(lower - pad, upper + pad), ylabel=f"{joint} ({unit.symbol})")
    panels[-1].set(ylim=(0, None), ylabel="manipulability")
    for panel in panels:
        panel.grid(alpha=0.25)
    for panel in panels[3::4]:
        panel.set_xlabel(x_label)
    plain_title = title.replace("$", r"\$")  # A file's name is text, not mathematics.
    key = f"Each {curve_name} has a colour. The red bands are beyond the joint limits."
    figure.suptitle(f"{plain_title}\n{key}")
