"""The arm as its description draws it."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from xml.etree import ElementTree

import trimesh
import yourdfpy

from geofik_ros.cli.viewer.capsules import Body
from geofik_ros.description import Description
from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import READY
from geofik_ros.poses import invert
from geofik_ros.urdf.document import read_document
from geofik_ros.urdf.shapes import locate_mesh

_FINGER_OPENING = 0.02  # m


class MeshesUnavailable(Exception):
    """A description's meshes cannot be drawn; the message says why."""


def mesh_body(
    description: Description,
    urdf: str,
    packages: Sequence[str] = (),
    xacro_args: Mapping[str, str] | None = None,
) -> Body:
    """Returns a URDF's visual shapes, each on the arm link that carries it.

    Args:
        description: The arm of that URDF.
        urdf: Its path.
        packages: Folders to search for ROS packages, before the sourced ones and the URDF's own.
        xacro_args: Its arguments, if it is a xacro file.

    Raises:
        MeshesUnavailable: A mesh is missing or unreadable, or the URDF has none.
    """
    scene = _load_scene(Path(urdf).expanduser().absolute(), packages, xacro_args)
    fingers = {joint: _FINGER_OPENING for joint in description.other_joints if "finger" in joint}
    link0_in_arm_link = invert(description.link_frames(READY))
    body: Body = {}
    for node in scene.graph.nodes_geometry:
        link = scene.graph.transforms.parents[node]
        mesh_in_link, name = scene.graph.get(node, link)
        mesh = scene.geometry[name].copy()
        if link in description.link_names and isinstance(mesh, trimesh.Trimesh):
            arm_link = description.carrier_of(link)
            mesh_in_link0 = description.link_in_link0(link, READY, fingers) @ mesh_in_link
            mesh.apply_transform(link0_in_arm_link[arm_link] @ mesh_in_link0)
            body.setdefault(arm_link, []).append(mesh)
    if not body:
        raise MeshesUnavailable(f"{urdf} has no visual shapes")
    return body


def _load_scene(
    urdf: Path, packages: Sequence[str], xacro_args: Mapping[str, str] | None
) -> trimesh.Scene:
    if not urdf.is_file():
        raise MeshesUnavailable("the URDF came through a pipe; save it to a file")
    robot = read_document(urdf, xacro_args)
    if robot.find("link/visual") is None:
        raise MeshesUnavailable(f"{urdf} has no visual shapes in URDF's form")

    def locate(fname: str) -> str:  # yourdfpy passes it under this name.
        try:
            return str(locate_mesh(fname, urdf.parent, packages))
        except InvalidInput as error:
            raise MeshesUnavailable(
                f"{error}, or name the folder that holds its package with --packages"
            ) from None

    try:
        return yourdfpy.URDF.load(
            io.BytesIO(ElementTree.tostring(robot)), filename_handler=locate
        ).scene
    except MeshesUnavailable:
        raise
    except Exception as error:  # Each mesh format's parser has errors of its own.
        raise MeshesUnavailable(f"the meshes of {urdf} cannot be read: {error}") from error
