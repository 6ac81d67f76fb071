"""The checkout, built with colcon as its users build it."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def run(*command, **options):
    """Runs a command, which must succeed, and returns all that it printed."""
    result = subprocess.run(
        [str(word) for word in command],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        **options,
    )
    assert result.returncode == 0, result.stdout[-20_000:]
    return result.stdout


def package_prefix(package):
    """Where a sourced ROS package is installed, or None."""
    prefixes = map(Path, filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)))
    marker = f"share/ament_index/resource_index/packages/{package}"
    return next((prefix for prefix in prefixes if (prefix / marker).exists()), None)


def copy_checkout(destination):
    """Copies the sources alone, so that nothing built in place can stand in for an install."""
    built = (".*", "*.so", "*.egg-info", "__pycache__", "build", "dist", "install", "log")
    return shutil.copytree(ROOT, destination, ignore=shutil.ignore_patterns(*built))


class Workspace:
    """A colcon workspace with this package built in it.

    Attributes:
        log: What the build printed.
        prefix: Where the package is installed.
        environment: The search paths that sourcing the workspace changes.
    """

    def __init__(self, folder, *options):
        self.folder = folder
        copy_checkout(folder / "src" / "geofik_ros")
        self.log = run(sys.executable, "-m", "colcon", "build", *options, cwd=folder)
        self.prefix = folder / "install" / "geofik_ros"
        dump = "import json, os; print(json.dumps(dict(os.environ)))"
        script = 'source install/local_setup.bash && "$0" -c "$1"'
        sourced = json.loads(run("bash", "-c", script, sys.executable, dump, cwd=folder))
        self.environment = {
            name: value
            for name, value in sourced.items()
            if name.endswith("PATH") and value != os.environ.get(name)
        }
