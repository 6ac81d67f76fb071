"""Builds the Python package with its native module."""

from pathlib import Path

import numpy as np
from setuptools import Extension, find_packages, setup

NAME = "geofik_ros"
# With --symlink-install, colcon runs a link to this file from its build folder.
ROOT = Path(__file__).resolve().parent


def files(pattern: str) -> list[str]:
    """The files that match a pattern, relative to the root."""
    return sorted(str(path.relative_to(ROOT)) for path in ROOT.glob(pattern) if path.is_file())


setup(
    name=NAME,
    version="0.1.0",
    packages=find_packages(str(ROOT), include=[NAME, f"{NAME}.*"]),
    ext_modules=[
        Extension(
            f"{NAME}._native",
            sources=files("cpp/python/*.cpp"),
            include_dirs=["cpp/kernel", np.get_include()],
            extra_compile_args="-std=c++17 -O3 -g0 -fno-math-errno -fvisibility=hidden -pthread".split(),
            extra_link_args=["-pthread"],
        )
    ],
)
