"""Any robot's URDF as a tree of joints."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array
from geofik_ros.poses import pose_from_rpy

Source = str | bytes | os.PathLike[str]
"""A URDF's path, or its XML."""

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

    @property
    def origin(self) -> Array:
        """The 4x4 pose of the child in the parent, with the joint at zero."""
        xyz, rpy = (self._numbers("origin", name, 3) or (0.0, 0.0, 0.0) for name in ("xyz", "rpy"))
        return pose_from_rpy(xyz, rpy)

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
        text = attribute_of(self.element, tag, attribute)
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
            raise InvalidInput(
                f'URDF joint {self.name!r}: <{tag} {attribute}="{text}"> must be {expected}'
            )
        return numbers


@dataclass(frozen=True)
class Tree:
    """A robot's name, its root link, and the joint above each other link, depth first."""

    name: str
    root_link: str
    joint_above: dict[str, Joint]


def attribute_of(element: ElementTree.Element, tag: str, attribute: str) -> str | None:
    """Return an attribute of the first tag of that name inside an element, if there is one."""
    inner = element.find("{*}" + tag)
    return None if inner is None else inner.get(attribute)


def read_tree(source: Source) -> Tree:
    """Parse a URDF.

    Raises:
        InvalidInput: It cannot be read, is no URDF, or its joints do not form one tree.
    """
    robot = _parse(source)
    if robot.tag.rpartition("}")[2] != "robot":
        raise InvalidInput(f"not a URDF: its root element is <{robot.tag}>, not <robot>")
    if any("xacro" in element.tag for element in robot.iter()):
        raise InvalidInput("this is a xacro file, not a URDF; expand it with xacro first")
    joints = [_joint(element) for element in robot.findall("{*}joint")]
    if not joints:
        advice = " (it looks like an SRDF)" if robot.find("{*}group") is not None else ""
        raise InvalidInput(f"the URDF is no Franka arm: it has no joints{advice}")

    below: dict[str, list[Joint]] = {}
    names, children = set(), set()
    for joint in joints:
        if joint.name in names:
            raise InvalidInput(f"the URDF has two joints named {joint.name!r}")
        if joint.child in children:
            raise InvalidInput(f"URDF link {joint.child!r} is the child of two joints")
        names.add(joint.name)
        children.add(joint.child)
        below.setdefault(joint.parent, []).append(joint)
    roots = [link for link in below if link not in children]
    if len(roots) != 1:
        raise InvalidInput(f"a URDF has one root link, but this has {len(roots)}: {roots}")

    joint_above = {}
    pending = below[roots[0]][::-1]
    while pending:
        joint = pending.pop()
        joint_above[joint.child] = joint
        pending += below.get(joint.child, [])[::-1]
    if len(joint_above) != len(joints):
        raise InvalidInput(f"URDF links form a loop: {sorted(children - joint_above.keys())}")
    return Tree(robot.get("name", ""), roots[0], joint_above)


def _parse(source: Source) -> ElementTree.Element:
    xml: str | bytes
    name = "the URDF"
    if isinstance(source, bytes):
        xml = source
    elif isinstance(source, str) and ("<" in source or not source.strip()):
        xml = source.lstrip("\ufeff \t\r\n")
    elif isinstance(source, str | os.PathLike):
        name = f"URDF {os.fspath(source)!r}"
        try:
            # As bytes, so that the parser honours a byte-order mark or a declared encoding.
            xml = Path(source).expanduser().read_bytes()
        except (OSError, ValueError, RuntimeError) as error:
            raise InvalidInput(f"cannot read {name}: {error}") from error
    else:
        raise InvalidInput(f"a URDF is given as a path or as XML, not as {type(source).__name__}")
    if not xml.strip():
        raise InvalidInput(f"{name} is empty")
    try:
        # XML allows nothing before its declaration, but pasted text often starts with a blank line.
        return ElementTree.fromstring(xml.lstrip())
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InvalidInput(f"{name} is not well-formed XML: {error}") from error


def _joint(element: ElementTree.Element) -> Joint:
    name, kind = element.get("name"), element.get("type")
    parent, child = attribute_of(element, "parent", "link"), attribute_of(element, "child", "link")
    if not (name and parent and child):
        raise InvalidInput(f"URDF joint {name!r} needs a name, a <parent link> and a <child link>")
    if kind is None or kind not in _KINDS:
        raise InvalidInput(f"URDF joint {name!r} has type {kind!r}, not one of {', '.join(_KINDS)}")
    return Joint(name, kind, parent, child, element)
