"""The panel's text: the state of the target, and the chosen solution against the joint limits."""

from html import escape

from geofik_ros.cli.arguments import JOINTS
from geofik_ros.cli.output import counted
from geofik_ros.cli.solutions import assess
from geofik_ros.cli.viewer.explorer import Explorer

_GOOD, _BAD, _MARKER = "#1a7f55", "#c92a2a", "#2f80ed"
_NEAR_LIMIT = 0.03  # Of a joint's range.
_BLOCK = "margin:4px 12px 8px;font-size:13px;font-variant-numeric:tabular-nums"


def status_html(explorer: Explorer) -> str:
    """Says how many solutions there are, or why there is none."""
    if explorer.failure is not None:
        colour, headline, detail = _BAD, "No solution", explorer.failure
    else:
        unit = explorer.unit
        count = counted(len(explorer.others) + 1, "solution")
        colour = _GOOD
        headline = f"{count} with {explorer.variable} = {unit.text(explorer.value)} {unit.symbol}"
        detail = f"Self-motion: {counted(len(explorer.arcs), 'arc')} within the limits"
    return (
        f'<div role="status" style="{_BLOCK};padding:6px 10px;border-left:4px solid {colour};'
        f'background:{colour}14"><b style="color:{colour}">{escape(headline)}</b><br>'
        f"{escape(detail)}</div>"
    )


def solution_html(explorer: Explorer) -> str:
    """Shows each joint of the solid arm on a bar between its limits, and the arm's qualities."""
    arm, unit = explorer.arm, explorer.unit
    [solution] = assess(arm, explorer.q.reshape(1, -1), explorer.scene)
    rows = []
    for joint, angle, lower, upper in zip(JOINTS, explorer.q, arm.lower, arm.upper, strict=True):
        share = (angle - lower) / (upper - lower) if upper > lower else 0.0
        colour = _MARKER if _NEAR_LIMIT < share < 1 - _NEAR_LIMIT else _BAD
        rows.append(
            f'<span>{joint}</span><div style="height:4px;border-radius:2px;background:#dee2e6">'
            f'<div style="margin:-3px 0 0 calc({share:.1%} - 5px);width:10px;height:10px;'
            f'border-radius:5px;background:{colour}"></div></div>'
            f'<span id="{joint}" style="text-align:right">{unit.text(angle)}</span>'
        )
    qualities = {
        "Swivel angle": "undefined" if solution.swivel is None else unit.text(solution.swivel),
        "Manipulability": f"{solution.manipulability:.4f}",
        f"Margin to the limits (q{solution.margin_joint})": unit.text(solution.margin),
        "Self-collision": "possible" if solution.self_collision else "none",
    }
    rows += [
        f'<span style="grid-column:span 2">{name}</span>'
        f'<span style="text-align:right">{text}</span>'
        for name, text in qualities.items()
    ]
    return (
        f'<div style="{_BLOCK};display:grid;grid-template-columns:auto 1fr 5em;gap:0 12px;'
        f'align-items:center">{"".join(rows)}</div>'
    )
