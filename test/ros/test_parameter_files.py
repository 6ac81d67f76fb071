"""config/geofik.yaml and docs/parameters.md say what the nodes declare."""

import runpy

import yaml
from workspace import ROOT

from geofik_ros.motion.control_loop import DEFAULT_SETTINGS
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


def test_the_generated_files_are_up_to_date():
    for path, content in runpy.run_path(ROOT / "scripts" / "write_parameters.py")[
        "contents"
    ]().items():
        assert path.read_text() == content, "run scripts/env python scripts/write_parameters.py"


def test_the_manual_lists_every_parameter():
    page = (ROOT / "docs" / "parameters.md").read_text()
    assert [name for name in [*DECLARED, *DEFAULT_SETTINGS] if f"- `{name}`" not in page] == []
