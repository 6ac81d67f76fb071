"""The shapes of a moveit_msgs/CollisionObject."""

from __future__ import annotations

import math

import numpy as np

from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array
from geofik_ros.motion.collision import obstacles
from geofik_ros.motion.collision.message_fields import Fields, as_float, pose_of, vector_of
from geofik_ros.motion.collision.obstacles import MAX_ITEMS, MAX_SHAPES, Shape

# Each list of shapes, and the list of their poses, in MoveIt's order.
LISTS = {"primitives": "primitive_poses", "meshes": "mesh_poses", "planes": "plane_poses"}
_PRIMITIVES = ("", "box", "sphere", "cylinder", "cone")
_DIMENSIONS = {"box": "x, y, z", "sphere": "radius"}  # the others have height, radius
_PLANE_SIDE = 100.0  # m


def count_shapes(message: Fields) -> int:
    """Return how many shapes there are."""
    return sum(len(message.items(key)) for key in LISTS)


def shapes_of(message: Fields) -> list[Shape]:
    """Return the shapes in the object's frame. One without a pose is at its origin."""
    if (count := count_shapes(message)) > MAX_SHAPES:
        raise InvalidInput(f"it has {count:,} shapes; the limit is {MAX_SHAPES:,}")
    meshes = message.parts("meshes")
    for key in ("vertices", "triangles"):
        if (count := sum(len(mesh.items(key)) for mesh in meshes)) > MAX_ITEMS:
            raise InvalidInput(f"it has {count:,} {key}; the limit is {MAX_ITEMS:,}")
    shapes: list[Shape] = []
    for (key, poses_key), make in zip(LISTS.items(), (_primitive, _mesh, _plane), strict=True):
        described, poses = message.parts(key), list(map(pose_of, message.parts(poses_key)))
        if len(poses) > len(described):
            raise InvalidInput(f"it has {len(poses)} {poses_key} for {len(described)} {key}")
        shapes += map(make, described, poses + [np.eye(4)] * len(described))
    return shapes


def _primitive(fields: Fields, pose: Array) -> Shape:
    kind = fields.require_only("type", "dimensions", "polygon").choice("type", _PRIMITIVES)
    sizes, names = fields.numbers("dimensions"), _DIMENSIONS.get(kind, "height, radius")
    count = len(names.split())
    if len(sizes) < count or any(sizes[count:]):  # A decimal comma gives too many.
        raise InvalidInput(f"a {kind}'s dimensions are {names}, not {sizes}")
    if kind == "box":
        return obstacles.box(sizes[:3], pose)
    if kind == "sphere":
        return obstacles.sphere(sizes[0], np.zeros(3)).moved(obstacles.place(pose))
    return (obstacles.cylinder if kind == "cylinder" else obstacles.cone)(sizes[1], sizes[0], pose)


def _mesh(fields: Fields, pose: Array) -> Shape:
    fields.require_only("vertices", "triangles")
    vertices = [vector_of(vertex, "a vertex") for vertex in fields.items("vertices")]
    triangles = [
        row if isinstance(row, list) else Fields(row, "a triangle").items("vertex_indices")
        for row in fields.items("triangles")
    ]
    if not triangles or any(len(row) != 3 for row in triangles):
        raise InvalidInput("a mesh needs triangles, each with 3 vertex_indices")
    indices = [[as_float(index, "a triangle") for index in row] for row in triangles]
    return obstacles.mesh(vertices, indices, pose)


def _plane(fields: Fields, pose: Array) -> Shape:
    """Return a large square on the plane ax + by + cz + d = 0."""
    coefficients = np.array(fields.require_only("coef").numbers("coef"))
    length = math.hypot(*coefficients[:3])
    if len(coefficients) != 4 or not np.isfinite(coefficients).all() or length == 0:
        raise InvalidInput(f"a plane's coef is a normal and an offset, not {coefficients.tolist()}")
    normal, on_plane = coefficients[:3] / length, np.eye(4)
    across = np.linalg.svd(normal[None])[2][1]
    on_plane[:3] = np.c_[
        across, np.cross(normal, across), normal, -coefficients[3] / length * normal
    ]
    flat = obstacles.box([_PLANE_SIDE, _PLANE_SIDE, 0.0], on_plane)
    return Shape("hull", flat.as_part("", 0).corners, obstacles.place(pose))
