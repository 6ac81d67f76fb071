"""What the nodes import is what package.xml has rosdep install."""

import ast
import sys
from xml.etree import ElementTree

from workspace import ROOT

KEYS = {
    element.text
    for element in ElementTree.parse(ROOT / "package.xml").getroot()
    if element.tag in ("depend", "exec_depend")
}
# The first times Cartesian paths, and the second comes with a real robot. Tracking needs neither.
NOT_DECLARED = {"toppra", "franka_msgs"}


def imported_packages(files):
    for file in files:
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module.partition(".")[0]


def test_every_import_of_the_nodes_has_a_key():
    command = {*ROOT.glob("geofik_ros/cli/**/*.py"), *ROOT.glob("geofik_ros/pose_file/formats/*")}
    files = {*ROOT.glob("launch/*.py"), *ROOT.glob("geofik_ros/**/*.py")} - command
    imported = set(imported_packages(files))
    undeclared = {
        name
        for name in imported - {"geofik_ros", *sys.stdlib_module_names}
        if not {name, f"{name}_py", f"python3-{name}"} & KEYS
    }
    assert undeclared == NOT_DECLARED


def test_no_key_needs_pip():
    """On Ubuntu 24.04, rosdep refuses those unless it may break the system's packages."""
    assert not [key for key in KEYS if key.endswith("-pip")]
