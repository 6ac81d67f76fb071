"""Solutions as a table for people and as JSON for programs."""

import json
from collections.abc import Mapping, Sequence

from geofik_ros.cli.arguments import JOINTS
from geofik_ros.cli.solutions import Solution
from geofik_ros.cli.terminal import printable
from geofik_ros.cli.units import AngleUnit, fixed


def json_text(document: Mapping[str, object]) -> str:
    """Returns one line of strict JSON, in which arrays are lists."""
    return json.dumps(document, allow_nan=False, default=lambda array: array.tolist()) + "\n"


def print_json(document: Mapping[str, object]) -> None:
    """Prints `json_text`."""
    print(json_text(document), end="")


def solution_json(solution: Solution, unit: AngleUnit) -> dict[str, object]:
    """Returns the fields of a solution, with its angles in the unit."""
    fields = {name: it for name, it in vars(solution).items() if name != "contact" or it}
    return fields | {
        "q": unit.from_radians(solution.q),
        "swivel": None if solution.swivel is None else unit.from_radians(solution.swivel),
        "margin": unit.from_radians(solution.margin),
    }


def solution_table(solutions: Sequence[Solution], unit: AngleUnit) -> str:
    """Returns a heading and one aligned row for each solution."""
    rows = [[*JOINTS, "swivel", "manip.", "margin"]]
    notes = [""]
    for solution in solutions:
        rows.append(
            [
                *map(unit.text, solution.q),
                "-" if solution.swivel is None else unit.text(solution.swivel),
                fixed(solution.manipulability, 4),
                f"{unit.text(solution.margin)} q{solution.margin_joint}",
            ]
        )
        faults = {"beyond limit": solution.margin < 0, "self-collision": solution.self_collision}
        faults[printable(f"{solution.contact} collide")] = bool(solution.contact)
        notes.append(", ".join(fault for fault, present in faults.items() if present))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([*map(str.rjust, row, widths), note]).rstrip()
        for row, note in zip(rows, notes, strict=True)
    )


def counted(count: int, noun: str) -> str:
    """Returns "1 pose" or "2 poses"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
