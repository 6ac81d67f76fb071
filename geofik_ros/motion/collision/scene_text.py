"""MoveIt's `.scene` text, as RViz exports it, turned into collision objects in YAML's form."""

from __future__ import annotations

from collections import deque
from typing import Any

from geofik_ros.errors import InvalidInput
from geofik_ros.motion.collision.message_shapes import LISTS

_SIZE_COUNTS = {"box": 3, "sphere": 1, "cylinder": 2, "cone": 2}


def is_scene_text(text: str) -> bool:
    """Return whether an object begins with a star, or a name is followed by the closing dot."""
    lines = [line.strip() for line in text.strip().splitlines()]
    return lines[-1:] == ["."] or any(line.startswith("* ") for line in lines[:2])


def objects_of(text: str) -> list[dict[str, Any]]:
    """Return the objects of the present format, or of the older one that has no object poses."""
    lines = _Lines(text)
    if not lines.peek().startswith("*") and lines.peek() != ".":
        lines.take("the scene's name")
    objects = []
    while (line := lines.take("an object or the closing dot")) != ".":
        if not line.startswith("*"):
            raise lines.fault("* and an object's name, or the closing dot", line)
        objects.append(_object(line[1:].strip(), lines))
    if lines.peek():
        raise lines.fault("the end of the file", lines.take(""))
    return objects


class _Lines:
    def __init__(self, text: str) -> None:
        numbered = enumerate(map(str.strip, text.splitlines()), 1)
        self._lines = deque((number, line) for number, line in numbered if line)
        self._number = 0

    def peek(self) -> str:
        return self._lines[0][1] if self._lines else ""

    def take(self, what: str) -> str:
        if not self._lines:
            raise InvalidInput(f"it ends where {what} should be")
        self._number, line = self._lines.popleft()
        return line

    def fault(self, what: str, line: str) -> InvalidInput:
        return InvalidInput(f"line {self._number} should be {what}, not {line[:60]!r}")

    def numbers(self, count: int, what: str) -> list[float]:
        line = self.take(what)
        try:
            numbers = [float(word) for word in line.split()]
        except ValueError:
            numbers = []
        if len(numbers) != count:
            raise self.fault(f"{what} ({count} number{'s' * (count > 1)})", line)
        return numbers

    def counts(self, count: int, what: str) -> list[int]:
        numbers = self.numbers(count, what)
        if not all(number >= 0 and number.is_integer() for number in numbers):
            raise self.fault(what, " ".join(map(str, numbers)))
        return [int(number) for number in numbers]

    def pose(self) -> dict[str, list[float]]:
        position = self.numbers(3, "a position")
        return {"position": position, "orientation": self.numbers(4, "a quaternion")}


def _object(name: str, lines: _Lines) -> dict[str, Any]:
    has_pose = len(lines.peek().split()) > 1
    described: dict[str, Any] = {"id": name, "pose": lines.pose() if has_pose else None}
    for _ in range(*lines.counts(1, "the number of shapes")):
        key, shape = _shape(lines)
        described.setdefault(key, []).append(shape)
        described.setdefault(LISTS[key], []).append(lines.pose())
        lines.numbers(4, "a colour")
    for _ in range(*lines.counts(1, "the number of subframes")) if has_pose else ():
        lines.take("a subframe's name")
        lines.pose()
    return described


def _shape(lines: _Lines) -> tuple[str, dict[str, Any]]:
    kind = lines.take("a kind of shape")
    if kind == "plane":
        return "planes", {"coef": lines.numbers(4, "a plane")}
    if kind == "mesh":
        vertices, triangles = lines.counts(2, "the numbers of vertices and of triangles")
        return "meshes", {
            "vertices": [lines.numbers(3, "a vertex") for _ in range(vertices)],
            "triangles": [lines.numbers(3, "a triangle") for _ in range(triangles)],
        }
    if kind not in _SIZE_COUNTS:
        raise lines.fault(f"mesh, plane, {', '.join(_SIZE_COUNTS)}", kind)
    sizes = lines.numbers(_SIZE_COUNTS[kind], f"the size of a {kind}")
    # The text has a radius and then a length, and a message has them the other way round.
    return "primitives", {"type": kind, "dimensions": sizes[::-1] if len(sizes) == 2 else sizes}
