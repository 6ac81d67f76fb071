"""The collision shapes of a URDF's links, and where its mesh files are."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable
from pathlib import Path
from xml.etree import ElementTree

from geofik_ros.description import IDENTITY, LinkShape
from geofik_ros.errors import InvalidInput
from geofik_ros.urdf.tree import numbers_of, origin_of

# The attributes that size each kind, with their counts of numbers.
_SIZES = {
    "box": {"size": 3},
    "sphere": {"radius": 1},
    "cylinder": {"radius": 1, "length": 1},
    "capsule": {"radius": 1, "length": 1},
}


def read_shapes(
    links: Iterable[ElementTree.Element], wanted: Collection[str], folder: Path | None
) -> tuple[LinkShape, ...]:
    """Return the wanted links' shapes. A malformed one only gets a `fault`, as few users care."""
    shapes = []
    for link in links:
        name = link.get("name", "")
        for collision in link.findall("{*}collision") if name in wanted else ():
            try:
                shapes.append(_shape(name, collision, folder))
            except InvalidInput as error:
                shapes.append(LinkShape(name, "", (), IDENTITY, fault=str(error)))
    return tuple(shapes)


def _shape(link: str, collision: ElementTree.Element, folder: Path | None) -> LinkShape:
    owner, geometry = f"URDF link {link!r}", collision.find("{*}geometry")
    if geometry is None or not len(geometry):
        raise InvalidInput("its <collision> has no <geometry>")
    kind, pose = geometry[0].tag.rpartition("}")[2], origin_of(collision, owner)
    if kind == "mesh":
        scale = numbers_of(geometry, kind, "scale", 3, owner) or (1.0, 1.0, 1.0)
        return LinkShape(link, kind, scale, pose, geometry[0].get("filename", ""), folder)
    if kind not in _SIZES:
        raise InvalidInput(f"<{kind}> is none of mesh, {', '.join(_SIZES)}")
    size: tuple[float, ...] = ()
    for attribute, count in _SIZES[kind].items():
        numbers = numbers_of(geometry, kind, attribute, count, owner)
        if numbers is None:
            raise InvalidInput(f"its <{kind}> has no {attribute}")
        size += numbers
    return LinkShape(link, kind, size, pose)


def locate_mesh(file: str, folder: Path | None, packages: Iterable[str] = ()) -> Path:
    """Return where a URDF's mesh is, or raise InvalidInput.

    A package is looked for in `packages`, in the sourced workspaces, and above the URDF's folder.
    """
    if file.startswith("package://"):
        prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
        folders = [*map(Path, packages), *(Path(prefix, "share") for prefix in prefixes)]
        folders += [folder, *folder.parents] if folder else []
        places = [each / file.removeprefix("package://") for each in folders]
    else:
        places = [(folder or Path()) / file.removeprefix("file://")]
    for place in places:
        if os.path.isfile(place):
            return place
    raise InvalidInput(f"{file} was not found; source its workspace")
