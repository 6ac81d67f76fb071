"""The manual's chart of solver times."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

OURS = "geofik_ros"


def draw_chart(seconds: Mapping[str, Mapping[str, float]], caption: str, path: Path) -> None:
    """Draw the time per pose of each solver (inner key) at each kind of work (outer key)."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import FormatStrFormatter

    figure = Figure(figsize=(8, 5.6), dpi=110, layout="constrained")
    axes = figure.subplots()
    row, title_rows = 0.0, []
    for times in seconds.values():
        title_rows.append(row + (len(times) - 1) / 2)
        for name, time in times.items():
            microseconds = float(f"{time * 1e6:.2g}")
            label = f" {name}  {microseconds:g} µs"
            if name != OURS:
                label += f"  ({time / times[OURS]:.1f}×)"
            axes.barh(row, time * 1e6, height=0.85, color="#0b6fb8" if name == OURS else "#b9bec4")
            weight = "bold" if name == OURS else "normal"
            axes.text(time * 1e6, row, label, va="center", fontsize=8.5, fontweight=weight)
            row += 1
        row += 0.7

    every_time = [time * 1e6 for times in seconds.values() for time in times.values()]
    axes.set_xscale("log")
    axes.set_xlim(min(every_time) / 3, max(every_time) * 40)
    axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.set_xlabel("µs per pose, called from Python (log scale; shorter is faster)")
    axes.set_ylim(row - 0.7, -1)
    axes.set_yticks(title_rows, list(seconds))
    axes.tick_params(axis="y", length=0)
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_title(caption, fontsize=9, loc="left")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)
