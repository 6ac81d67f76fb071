"""Obstacles and their shapes, checked as they are made."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from geofik_ros._native import collision
from geofik_ros.description import IDENTITY
from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array
from geofik_ros.inputs import as_floats, as_number, as_world_pose
from geofik_ros.motion.collision.parts import Part
from geofik_ros.urdf.document import optional_library

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

MAX_SHAPES = 10_000
MAX_HELD_SHAPES = 100
MAX_ITEMS = 2_000_000  # points of clouds and triangles of meshes
MAX_LENGTH = 1000.0  # m
MAX_FILE_BYTES = 64 * 2**20
_CUBE = np.indices((2, 2, 2)).reshape(3, -1).T - 0.5
_CONE_SIDES = 32
_KINDS = {"points": 1, "mesh": 2}  # the kernel's numbers; all else is convex


@dataclass(frozen=True, eq=False)
class Shape:
    """Points in a frame of their own, and what is made of them.

    Attributes:
        kind: "points" is a ball about each, and "mesh" a triangle of each three. "box",
            "cylinder", "sphere", "cone" and "hull" are their convex hull.
        points: (n, 3).
        pose: 4x4, where their frame is.
        radius: Of a ball that the shape is swept by.
        disc: Likewise, of a disc about the frame's z.
    """

    kind: str
    points: Array
    pose: Array = field(default_factory=lambda: IDENTITY)
    radius: float = 0.0
    disc: float = 0.0

    @property
    def items(self) -> int:
        """How much it counts toward `MAX_ITEMS`."""
        return (
            len(self.points) // 3
            if self.kind == "mesh"
            else len(self.points) * (self.kind == "points")
        )

    @cached_property
    def native(self) -> Any:
        """The kernel's copy, with its search tree."""
        kind = _KINDS.get(self.kind, 0)
        return collision.shape(kind, self.points, self.pose[:3], self.radius, self.disc)

    def moved(self, transform: Array) -> Shape:
        """Return the shape with a 4x4 transform applied."""
        return replace(self, pose=transform @ self.pose)

    def as_part(self, body: str, link: int, name: str = "") -> Part:
        """Return its convex hull, for a shape whose pose is in an arm link."""
        disc = np.array([0.0, 0.0, self.disc])
        return Part(body, link, self._distinct_points, self.radius, disc, name).moved(self.pose)

    @cached_property
    def _distinct_points(self) -> Array:
        return np.unique(self.points, axis=0) if self.kind == "mesh" else self.points

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "native"}


@dataclass(frozen=True, eq=False)
class Obstacle:
    """One object of a scene.

    Attributes:
        shapes: Their poses are in link0, or in the link that holds the object.
        pose: 4x4, of the object's own frame, likewise.
        link: 0, or the number of the arm link that holds it; 8 is the flange.
        may_touch: The names of links that a held object may touch.
    """

    shapes: tuple[Shape, ...]
    pose: Array
    link: int = 0
    may_touch: frozenset[str] = frozenset()

    def moved(self, transform: Array, link: int) -> Obstacle:
        """Return the object with a 4x4 transform applied, which takes it into that link."""
        shapes = tuple(shape.moved(transform) for shape in self.shapes)
        return Obstacle(shapes, transform @ self.pose, link)


def box(size: ArrayLike, pose: ArrayLike) -> Shape:
    """Return a box with three edge lengths, whose middle is at the pose."""
    edges = as_floats(size, "size")
    if edges.shape != (3,):
        raise InvalidInput(f"size must be 3 edge lengths, not {edges.tolist()}")
    return Shape("box", _CUBE * [_length(edge, "size") for edge in edges], place(pose))


def cylinder(radius: float, length: float, pose: ArrayLike) -> Shape:
    """Return a cylinder along the pose's z, whose middle is at the pose."""
    ends = np.outer([-0.5, 0.5], [0, 0, _length(length, "length")])
    return Shape("cylinder", ends, place(pose), disc=_length(radius, "radius"))


def cone(radius: float, length: float, pose: ArrayLike) -> Shape:
    """Return a pyramid that holds a cone, placed as a cylinder is, with its tip toward z."""
    angles = np.arange(_CONE_SIDES) * (math.tau / _CONE_SIDES)
    rim = _length(radius, "radius") / math.cos(math.pi / _CONE_SIDES)
    top = _length(length, "length") / 2
    base = np.column_stack([rim * np.cos(angles), rim * np.sin(angles), np.full_like(angles, -top)])
    return Shape("cone", np.vstack([base, [0, 0, top]]), place(pose))


def sphere(radius: float, centre: ArrayLike) -> Shape:
    """Return a ball."""
    position, pose = as_floats(centre, "centre"), np.eye(4)
    if position.shape != (3,):
        raise InvalidInput(f"centre must be x, y and z, not shape {position.shape}")
    pose[:3, 3] = _points(position[None], "centre")
    return Shape("sphere", np.zeros((1, 3)), pose, _length(radius, "radius"))


def cloud(xyz: ArrayLike, radius: float) -> Shape:
    """Return a ball about each of (n, 3) points."""
    return Shape("points", _points(xyz, "xyz").copy(), radius=_length(radius, "radius"))


def mesh(vertices: ArrayLike, triangles: ArrayLike, pose: ArrayLike) -> Shape:
    """Return a surface of (m, 3) indices into (n, 3) vertices, which are in the pose's frame."""
    corners, indices = _points(vertices, "vertices"), _rows_of_3(triangles, "triangles")
    is_index = (indices >= 0) & (indices < len(corners)) & (indices == np.floor(indices))
    if not is_index.all():
        row = int(np.argmin(is_index.all(axis=1)))
        raise InvalidInput(
            f"triangles[{row}] is {indices[row].tolist()}, but the vertices are numbered "
            f"from 0 to {len(corners) - 1}"
        )
    return Shape("mesh", corners[indices.astype(np.intp).ravel()], place(pose))


def read_mesh(path: str | os.PathLike[str]) -> tuple[Array, Array]:
    """Return the vertices and the triangles of a file in any of trimesh's formats."""
    trimesh = optional_library("trimesh", "meshes", "a mesh file")
    try:
        file = Path(path).expanduser()
        if not file.is_file() or file.stat().st_size > MAX_FILE_BYTES:
            raise ValueError(f"it is no file of at most {MAX_FILE_BYTES >> 20} MiB")
        loaded = trimesh.load(file, force="mesh")
        if not len(loaded.faces):
            raise ValueError("it has no triangles")
    except Exception as error:  # Each format's parser has errors of its own.
        raise InvalidInput(f"cannot read the mesh {os.fspath(path)!r}: {error}") from error
    return np.array(loaded.vertices), np.array(loaded.faces)


def _length(value: Any, name: str) -> float:
    length = as_number(value, name)
    if not 0 <= length <= MAX_LENGTH:
        raise InvalidInput(f"{name} must be from 0 to {MAX_LENGTH:g} m, not {length:g}")
    return length


def place(pose: ArrayLike) -> Array:
    """Return a checked 4x4 pose."""
    checked = as_world_pose(pose, "pose")
    _points(checked[None, :3, 3], "the position")
    return checked


def _rows_of_3(values: ArrayLike, name: str) -> Array:
    shape = getattr(values, "shape", None) or (len(values) if isinstance(values, list) else 0,)
    if shape[0] > MAX_ITEMS:  # before a conversion that would copy it all
        raise InvalidInput(f"{name} has {shape[0]:,} rows; the limit is {MAX_ITEMS:,}")
    rows = as_floats(values, name)
    if rows.shape != (0,) and (rows.ndim != 2 or rows.shape[1] != 3):
        raise InvalidInput(f"{name} must have shape (n, 3), not {rows.shape}")
    return rows.reshape(-1, 3)


def _points(values: ArrayLike, name: str) -> Array:
    points = _rows_of_3(values, name)
    if not (points.min(initial=0) >= -MAX_LENGTH and points.max(initial=0) <= MAX_LENGTH):
        row = int(np.argmin((np.abs(points) <= MAX_LENGTH).all(axis=1)))
        label = f"{name}[{row}]" if len(points) > 1 else name
        cause = (
            f"over {MAX_LENGTH:g} m away. Is it in millimetres?"
            if np.isfinite(points[row]).all()
            else "not finite" + "; leave such points out" * (len(points) > 1)
        )
        raise InvalidInput(f"{label} is {points[row].tolist()}, which is {cause}")
    return points
