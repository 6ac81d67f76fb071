"""Robot descriptions and C++ programs for the tests and the benchmark of the MoveIt plugin."""

from dataclasses import dataclass
from pathlib import Path

from workspace import ROOT, package_prefix, run

PLUGIN = "geofik_ros/GeofikKinematicsPlugin"


@dataclass(frozen=True)
class Robot:
    name: str
    urdf: Path
    srdf: Path
    mesh_package: str

    @property
    def joints(self):
        return [f"{self.name}_joint{number}" for number in range(1, 8)]


def find_robot(name):
    """The public description of "panda" or "fr3", or None where it is absent."""
    stem = ROOT.parent / "shared" / "data" / {"panda": "panda_moveit", "fr3": "fr3_hand"}[name]
    urdf, srdf = stem.with_suffix(".urdf"), stem.with_suffix(".srdf")
    meshes = "moveit_resources_panda_description" if name == "panda" else "franka_description"
    config = "moveit_resources_panda_moveit_config"
    if name == "panda" and not urdf.exists() and package_prefix(config):
        urdf = package_prefix(meshes) / "share" / meshes / "urdf" / "panda.urdf"
        srdf = package_prefix(config) / "share" / config / "config" / "panda.srdf"
    return Robot(name, urdf, srdf, meshes) if urdf.exists() else None


def build_program(target, folder):
    """Builds a target of test/moveit/CMakeLists.txt in `folder`, and returns its path."""
    run("cmake", "-S", ROOT / "test" / "moveit", "-B", folder, "-DCMAKE_BUILD_TYPE=Release")
    run("cmake", "--build", folder, "--target", target)
    return folder / target
