"""The arm drawn with capsules, for when there are no meshes.

Those of the collision check are too stout to tell overlapping arms apart, so these are slimmer.
"""

from itertools import pairwise
from typing import Any

import numpy as np
import trimesh
from numpy.typing import ArrayLike
from trimesh.visual import TextureVisuals
from trimesh.visual.material import PBRMaterial

from geofik_ros.description import Description
from geofik_ros.geometry import A4, A5, A7, TCP_OFFSET

Body = dict[int, list[trimesh.Trimesh]]
"""The meshes that each of link0 to link8 carries, in that link's frame."""

_SHELL, _JOINT = (225, 228, 235, 255), (14, 17, 24, 255)
# Each stroke is a link, a colour, a radius and the points that it passes through, in metres.
_ARM_STROKES = (
    (0, _SHELL, 0.052, [(0, 0, 0.05), (0, 0, 0.12)]),
    (1, _JOINT, 0.049, [(0, 0, -0.185), (0, 0, -0.175)]),
    (1, _SHELL, 0.044, [(0, 0, -0.17), (0, 0, -0.12), (0, -0.04, 0)]),
    (2, _JOINT, 0.034, [(0, 0, -0.058), (0, 0, 0.058)]),
    (2, _SHELL, 0.044, [(0, 0, 0.04), (0, -0.12, 0), (0, -0.17, 0)]),
    (3, _JOINT, 0.047, [(0, 0, -0.12), (0, 0, -0.115)]),
    (3, _SHELL, 0.041, [(0, 0, -0.12), (0, 0, -0.075), (A4, 0.036, 0)]),
    (4, _JOINT, 0.031, [(0, 0, -0.054), (0, 0, 0.054)]),
    (4, _SHELL, 0.041, [(0, 0, 0.036), (-A5, 0.075, 0), (-A5, 0.105, 0)]),
    (5, _JOINT, 0.044, [(0, 0, -0.257), (0, 0, -0.252)]),
    (5, _SHELL, 0.036, [(0, 0, -0.245), (0, 0, -0.19), (0, 0.06, -0.07), (0, 0.06, 0)]),
    (6, _JOINT, 0.027, [(0, 0, -0.076), (0, 0, 0.016)]),
    (6, _SHELL, 0.035, [(0, 0, 0), (A7, 0.03, 0), (A7, -0.025, 0)]),
    (7, _JOINT, 0.03, [(0, 0, 0.04), (0, 0, 0.077)]),
    (7, _SHELL, 0.018, [(0, 0, 0.078), (0.04, 0.04, 0.078)]),
)
_HAND_STROKES = (
    (_SHELL, 0.028, [(0, -0.07, 0.024), (0, 0.07, 0.024)]),
    (_JOINT, 0.009, [(0, -0.035, 0.04), (0, -0.035, TCP_OFFSET)]),
    (_JOINT, 0.009, [(0, 0.035, 0.04), (0, 0.035, TCP_OFFSET)]),
)


def capsule_body(description: Description) -> Body:
    """Returns a sketch of the arm, with a hand if the description has one."""
    base = description.stock_base_in_link0
    strokes: list[tuple[Any, ...]] = [(*it, np.eye(4) if it[0] else base) for it in _ARM_STROKES]
    if hand := description.hand:
        strokes += [(hand.parent, *stroke, hand.link_in_parent) for stroke in _HAND_STROKES]
    plinth = trimesh.creation.cylinder(0.08, segment=[(0, 0, 0), (0, 0, 0.045)], sections=48)
    plinth.unmerge_vertices()  # Keeps its edges sharp.
    body: Body = {0: [_painted(plinth.apply_transform(base), _JOINT)]}
    for link, colour, radius, points, stroke_in_link in strokes:
        mesh = joined([capsule(start, end, radius) for start, end in pairwise(points)])
        body.setdefault(link, []).append(_painted(mesh.apply_transform(stroke_in_link), colour))
    return body


def _painted(mesh: trimesh.Trimesh, colour: tuple[int, ...]) -> trimesh.Trimesh:
    paint = PBRMaterial(baseColorFactor=colour, metallicFactor=0.0, roughnessFactor=0.45)
    mesh.visual = TextureVisuals(material=paint)
    return mesh


def capsule(start: ArrayLike, end: ArrayLike, radius: float) -> trimesh.Trimesh:
    """Returns the surface at this distance from the segment between two points."""
    axis = np.subtract(end, start)
    mesh = trimesh.creation.capsule(float(np.linalg.norm(axis)), radius, count=[12, 24])
    mesh.apply_transform(trimesh.geometry.align_vectors((0, 0, 1), axis))
    return mesh.apply_translation(np.add(start, end) / 2)


def joined(meshes: list[trimesh.Trimesh]) -> trimesh.Trimesh:
    """Returns the meshes as one, without their colours."""
    vertices, faces = [mesh.vertices for mesh in meshes], [mesh.faces for mesh in meshes]
    return trimesh.Trimesh(*trimesh.util.append_faces(vertices, faces))
