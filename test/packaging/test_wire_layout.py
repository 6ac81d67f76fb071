"""The moveit_msgs that scripts/env generates is the real one on the wire."""

import json
import os

import pytest
from workspace import package_prefix

# Those of moveit_msgs 2.6.0. A hash covers the name, type and order of every nested field.
TYPE_HASHES = {
    "srv/GetPositionIK": "054ed6f6f71a09b01b5246c5d80beb4dacc6f444f58df039849c76292933e9e3",
    "srv/GetPositionFK": "2f16ec361a135d84b85a29385abeb9eeb025e39c09038bd6b2826645edc7edad",
    "srv/GetCartesianPath": "b19f501df5d378141d918199894c3ad24533e76021a880b15dc5d62fec8d7b1a",
    "srv/GetStateValidity": "e9fcd24ae0fd8c2f16d4afe397efaf03427d1f899fe91ecf6cb7f7f1c6ca8720",
    "msg/PlanningScene": "0f58540ad5eab4b9ea827d53b763c793d8cabd202b3b301fcee25afa4ce1bd80",
}


@pytest.mark.skipif("ROS_DISTRO" in os.environ, reason="a sourced ROS has the real moveit_msgs")
@pytest.mark.parametrize("name", TYPE_HASHES)
def test_type_hash_is_the_real_one(name):
    description = package_prefix("moveit_msgs") / "share/moveit_msgs" / f"{name}.json"
    hashes = {
        entry["type_name"]: entry["hash_string"]
        for entry in json.loads(description.read_text())["type_hashes"]
    }
    assert hashes[f"moveit_msgs/{name}"] == f"RIHS01_{TYPE_HASHES[name]}"
