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
# Each serves one feature, which says what to install when it is used. The tracker needs none.
OPTIONAL = {"toppra", "trimesh"}
ROBOTS_OWN = {"franka_msgs"}


def imported_packages(files):
    for file in files:
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module.partition(".")[0]


def test_every_import_of_the_nodes_has_a_key():
    patterns = [
        "launch/*.py",
        "geofik_ros/*.py",
        "geofik_ros/ros/**/*.py",
        "geofik_ros/motion/**/*.py",
    ]
    imported = set(imported_packages(file for each in patterns for file in ROOT.glob(each)))
    undeclared = {
        name
        for name in imported - {"geofik_ros", *sys.stdlib_module_names}
        if not {name, f"{name}_py", f"python3-{name}"} & KEYS
    }
    assert undeclared == OPTIONAL | ROBOTS_OWN


def test_no_key_needs_pip():
    """On Ubuntu 24.04, rosdep refuses those unless it may break the system's packages."""
    assert not [key for key in KEYS if key.endswith("-pip")]
