"""Writes the bodies, joints and sites of a MuJoCo model as a URDF."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from geofik_ros.geometry import Array
from geofik_ros.poses import pose_at, quaternion_from_pose, turn_about

_FREE, _BALL, _SLIDE, _HINGE = range(4)  # as MuJoCo numbers the kinds of joint
_NO_KINEMATICS = {
    "asset",
    "geom",
    "contact",
    "tendon",
    "equality",
    "actuator",
    "sensor",
    "keyframe",
}


def skeleton_of(mjcf: Element) -> Element:
    """Take out of a <mujoco> its shapes and all that can refer to them, and return it."""
    for parent in list(mjcf.iter()):
        parent[:] = [child for child in parent if child.tag not in _NO_KINEMATICS]
        parent.attrib.pop("material", None)
    SubElement(mjcf, "compiler", boundmass="1e-3", boundinertia="1e-6", inertiafromgeom="false")
    return mjcf


def robot_of_model(model: Any, name: str) -> Element:
    """Return a <robot> with a link for each body and each named site of an MjModel."""
    robot = Element("robot", name=name)
    links = [model.body(index).name or f"body{index}" for index in range(model.nbody)]
    for index in range(1, model.nbody):
        body = model.body(index)
        parent, origin = links[body.parentid[0]], _pose(body.pos, body.quat)
        for number in range(body.jntadr[0], body.jntadr[0] + body.jntnum[0]):
            joint = model.joint(number)
            # A URDF's link has one joint, at its own origin. A body may have several, anywhere.
            is_body = number == body.jntadr[0] + body.jntnum[0] - 1 and not joint.pos.any()
            child = links[index] if is_body else f"{links[index]} at joint{number}"
            _add_moving(robot, joint, parent, child, origin @ _pose(joint.pos))
            parent, origin = child, _pose(-joint.pos)
        if parent != links[index]:
            _add(robot, f"{links[index]} mount", "fixed", parent, links[index], origin)
    for site in map(model.site, range(model.nsite)):
        if site.name:
            child = f"{site.name}_site" if site.name in links else site.name
            origin = _pose(site.pos, site.quat)
            _add(robot, f"{child} mount", "fixed", links[site.bodyid[0]], child, origin)
    return robot


def _pose(position: Array, wxyz: Iterable[float] = (1, 0, 0, 0)) -> Array:
    w, x, y, z = wxyz
    return pose_at(position, (x, y, z, w))


def _add_moving(robot: Element, joint: Any, parent: str, child: str, origin: Array) -> None:
    name, kind, is_limited = joint.name or f"joint{joint.id}", joint.type[0], joint.limited[0]
    if kind in (_FREE, _BALL):
        _add(robot, name, "floating", parent, child, origin)
        return
    # The model is drawn with each joint at its `ref`, and a URDF with each at zero.
    ref = joint.qpos0[0]
    to_zero = turn_about(joint.axis, -ref) if kind == _HINGE else _pose(-ref * joint.axis)
    urdf_kind = "prismatic" if kind == _SLIDE else "revolute" if is_limited else "continuous"
    element = _add(robot, name, urdf_kind, parent, child, origin @ to_zero)
    SubElement(element, "axis", xyz=_spelt(joint.axis))
    if is_limited:
        SubElement(element, "limit", lower=_spelt(joint.range[:1]), upper=_spelt(joint.range[1:]))


def _add(robot: Element, name: str, kind: str, parent: str, child: str, origin: Array) -> Element:
    element = SubElement(robot, "joint", name=name, type=kind)
    SubElement(element, "parent", link=parent)
    SubElement(element, "child", link=child)
    quaternion = quaternion_from_pose(origin)
    SubElement(element, "origin", xyz=_spelt(origin[:3, 3]), quat_xyzw=_spelt(quaternion))
    return element


def _spelt(numbers: Array) -> str:
    return " ".join(map(repr, np.asarray(numbers).tolist()))
