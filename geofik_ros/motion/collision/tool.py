"""The collision shapes of a description that a stock arm does not have."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from geofik_ros.description import Description, LinkShape
from geofik_ros.errors import GeofikError, InvalidInput
from geofik_ros.geometry import READY
from geofik_ros.motion.collision import obstacles
from geofik_ros.motion.collision.obstacles import Shape
from geofik_ros.motion.collision.parts import Part, fitted_hulls
from geofik_ros.poses import invert
from geofik_ros.urdf.shapes import locate_mesh

_FINGERS = ("leftfinger", "rightfinger")


class Tool:
    """Grippers, cameras and longer fingers, each shape as its convex hull.

    Attributes:
        unreadable: For each shape that is left out, why.
    """

    def __init__(self, description: Description) -> None:
        self._description = description
        self._shapes: list[tuple[str, Shape]] = []
        self.unreadable: list[str] = []
        for described in description.shapes:
            if described.link.endswith(_FINGERS) and Path(described.file).stem == "finger":
                continue
            try:
                shape = _shape_of(described)
            except GeofikError as error:
                self.unreadable.append(f"the shape of {described.link}: {error}")
                continue
            if not (described.link.endswith(_FINGERS) and _is_in_stock_finger(shape)):
                self._shapes.append((described.link, shape))

    def parts(self, positions: Mapping[str, float]) -> list[Part]:
        """Return the shapes on their arm links, with the tool's own joints at these positions."""
        description, parts = self._description, []
        link0_in_link = invert(description.link_frames(READY))
        for name, shape in self._shapes:
            link = description.carrier_of(name)
            in_link = link0_in_link[link] @ description.link_in_link0(name, READY, positions)
            parts.append(shape.as_part("tool", link, name).moved(in_link))
        return parts


def _shape_of(described: LinkShape) -> Shape:
    size, pose = described.size, described.pose
    if described.fault:
        raise InvalidInput(described.fault)
    if described.kind == "box":
        return obstacles.box(size, pose)
    if described.kind == "sphere":
        return obstacles.sphere(size[0], pose[:3, 3])
    if described.kind == "mesh":
        vertices, triangles = obstacles.read_mesh(locate_mesh(described.file, described.folder))
        corners = np.unique(obstacles.mesh(vertices * size, triangles, pose).points, axis=0)
        with contextlib.suppress(ImportError, RuntimeError):  # A flat mesh has no hull.
            from scipy.spatial import ConvexHull

            corners = corners[ConvexHull(corners).vertices]
        return Shape("hull", corners, pose)
    rod = obstacles.cylinder(size[0], size[1], pose)
    return rod if described.kind == "cylinder" else Shape("hull", rod.points, pose, rod.disc)


def _is_in_stock_finger(shape: Shape) -> bool:
    """Return whether a shape is one of the boxes that stand for a stock finger, on either side."""
    corners, radius = fitted_hulls()["finger"]
    if shape.kind != "box":
        return False
    own = shape.as_part("", 0).corners
    ways = np.indices((7, 7, 7)).reshape(3, -1) - 3.0
    reach = (corners @ ways).max(axis=0) + radius * np.linalg.norm(ways, axis=0)
    return any((own * side @ ways <= reach).all() for side in ((1, 1, 1), (-1, -1, 1)))
