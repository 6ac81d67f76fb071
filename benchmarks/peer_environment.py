"""Peers pin packages of their own, so each benchmark's live apart from the project."""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def default_folder(name: str) -> Path:
    """Return where an environment is kept."""
    return ROOT / ".venv" / f"{name}-python3.{sys.version_info.minor}"


def enter_environment(folder: Path, requirements: Path) -> None:
    """Start again in a virtual environment with these packages, which is made on first use."""
    if Path(sys.prefix).resolve() == folder.resolve():
        return
    python, stamp = folder / "bin" / "python", folder / "installed.txt"
    if not stamp.exists() or stamp.read_text() != requirements.read_text():
        print(f"installing {requirements} into {folder}", file=sys.stderr)
        if not python.exists():
            venv.create(folder, with_pip=True)
        if subprocess.call([python, "-m", "pip", "install", "--quiet", "-r", requirements]):
            sys.exit("the peers could not be installed; pip's reason is above")
        stamp.write_text(requirements.read_text())
    # One thread for NumPy too, whose idle workers would otherwise spin beside the solvers.
    settings = {"PYTHONPATH": str(ROOT), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    os.execve(python, [str(python), *sys.argv], os.environ | settings)
