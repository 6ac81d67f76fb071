"""Any robot's URDF as a tree of joints."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from xml.etree import ElementTree

from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array
from geofik_ros.poses import pose_at, pose_from_rpy
from geofik_ros.urdf.document import Source as Source
from geofik_ros.urdf.document import read_document

MAX_JOINTS, MAX_JOINT_DEPTH = 10_000, 200
_VERSIONS = ("1.0", "1.1", "1.2")
_SINGLE_AXIS_KINDS = ("revolute", "continuous", "prismatic")
_KINDS = (*_SINGLE_AXIS_KINDS, "fixed", "floating", "planar")


@dataclass(frozen=True, eq=False)
class Joint:
    """One <joint>. Its numbers are read on demand, and an error names where they stand."""

    name: str
    kind: str
    parent: str
    child: str
    element: ElementTree.Element

    @property
    def has_single_axis(self) -> bool:
        """Whether one number gives its position."""
        return self.kind in _SINGLE_AXIS_KINDS

    @cached_property
    def origin(self) -> Array:
        """The 4x4 pose of the child in the parent, with the joint at zero."""
        return origin_of(self.element, f"URDF joint {self.name!r}")

    @property
    def axis(self) -> tuple[float, ...]:
        """The unit axis of a joint that has a single one."""
        axis = self._numbers("axis", "xyz", 3) or (1.0, 0.0, 0.0)
        length = math.hypot(*axis)
        if length == 0:
            raise InvalidInput(f"URDF joint {self.name!r} has a zero axis")
        return tuple(part / length for part in axis)

    def number(self, tag: str, attribute: str, default: float = math.nan) -> float:
        """Return an attribute of a tag inside the joint, or the default if either is absent."""
        return (self._numbers(tag, attribute, 1) or (default,))[0]

    def _numbers(self, tag: str, attribute: str, count: int) -> tuple[float, ...] | None:
        return numbers_of(self.element, tag, attribute, count, f"URDF joint {self.name!r}")


@dataclass(frozen=True)
class Tree:
    """A robot's name, root link and links, and the joint above each other link, depth first."""

    name: str
    root_link: str
    joint_above: dict[str, Joint]
    links: tuple[ElementTree.Element, ...] = ()

    def joints_below(self, link: str) -> list[Joint]:
        """Return the joints whose parent is a link."""
        return self._below.get(link, [])

    @cached_property
    def _below(self) -> dict[str, list[Joint]]:
        return _by_parent(self.joint_above.values())


def attribute_of(element: ElementTree.Element, tag: str, attribute: str) -> str | None:
    """Return an attribute of the first tag of that name inside an element, if there is one."""
    inner = element.find("{*}" + tag)
    return None if inner is None else inner.get(attribute)


def numbers_of(
    element: ElementTree.Element, tag: str, attribute: str, count: int, owner: str
) -> tuple[float, ...] | None:
    """Return `attribute_of` as so many numbers, or raise InvalidInput, which names the owner."""
    text = attribute_of(element, tag, attribute)
    if text is None:
        return None
    try:
        numbers = tuple(float(word) for word in text.split())
    except ValueError:
        numbers = ()
    if len(numbers) != count or not all(map(math.isfinite, numbers)):
        expected = "a finite number" if count == 1 else f"{count} finite numbers"
        if "${" in text or "$(" in text:
            expected += "; expand the file with xacro first"
        elif "," in text:
            expected += ", with decimal points and no commas"
        raise InvalidInput(f'{owner}: <{tag} {attribute}="{text}"> must be {expected}')
    return numbers


def origin_of(element: ElementTree.Element, owner: str) -> Array:
    """Return the 4x4 pose of the <origin> inside an element."""
    xyz = numbers_of(element, "origin", "xyz", 3, owner) or (0.0, 0.0, 0.0)
    rpy = numbers_of(element, "origin", "rpy", 3, owner)
    quaternion = numbers_of(element, "origin", "quat_xyzw", 4, owner)
    if quaternion is None:
        return pose_from_rpy(xyz, rpy or (0.0, 0.0, 0.0))
    if rpy is not None or math.hypot(*quaternion) < 1e-6:
        fault = "both rpy and quat_xyzw" if rpy else "a quat_xyzw of length 0"
        raise InvalidInput(f"the <origin> of {owner} has {fault}")
    return pose_at(xyz, quaternion)


def read_tree(source: Source, xacro_args: Mapping[str, str] | None = None) -> Tree:
    """Parse a URDF, a xacro file or MJCF.

    Raises:
        InvalidInput: It cannot be read, is too large, or its joints do not form one tree.
        MissingDependency: It needs xacro or MuJoCo, which is not installed.
    """
    robot = read_document(source, xacro_args)
    if (version := robot.get("version", "1.0").strip()) not in _VERSIONS:
        raise InvalidInput(f"the URDF has the version {version!r}, not {', '.join(_VERSIONS)}")
    joints = [_joint(element) for element in robot.findall("{*}joint")]
    if len(joints) > MAX_JOINTS:
        raise InvalidInput(f"the URDF has more than the limit of {MAX_JOINTS:,} joints")
    if not joints:
        advice = " (it looks like an SRDF)" if robot.find("{*}group") is not None else ""
        raise InvalidInput(f"the URDF is no Franka arm: it has no joints{advice}")

    below = _by_parent(joints)
    names, children = set(), set()
    for joint in joints:
        if joint.name in names:
            raise InvalidInput(f"the URDF has two joints named {joint.name!r}")
        if joint.child in children:
            raise InvalidInput(f"URDF link {joint.child!r} is the child of two joints")
        names.add(joint.name)
        children.add(joint.child)
    roots = [link for link in below if link not in children]
    if len(roots) != 1:
        raise InvalidInput(f"a URDF has one root link, but this has {len(roots)}: {roots[:10]}")

    joint_above, depths = {}, {roots[0]: 0}
    pending = below[roots[0]][::-1]
    while pending:
        joint = pending.pop()
        joint_above[joint.child], depths[joint.child] = joint, depths[joint.parent] + 1
        if depths[joint.child] > MAX_JOINT_DEPTH:
            raise InvalidInput(f"the URDF has over the limit of {MAX_JOINT_DEPTH} joints in a row")
        pending += below.get(joint.child, [])[::-1]
    if len(joint_above) != len(joints):
        raise InvalidInput(f"URDF links form a loop: {sorted(children - joint_above.keys())[:10]}")
    return Tree(robot.get("name", ""), roots[0], joint_above, tuple(robot.findall("{*}link")))


def _by_parent(joints: Iterable[Joint]) -> dict[str, list[Joint]]:
    below: dict[str, list[Joint]] = {}
    for joint in joints:
        below.setdefault(joint.parent, []).append(joint)
    return below


def _joint(element: ElementTree.Element) -> Joint:
    name, kind = element.get("name"), element.get("type")
    parent, child = attribute_of(element, "parent", "link"), attribute_of(element, "child", "link")
    if not (name and parent and child):
        raise InvalidInput(f"URDF joint {name!r} needs a name, a <parent link> and a <child link>")
    if kind is None or kind not in _KINDS:
        raise InvalidInput(f"URDF joint {name!r} has type {kind!r}, not one of {', '.join(_KINDS)}")
    return Joint(name, kind, parent, child, element)
