"""config/geofik.yaml and docs/nodes.md say what the nodes declare."""

import re

import numpy as np
import pytest
import yaml
from workspace import ROOT

from geofik_ros._native import control
from geofik_ros.ros.common.parameters import declarations
from geofik_ros.ros.settings import SETTINGS_BY_NODE

CONFIG = (ROOT / "config" / "geofik.yaml").read_text()
BY_NODE = {node: declarations(settings) for node, settings in SETTINGS_BY_NODE.items()}
DECLARED = {name: item for declared in BY_NODE.values() for name, item in declared.items()}


def test_a_name_means_the_same_in_every_node():
    for declared in BY_NODE.values():
        assert declared.items() <= DECLARED.items()


def test_every_number_has_a_range():
    for name, item in DECLARED.items():
        assert item.within or isinstance(item.default, bool | str), name


def test_the_config_holds_every_default_and_nothing_else():
    values = yaml.safe_load(CONFIG)["/**"]["ros__parameters"]
    assert values.keys() == DECLARED.keys()
    for name, item in DECLARED.items():
        assert item.checked(name, values[name]) == item.default, name


def test_the_config_describes_each_parameter_just_above_it():
    comments = {name: lines for lines, name in re.findall(r"((?: +#.*\n)+) +(\w+):", CONFIG)}
    for name, item in DECLARED.items():
        assert " ".join(comments[name].replace("#", "").split()).startswith(item.description)


@pytest.mark.parametrize("node", BY_NODE)
def test_the_manual_lists_exactly_the_declared_parameters(node):
    tables = (ROOT / "docs" / "nodes.md").read_text().split("\n## Parameters\n")[1]
    rows = {}
    for table in tables.split("\n### ")[1:]:
        if re.match(rf"All nodes|.*\b{node}\b", table):
            for name, cells in re.findall(r"^\| `(\w+)` \| (.*) \|$", table, re.MULTILINE):
                rows[name] = cells.split(" | ")
    assert rows.keys() == BY_NODE[node].keys()
    for name, (default, *rest) in rows.items():
        item = DECLARED[name]
        documented = item.checked(name, yaml.safe_load(default.strip("`")))
        rounded = pytest.approx(item.default, rel=1e-4) if item.within else item.default
        assert documented == rounded, name
        assert rest == [item.accepts, "no" if item.read_only else "yes", item.description]


def test_the_manual_lists_exactly_the_controllers_live_settings():
    table = (ROOT / "docs" / "controller.md").read_text().split("\n## Parameters\n")[1]
    rows = re.findall(r"(?m)^\| `(\w+)` \| `(.*)` \| (.*) \|$", table.split("read once")[0])
    listed = [(name, np.ravel(yaml.safe_load(value)).tolist(), text) for name, value, text in rows]
    assert listed == control.settings().fields()
