"""Builds the package with its native module and, in a ROS workspace, the two plugins."""

import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from setuptools import Command, Extension, find_packages, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.develop import develop
from setuptools.command.install import install

NAME = "geofik_ros"
# With --symlink-install, colcon runs a link to this file from its build folder.
ROOT = Path(__file__).resolve().parent
MANIFEST = ElementTree.parse(ROOT / "package.xml")
NODES = ["arm_manager", "demo_targets", "ik_server", "pose_tracker", "sim_arm"]
# Each plugin's folder, and the package that it is built for.
PLUGINS = {
    "the MoveIt plugin": ("cpp/moveit", "moveit_core"),
    "the controller": ("cpp/control/ros2_control", "controller_interface"),
}


def files(pattern: str) -> list[str]:
    """The files that match a pattern, relative to the root."""
    return sorted(str(path.relative_to(ROOT)) for path in ROOT.glob(pattern) if path.is_file())


def headers_by_folder() -> list[tuple[str, list[str]]]:
    """The kernel's headers, as data files under include/."""
    kernel = ROOT / "cpp" / "kernel"
    folders = {header.parent.relative_to(kernel) for header in kernel.rglob("*.hpp")}
    return [(f"include/{name}", files(f"cpp/kernel/{name}/*.*")) for name in sorted(folders)]


class BuildNativeModule(build_ext):
    """Compiles from the source tree, whatever the working folder."""

    def build_extension(self, ext: Extension) -> None:
        """Builds one extension. Its paths stay relative until now, as an sdist needs them."""
        compiler = self.compiler.compiler_cxx[0]
        if not shutil.which(compiler):
            sys.exit(f"{NAME} needs the C++ compiler {compiler}: sudo apt install build-essential")
        ext.sources = [str(ROOT / path) for path in ext.sources]
        ext.depends = [str(ROOT / path) for path in ext.depends]
        self.compiler.compile = partial(side_by_side, self.compiler.compile)
        super().build_extension(ext)


def side_by_side(
    compile_all: Callable[..., list[str]], sources: list[str], **options: Any
) -> list[str]:
    """Compiles one file on each core, which setuptools does only across extensions."""
    # The longest job goes first.
    sources = sorted(sources, key=lambda path: Path(path).name != "module.cpp")
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        objects = pool.map(lambda source: compile_all([source], **options), sources)
        return [path for [path] in objects]


def is_sourced(package: str) -> bool:
    """Whether a package's development files are in a sourced ROS install."""
    prefixes = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
    return any(Path(prefix, "share", package, "cmake").is_dir() for prefix in prefixes if prefix)


def install_ros_extras(command: Command) -> None:
    """Adds what a ROS prefix needs beyond Python's own layout. A wheel holds none of it."""
    if "bdist_wheel" in command.distribution.commands:
        print(f"{NAME}: the two plugins are left out of wheels; use colcon.", file=sys.stderr)
        return
    prefix = Path(command.get_finalized_command("install_data").install_dir)

    # setup.cfg puts every executable where `ros2 run` looks, which is not on the PATH.
    link = prefix / "bin" / "geofik"
    if not os.path.lexists(link):
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(f"../lib/{NAME}/geofik")

    builds = Path(command.get_finalized_command("build").build_base)
    for plugin, (folder, package) in PLUGINS.items():
        if is_sourced(package):
            build_with_cmake(ROOT / folder, builds / Path(folder).name, prefix)
        else:
            print(f"{NAME}: {plugin} is left out, as {package} is missing.", file=sys.stderr)


def build_with_cmake(source: Path, build: Path, prefix: Path) -> None:
    """Configures, builds and installs a project."""
    for arguments in (
        ["-S", source, "-B", build, "-Wno-dev", "-DCMAKE_BUILD_TYPE=Release"],
        ["--build", build],
        ["--install", build, "--prefix", prefix],
    ):
        subprocess.run(["cmake", *map(str, arguments)], check=True)


class Install(install):
    """What `colcon build` runs."""

    def run(self) -> None:
        """Installs the package, then the extras."""
        super().run()
        install_ros_extras(self)


class Develop(develop):
    """What `colcon build --symlink-install` runs."""

    def run(self) -> None:
        """Links the package, then installs the extras."""
        super().run()
        if not self.uninstall:
            install_ros_extras(self)


setup(
    name=NAME,
    version=MANIFEST.findtext("version"),
    description=MANIFEST.findtext("description"),
    long_description="".join((ROOT / name).read_text("utf-8") for name in files("README.md")),
    long_description_content_type="text/markdown",
    maintainer=MANIFEST.findtext("maintainer"),
    license=MANIFEST.findtext("license"),
    python_requires=">=3.10",
    install_requires=["numpy>=1.21", "pyyaml", "tqdm"],
    extras_require={
        "bags": ["rosbags>=0.11"],
        "hdf5": ["h5py"],
        "meshes": ["scipy", "trimesh", 'trimesh<5; python_version < "3.11"'],
        "mjcf": ["mujoco"],
        "parquet": ["pyarrow"],
        "plot": ["matplotlib"],
        "test": ["pytest"],  # This is how `colcon test` knows to use pytest.
        "timing": ["scipy", "toppra"],
        # trimesh 5 does not import on Humble's NumPy.
        "view": ["viser>=1.1.1", "yourdfpy", 'trimesh<5; python_version < "3.11"'],
        "xacro": ["xacro"],
    },
    packages=find_packages(str(ROOT), include=[NAME, f"{NAME}.*"]),
    package_data={NAME: ["py.typed", "*.pyi"], f"{NAME}.motion.collision": ["*.json"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/cmake", files("resource/*.cmake")),
        (f"share/{NAME}/config", files("config/*")),
        (f"share/{NAME}/launch", files("launch/*")),
        *headers_by_folder(),
    ],
    ext_modules=[
        Extension(
            f"{NAME}._native",
            sources=files("cpp/python/*.cpp"),
            depends=files("cpp/python/*.hpp") + files("cpp/*/geofik/**/*.*"),
            include_dirs=[
                *(str(ROOT / "cpp" / name) for name in ("kernel", "control", "path")),
                np.get_include(),
            ],
            define_macros=[("GEOFIK_SEPARATE_BUILDS", None)],
            extra_compile_args=[
                *("-std=c++17", "-O3", "-g0", "-pthread"),
                *("-fno-math-errno", "-fvisibility=hidden"),
            ],
            extra_link_args=["-pthread"],
        )
    ],
    entry_points={
        "console_scripts": [
            f"geofik = {NAME}.cli.main:main",
            # Its name labels the lines of ros2_control_node in the launch's log.
            f"ros2_control_launcher = {NAME}.ros.late_stop:main",
            *(f"{node} = {NAME}.ros.{node}:main" for node in NODES),
        ]
    },
    cmdclass={"build_ext": BuildNativeModule, "develop": Develop, "install": Install},
    zip_safe=False,
)
