"""The objects of a scene, drawn on the links that carry them."""

import numpy as np
import trimesh
import viser

from geofik_ros.cli.viewer.capsules import joined
from geofik_ros.geometry import JOINT_IN_PARENT
from geofik_ros.motion.collision.obstacles import Shape
from geofik_ros.motion.collision.parts import FLANGE
from geofik_ros.motion.collision.world import World

_STANDING_COLOUR, _HELD_COLOUR = (205, 215, 195), (200, 130, 60)
_OPACITY = 0.25  # The arm often works behind two walls.
_THINNEST = 1e-3  # m; a hull needs some volume


def draw_obstacles(server: viser.ViserServer, world: World) -> None:
    """Adds one mesh for each link that has objects. Their names are left out of viser's paths."""
    meshes: dict[int, list[trimesh.Trimesh]] = {}
    for obstacle in world.obstacles.values():
        if obstacle.link == FLANGE:  # The viewer has a frame there only for an arm with a hand.
            obstacle = obstacle.moved(JOINT_IN_PARENT[7], 7)
        meshes.setdefault(obstacle.link, []).extend(map(mesh_of, obstacle.shapes))
    for link, parts in meshes.items():
        mesh = joined(parts)
        server.scene.add_mesh_simple(
            f"/arm/{link}/objects",
            mesh.vertices,
            mesh.faces,
            color=_HELD_COLOUR if link else _STANDING_COLOUR,
            opacity=_OPACITY,
            flat_shading=True,
            side="double",
            cast_shadow=False,
            receive_shadow=False,
        )


def mesh_of(shape: Shape) -> trimesh.Trimesh:
    """Returns a shape of a scene file as triangles, in the link that carries it."""
    if shape.kind == "mesh":
        faces = np.arange(len(shape.points)).reshape(-1, 3)
        return trimesh.Trimesh(shape.points, faces).apply_transform(shape.pose)
    ball = trimesh.creation.icosphere(3 if shape.radius else 0, max(shape.radius, _THINNEST))
    angles = np.linspace(0, 2 * np.pi, 48 if shape.disc else 1, endpoint=False)
    disc = shape.disc * np.c_[np.cos(angles), np.sin(angles), 0 * angles]
    swept = shape.points[:, None, None] + disc[:, None] + ball.vertices
    return trimesh.convex.convex_hull(swept.reshape(-1, 3)).apply_transform(shape.pose)
