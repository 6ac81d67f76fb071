"""Finds the episodes among the keys of a file that is a tree of arrays."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import partial

from geofik_ros.pose_file.column_table import ArrayTable, Episodes, Field

EPISODE = re.compile(r"(?:demo|traj|trajectory|episode|ep|run|trial|rollout)[_-]?\d+", re.I)
_IN_AN_EPISODE = re.compile(rf"((?:[^/]*/)*?{EPISODE.pattern})(?:/(.*))?", re.I)


def in_natural_order(names: Iterable[str]) -> list[str]:
    """Sorts demo_2 before demo_10."""
    return sorted(names, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(20), name))


def episodes_by_key(fields: Mapping[str, Field], remarks: Sequence[str] = ()) -> Episodes:
    """Makes an episode of each key such as "data/demo_0"; or else one of all the arrays."""
    groups: dict[str, dict[str, Field]] = defaultdict(dict)
    for key, field in fields.items():
        if match := _IN_AN_EPISODE.fullmatch(key):
            groups[match[1]][match[2] or ""] = field
    groups = groups or {"": dict(fields)}
    return {name: partial(ArrayTable, groups[name], remarks) for name in in_natural_order(groups)}
