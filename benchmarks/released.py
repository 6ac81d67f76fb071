"""An earlier release of this package, installed as a peer."""

import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "a800f3c"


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
