"""Peers and simulators pin packages of their own, so they live apart from the project."""

import os
import subprocess
import sys
import venv
from pathlib import Path

from workspace import ROOT


def default_folder(name: str) -> Path:
    """Return where an environment is kept."""
    return ROOT / ".venv" / f"{name}-python3.{sys.version_info.minor}"


def prepare_environment(folder: Path, requirements: Path) -> Path:
    """Return the Python of a virtual environment with these packages, made on first use."""
    python, stamp = folder / "bin" / "python", folder / "installed.txt"
    if not stamp.exists() or stamp.read_text() != requirements.read_text():
        print(f"installing {requirements} into {folder}", file=sys.stderr)
        if not python.exists():
            venv.create(folder, with_pip=True)
        # Isolated, or pip would count a sourced ROS's packages as installed.
        if subprocess.call([python, "-I", "-m", "pip", "install", "--quiet", "-r", requirements]):
            sys.exit(f"{requirements.name} could not be installed; pip's reason is above")
        stamp.write_text(requirements.read_text())
    return python


def enter_environment(folder: Path, requirements: Path) -> None:
    """Start again in such an environment."""
    if Path(sys.prefix).resolve() == folder.resolve():
        return
    python = prepare_environment(folder, requirements)
    # One thread for NumPy too, whose idle workers would otherwise spin beside the solvers.
    settings = {"PYTHONPATH": str(ROOT), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    os.execve(python, [str(python), *sys.argv], os.environ | settings)
