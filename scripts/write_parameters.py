"""Write config/geofik.yaml and docs/parameters.md from the parameters' declarations.

scripts/env python scripts/write_parameters.py
"""

import textwrap
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from geofik_ros._native import control
from geofik_ros.ros.common.parameters import Declaration, declarations
from geofik_ros.ros.settings import SETTINGS_BY_NODE

ROOT = Path(__file__).resolve().parents[1]
CONFIG_HEAD = """\
# Every parameter of the nodes, at its default. Copy this file, keep the lines that you change,
# and pass it as params_file:=FILE to a launch file or as --ros-args --params-file FILE to a node.
# All are in one section, because a node's own section would win over `-p name:=value`.
# scripts/write_parameters.py writes this file.
/**:
  ros__parameters:
"""
PAGE_HEAD = """\
# Parameters

<!-- scripts/write_parameters.py writes this page. -->

Copy [`config/geofik.yaml`](../config/geofik.yaml), which also gives each range, and pass it as
`params_file:=FILE`. Launch arguments win over the file. A star marks what `ros2 param set` can
change while the node runs. A bad value is refused by name, at start-up with exit code 2. An unknown
name is logged with the likely one.

Write `1.0` for a real number. ROS lets no list mix `0` with `0.5`, and it keeps a file's
`speed_scale: 1` over `-p speed_scale:=0.2`.
"""
CONTROLLER_HEAD = """
## The tracking controller

These go in the controllers file. [Its page](controller.md#set-up) has the ones that are read once.

"""


def sections() -> dict[str, dict[str, Declaration]]:
    """Return the parameters, grouped under the names of the nodes that have them."""
    by_node = {node: declarations(settings) for node, settings in SETTINGS_BY_NODE.items()}
    groups: dict[tuple[str, ...], dict[str, Declaration]] = {}
    for declared in by_node.values():
        for name, item in declared.items():
            nodes = tuple(node for node in by_node if name in by_node[node])
            groups.setdefault(nodes, {})[name] = item
    return {
        "All nodes" if len(nodes) == len(by_node) else ", ".join(nodes): groups[nodes]
        for nodes in sorted(groups, key=lambda nodes: (-len(nodes), nodes))
    }


def config() -> str:
    """Return the parameter file."""
    blocks = []
    for title, declared in sections().items():
        blocks.append(f"# ---- {title} ----\n")
        for name, item in declared.items():
            accepts = f" It is {item.accepts}." if item.within or item.choices else ""
            comment = textwrap.indent(textwrap.fill(item.description + accepts, 94), "# ")
            blocks.append(f"{comment}\n{yaml.safe_dump({name: item.default})}")
    return CONFIG_HEAD + textwrap.indent("\n".join(blocks), "    ")


def entry(name: str, default: Any, description: str, is_live: bool) -> str:
    """Return one parameter as an item of a list."""
    words = [
        f"{value:.4g}" if isinstance(value, float) else str(value).lower() or '""'
        for value in np.ravel(default).tolist()
    ]
    value = words[0] if len(words) == 1 else f"[{', '.join(words)}]"
    star = "\\*" if is_live else ""
    return f"- `{name}`{star} (`{value}`): {description}\n"


def page() -> str:
    """Return the manual's reference."""
    text = PAGE_HEAD
    for title, declared in sections().items():
        text += f"\n## {title}\n\n"
        for name, item in declared.items():
            choices = f" It is {item.accepts}." if item.choices else ""
            text += entry(name, item.default, item.description + choices, not item.read_only)
    text += CONTROLLER_HEAD
    for name, default, description in control.settings().fields():
        text += entry(name, default, description, is_live=True)
    return text


def contents() -> dict[Path, str]:
    """Return what each file should hold."""
    return {ROOT / "config" / "geofik.yaml": config(), ROOT / "docs" / "parameters.md": page()}


if __name__ == "__main__":
    for path, content in contents().items():
        path.write_text(content, encoding="utf-8")
