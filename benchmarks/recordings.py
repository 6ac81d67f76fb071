"""Measure how reading a recording, and converting a data set, grow with their size."""

import json
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from geofik_ros import Arm
from geofik_ros.pose_file import read_pose_file

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test" / "support"))
from made_up_recordings import joint_waves, written

FORMATS = ["csv", "json", "npz", "h5", "parquet"]
USUAL_EPISODES, USUAL_LENGTH = 50, 200  # as in one task of LIBERO


def episode(seed: int, count: int) -> np.ndarray:
    """Return the rows of a made-up recording, in roll, pitch and yaw."""
    return written(Arm().fk(joint_waves(seed, count)), "rpy")


def save(file: Path, episodes: list[np.ndarray]) -> Path:
    """Write episodes in the format of the suffix. A CSV takes only the first."""
    by_key = {f"demo_{number}/pose": rows for number, rows in enumerate(episodes)}
    if file.suffix == ".csv":
        np.savetxt(file, episodes[0], delimiter=",")
    elif file.suffix == ".json":
        file.write_text(json.dumps(by_key, default=np.ndarray.tolist))
    elif file.suffix == ".npz":
        np.savez(file, **by_key)
    elif file.suffix == ".h5":
        with h5py.File(file, "w") as tree:
            tree.update(by_key)
    else:
        numbers = np.repeat(np.arange(len(episodes)), list(map(len, episodes)))
        pq.write_table(
            pa.table({"pose": list(np.vstack(episodes)), "episode_index": numbers}), file
        )
    return file


def reading_cost(file: Path) -> tuple[float, float]:
    """Return the least CPU seconds of three reads, and the peak of Python's and NumPy's MB."""
    seconds = []
    for _ in range(3):
        began = time.process_time()
        read_pose_file(file, rotation="rpy")
        seconds.append(time.process_time() - began)
    tracemalloc.start()
    read_pose_file(file, rotation="rpy")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(seconds), peak / 1e6


def converting_cost(file: Path) -> tuple[float, float]:
    """Return the seconds that `geofik path` takes, and the MB of its largest process."""
    flags = ["--rotation", "rpy", "--rate", "15", "-q", "-o", f"{file}-joints"]
    began = time.monotonic()
    command = [sys.executable, "-m", "geofik_ros.cli", "path", str(file), *flags]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        sys.exit(f"geofik path failed on {file.name}")
    return time.monotonic() - began, usage.ru_maxrss / 1000


def report(what: str, usual: tuple[float, float], tenfold: tuple[float, float]) -> None:
    """Print the costs of a size and of ten times that."""
    figures = (
        f"{a:.3g} {unit}, then {b:.3g} {unit} ({b / a:.1f} times)"
        for a, b, unit in zip(usual, tenfold, ("s", "MB"), strict=True)
    )
    print(f"  {what:8}", "; ".join(figures), flush=True)


def main() -> None:
    """Print all the figures."""
    with tempfile.TemporaryDirectory() as folder:
        print(
            f"Converting {USUAL_EPISODES} episodes of {USUAL_LENGTH} poses, and ten times as many"
        )
        episodes = [episode(seed, USUAL_LENGTH) for seed in range(10 * USUAL_EPISODES)]
        for suffix in ("h5", "parquet"):
            parts = {"usual": episodes[:USUAL_EPISODES], "tenfold": episodes}
            files = [save(Path(folder, f"{name}.{suffix}"), parts[name]) for name in parts]
            report(suffix, *map(converting_cost, files))
        print("Reading one episode of 10,000 poses, and one of 100,000")
        for suffix in FORMATS:
            files = [save(Path(folder, f"{n}.{suffix}"), [episode(0, n)]) for n in (10**4, 10**5)]
            report(suffix, *map(reading_cost, files))


if __name__ == "__main__":
    main()
