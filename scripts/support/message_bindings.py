"""Generates the message packages of wire_layout.ini with the real rosidl generators.

Runs inside the project's environment: `python message_bindings.py`.
"""

import configparser
import importlib.util
import re
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

PREFIX = Path(sys.prefix)

PACKAGE_XML = """<?xml version="1.0"?>
<package format="3">
  <name>{name}</name>
  <version>0.0.0</version>
  <description>The part of {name} that geofik_ros speaks</description>
  <maintainer email="maintainers@example.org">geofik_ros</maintainer>
  <license>Apache-2.0</license>
  <member_of_group>rosidl_interface_packages</member_of_group>
  <export><build_type>ament_cmake</build_type></export>
</package>
"""

CMAKE_LISTS = """cmake_minimum_required(VERSION 3.20)
project({name})
foreach(package ament_cmake rosidl_default_generators {dependencies})
  find_package(${{package}} REQUIRED)
endforeach()
# rclpy needs neither, and they are half of the compile time.
list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces
  EXCLUDE REGEX "^rosidl_typesupport_(introspection_)?cpp:")
rosidl_generate_interfaces({name} {files} DEPENDENCIES {dependencies})
foreach(part generator_py typesupport_c typesupport_fastrtps_c typesupport_fastrtps_cpp)
  set_target_properties({name}__rosidl_${{part}} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
endforeach()
ament_package()
"""


def correct_wheel_paths() -> None:
    """Replaces the header paths of the wheels' build machine in their CMake exports."""
    ours = f"{sysconfig.get_path('include')};{np.get_include()}"
    for export in PREFIX.glob("share/*/cmake/*generator_pyExport.cmake"):
        export.write_text(re.sub(r'/opt/python/[^"]*', lambda _: ours, export.read_text()))


def write_sources(name: str, types: Mapping[str, str], folder: Path) -> None:
    """Writes an interface package with one file per type of the table."""
    files = []
    for type_name, fields in types.items():
        kind = "srv" if "---" in fields else "msg"
        files.append(f"{kind}/{type_name}.{kind}")
        (folder / kind).mkdir(exist_ok=True)
        (folder / files[-1]).write_text("".join(f"{f.strip()}\n" for f in fields.split(",")))
    dependencies = sorted(set(re.findall(r"(\w+)/", " ".join(types.values()))))
    (folder / "package.xml").write_text(PACKAGE_XML.format(name=name))
    (folder / "CMakeLists.txt").write_text(
        CMAKE_LISTS.format(name=name, files=" ".join(files), dependencies=" ".join(dependencies))
    )


def install(name: str, types: Mapping[str, str]) -> None:
    """Builds one package and installs it into the environment."""
    with tempfile.TemporaryDirectory() as folder:
        write_sources(name, types, Path(folder))
        settings = {
            "CMAKE_INSTALL_PREFIX": PREFIX,
            "CMAKE_INSTALL_LIBDIR": "lib",
            "CMAKE_C_FLAGS": "-O1 -w",
            "CMAKE_CXX_FLAGS": "-O1 -w",
            "BUILD_TESTING": "OFF",
            "Python3_EXECUTABLE": sys.executable,
        }
        defines = [f"-D{key}={value}" for key, value in settings.items()]
        subprocess.run(["cmake", "-Bbuild", "-GNinja", *defines, "."], cwd=folder, check=True)
        subprocess.run(["ninja", "-Cbuild", "install"], cwd=folder, check=True)


def is_real(name: str) -> bool:
    """Whether a package that we did not generate is installed. That one always wins."""
    spec = importlib.util.find_spec(name)
    return spec is not None and PREFIX not in Path(spec.origin or PREFIX / name).parents


def main() -> None:
    """Installs every package of the table that is missing."""
    table = configparser.ConfigParser(delimiters=":")
    table.optionxform = str  # type: ignore[assignment,method-assign]
    table.read(Path(__file__).with_name("wire_layout.ini"))
    correct_wheel_paths()
    for name in table.sections():
        if not is_real(name):
            install(name, table[name])


if __name__ == "__main__":
    main()
