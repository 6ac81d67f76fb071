"""Builders of small URDFs, so that tests need no description from outside."""

import math
import re

import numpy as np

from geofik_ros.models import MODELS

# xyz and quarter turns of roll, typed apart from geofik_ros.geometry so that they check it
_ORIGINS = [
    ("0 0 0.333", 0),
    ("0 0 0", -1),
    ("0 -0.316 0", 1),
    ("0.0825 0 0", 1),
    ("-0.0825 0.384 0", -1),
    ("0 0 0", 1),
    ("0.088 0 0", 1),
]


def joint_xml(name, parent, child, kind="fixed", xyz="0 0 0", rpy="0 0 0", inner=""):
    return (
        f'<joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>'
        f'<origin xyz="{xyz}" rpy="{rpy}"/>{inner}</joint>\n'
    )


def motion_xml(axis="0 0 1", lower=-1, upper=1, velocity=1):
    return (
        f'<axis xyz="{axis}"/>'
        f'<limit lower="{lower}" upper="{upper}" velocity="{velocity}" effort="12"/>'
    )


def arm_xml(stem, model_name="fr3", flange=True, errors=None):
    """`errors` are (7, 6) metres and radians to add to each joint's xyz and rpy."""
    model = MODELS[model_name]
    xml = ""
    for index, (xyz, quarter_turns) in enumerate(_ORIGINS):
        names = f"{stem}joint{index + 1}", f"{stem}link{index}", f"{stem}link{index + 1}"
        motion = motion_xml("0 0 1", model.lower[index], model.upper[index], model.velocity[index])
        origin = xyz, f"{quarter_turns * math.pi / 2} 0 0"
        if errors is not None:
            numbers = np.array(" ".join(origin).split(), float) + errors[index]
            origin = (" ".join(map(str, part)) for part in numbers.reshape(2, 3).tolist())
        xml += joint_xml(*names, "revolute", *origin, motion)
    if flange:
        xml += joint_xml(f"{stem}joint8", f"{stem}link7", f"{stem}link8", xyz="0 0 0.107")
    return xml


def robot_xml(*joints):
    body = "".join(joints)
    links = dict.fromkeys(re.findall(r'link="([^"]*)"', body))
    declarations = "".join(f'<link name="{link}"/>' for link in links)
    return f'<robot name="cell">{declarations}\n{body}</robot>'


def calibrated_xml(seed, metres, degrees, model_name="panda"):
    """An arm whose every joint is that far off, each in a direction of its own."""
    ways = np.random.default_rng(seed).normal(size=(7, 2, 3))
    errors = ways / np.linalg.norm(ways, axis=2, keepdims=True) * [[metres], [np.radians(degrees)]]
    return robot_xml(arm_xml(f"{model_name}_", model_name, errors=errors.reshape(7, 6)))


def edited_xml(mount=(0, 0, 0, 0, 0, 0), plate="0.107"):
    """A stock Panda with a mount folded into joint 1, or a plate into joint 8."""
    errors = np.vstack([mount, np.zeros((6, 6))])
    return robot_xml(arm_xml("panda_", "panda", errors=errors)).replace("0.107", plate)
