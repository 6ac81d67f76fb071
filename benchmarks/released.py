"""An earlier release of this package, installed as a peer."""

import importlib
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path
from types import ModuleType

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "a800f3c"
AS_FAST = 0.9
"""The release's time over today's is at least this, in spite of noise, unless we have slowed."""


def release_folder() -> Path:
    """Return a folder that holds the release and Ruckig, which it needs. It is built once."""
    folder = ROOT / ".venv" / f"release-{RELEASE}-python3.{sys.version_info.minor}"
    if not (folder / "geofik_ros").is_dir():
        print(f"building {RELEASE} into {folder}", file=sys.stderr)
        with tempfile.TemporaryDirectory() as scratch:
            archive = f"{scratch}/geofik_ros.tar.gz"
            git = [
                "git",
                "-C",
                str(ROOT),
                "archive",
                "--prefix=geofik_ros/",
                "-o",
                archive,
                RELEASE,
            ]
            pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps"]
            subprocess.run(git, check=True)
            subprocess.run([*pip, "--target", str(folder), archive, "ruckig"], check=True)
    return folder


@cache
def released_package() -> ModuleType:
    """Return the release's `geofik_ros`, with `motion`, loaded beside today's."""
    folder = str(release_folder())
    todays = _unload_package()
    sys.path.insert(0, folder)
    try:
        importlib.import_module("geofik_ros.motion")
        return sys.modules["geofik_ros"]
    finally:
        sys.path.remove(folder)
        _unload_package()
        sys.modules.update(todays)


def _unload_package() -> dict[str, ModuleType]:
    names = [name for name in sys.modules if name.partition(".")[0] == "geofik_ros"]
    return {name: sys.modules.pop(name) for name in names}
