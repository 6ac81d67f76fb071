"""Recordings in each binary format and in JSON, as the formats' own libraries write them."""

import json
import pickle
import sys

import numpy as np
import pytest
from geofik_command import run_geofik
from made_up_recordings import POSES, TIMES, Q, written
from recordings import DROID_ARM, EPISODES, episode

from geofik_ros import InvalidInput
from geofik_ros.geometry import READY
from geofik_ros.pose_file import MAX_POSES, read_pose_file
from geofik_ros.poses import CONVENTIONS

h5py = pytest.importorskip("h5py")
pa = pytest.importorskip("pyarrow")
pq = pytest.importorskip("pyarrow.parquet")

XYZW, WXYZ, RPY, ROTVEC = (written(POSES, each) for each in CONVENTIONS)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_read(path, times=None, atol=1e-9, **said):
    result = read_pose_file(path, **said)
    np.testing.assert_allclose(result.poses, POSES, atol=atol)
    assert result.rows == tuple(range(1, len(POSES) + 1))
    assert result.times is None if times is None else np.allclose(result.times, times, 0, 1e-6)


def refused(path, cause, **said):
    with pytest.raises(InvalidInput, match=f"{path}: .*{cause}"):
        read_pose_file(path, **said)


def write_json(document):
    with open("poses.json", "w") as file:
        json.dump(document, file, default=np.ndarray.tolist)
    return "poses.json"


def test_npy():
    np.save("a.npy", WXYZ.astype(np.float32))
    refused("a.npy", "--rotation wxyz")
    assert_read("a.npy", rotation="wxyz", atol=1e-6)
    np.save("a.npy", np.asfortranarray(POSES).astype(">f8"))
    assert_read("a.npy")
    np.save("a.npy", np.c_[TIMES, XYZW])
    assert_read("a.npy", TIMES, quaternion_order="xyzw")
    np.save("a.npy", np.rec.fromarrays([TIMES, *RPY.T], names="t,x,y,z,roll,pitch,yaw"))
    assert_read("a.npy", TIMES)
    np.save("a.npy", [POSES[::-1], POSES])
    refused("a.npy", "2 episodes.*--episode")
    assert_read("a.npy", episode=1)


def test_npz():
    pictures = np.zeros((len(Q), 32, 32, 3), np.uint8)
    np.savez_compressed("a.npz", t=TIMES, pos=XYZW[:, :3], quat=XYZW[:, 3:], q=Q, rgb=pictures)
    assert_read("a.npz", TIMES)
    np.savez("a.npz", positions=XYZW[:, :3], rotations=POSES[:, :3, :3])
    assert_read("a.npz")
    np.savez("a.npz", positions=XYZW[1:, :3], rotations=POSES[:, :3, :3])
    refused("a.npz", "has 39 rows, but .* has 40")


class Trap:
    def __reduce__(self):
        return open, ("sprung", "w")


def test_nothing_is_ever_unpickled(tmp_path):
    np.save("a.npy", np.array([Trap()]))
    np.savez("a.npz", poses=np.array([Trap()]))
    np.savez("b.npz", poses=POSES, notes=np.array([Trap()]))
    (tmp_path / "a.dat").write_bytes(pickle.dumps(Trap()))
    for name in ("a.npy", "a.npz", "a.dat"):
        refused(name, "pickle")
    assert_read("b.npz")
    assert not (tmp_path / "sprung").exists()


def test_json_shapes(tmp_path):
    assert_read(write_json(POSES))
    assert_read(
        write_json({"name": "x", "time": TIMES, "ee": {"pose": RPY}}), TIMES, rotation="rpy"
    )
    records = [
        {
            "stamp": time,
            "position": dict(zip("xyz", row[:3], strict=True)),
            "orientation": dict(zip("xyzw", row[3:], strict=True)),
        }
        for time, row in zip(TIMES, XYZW, strict=True)
    ]
    assert_read(write_json({"frames": records}), TIMES)
    (tmp_path / "a.jsonl").write_text("\r\n".join(map(json.dumps, records)), encoding="utf-16")
    assert_read("a.jsonl", TIMES)
    assert_read(write_json([{"poses": POSES[:9]}, {"poses": POSES}]), episode="episode_1")
    del records[4]["position"]["y"]
    refused(write_json(records), r"row 5, .*position/y.* nan is not a finite number")
    refused(write_json({"poses": [*RPY, [1, 2]]}), "poses is damaged, or its rows differ")
    refused(write_json({"speed": TIMES}), "no poses found among speed")
    (tmp_path / "a.json").write_text('{"poses": [[1, 2],')
    refused("a.json", "not valid JSON.* column 19")
    (tmp_path / "a.json").write_text("[" * 100_000)
    refused("a.json", "nested too deeply")


@pytest.mark.parametrize("name", EPISODES)
def test_a_droid_episode_converts_straight_from_its_json_into_a_natural_plan(shared_data, name):
    file, arm = shared_data / "droid" / f"{name}.json", DROID_ARM
    flags = ["--robot", "panda", "--tip", "flange", "--rate", 15, "--json"]
    assert "observation.state.cartesian_position, action" in run_geofik("path", file, *flags).err
    plan = json.loads(run_geofik("path", file, "--poses", "observation", *flags).out)
    q = np.array(plan["q"])
    np.testing.assert_allclose(arm.fk(q), episode(shared_data, name).observed, atol=2e-5)
    assert plan["breaks"] == [] and np.abs(q[0] - READY).max() < 1
    assert np.minimum(q - arm.lower, arm.upper - q).min() > 0.2


def test_hdf5_as_droid_writes_it():
    with h5py.File("trajectory.h5", "w") as file:
        file["observation/robot_state/cartesian_position"] = RPY
        file["observation/robot_state/joint_positions"] = Q
        file["action/cartesian_position"] = RPY[::-1]
        file["action/cartesian_velocity"] = RPY
        file["elsewhere"] = h5py.ExternalLink("absent.h5", "/")
        file.create_dataset("camera", (len(Q), 4096, 4096, 3), np.uint8, chunks=(1, 64, 64, 3))
    refused("trajectory.h5", "2 sets of poses")
    assert_read("trajectory.h5", poses="observation/robot_state/cartesian_position")


def test_hdf5_as_robomimic_and_libero_write_it():
    with h5py.File("demos.hdf5", "w") as file:
        for group in ("data/demo_10/obs", "data/demo_10/next_obs", "data/demo_2/obs"):
            step = -1 if "next" in group else 1
            file[f"{group}/robot0_eef_pos"] = XYZW[::step, :3]
            file[f"{group}/robot0_eef_quat"] = XYZW[::step, 3:]
            file[f"{group}/robot0_joint_pos_cos"] = np.cos(Q)
        file["data/demo_2/actions"] = XYZW
        file["data/demo_3/obs/ee_pos"], file["data/demo_3/obs/ee_ori"] = np.hsplit(ROTVEC, 2)
        file["data/demo_3/obs/joint_states"] = Q
        file["mask/train"] = [b"demo_2"]
    refused("demos.hdf5", "3 episodes, from data/demo_2 to data/demo_10")
    refused("demos.hdf5", "no episode '0'", episode=0)
    assert_read("demos.hdf5", episode="demo_2", rotation="xyzw")
    assert_read("demos.hdf5", episode=10, rotation="xyzw", poses="obs/robot0_eef_pos")
    assert_read("demos.hdf5", episode=3)


def lerobot_table(rows_by_episode):
    rows = np.concatenate(rows_by_episode)
    return pa.table(
        {
            "observation.state.cartesian_position": pa.array(
                rows.tolist(), pa.list_(pa.float32(), 6)
            ),
            "observation.images.wrist": [{"bytes": b"png", "path": "a"}] * len(rows),
            "observation.depth": [[0.0] * 100] * len(rows),
            "timestamp": np.concatenate([TIMES[: len(each)] for each in rows_by_episode]),
            "episode_index": [n for n, each in enumerate(rows_by_episode) for _ in each],
        }
    )


def test_parquet_as_lerobot_writes_it():
    pq.write_table(lerobot_table([RPY]), "one.parquet")
    assert_read("one.parquet", TIMES, rotation="rpy", atol=1e-6)
    pq.write_table(lerobot_table([RPY[:7], RPY, RPY[:3]]), "many.parquet", row_group_size=16)
    refused("many.parquet", "3 episodes")
    assert_read("many.parquet", TIMES, rotation="rpy", episode=1, atol=1e-6)


def test_parquet_with_structs_times_and_gaps():
    positions = [dict(zip("xyz", row, strict=True)) for row in XYZW[:, :3]]
    stamps = pa.array((1e3 * TIMES).astype(int), pa.timestamp("ms"))
    rotations = POSES[:, :3, :3].tolist()
    pq.write_table(pa.table({"time": stamps, "position": positions, "rot": rotations}), "a.parquet")
    assert_read("a.parquet", TIMES)
    pq.write_table(pa.table({"pose": [*RPY.tolist(), None]}), "a.parquet")
    refused("a.parquet", "a row is empty", rotation="rpy")


def test_what_is_too_long_is_refused_before_it_is_read():
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("ee_pose", (10**12, 7), float, chunks=(1000, 7))
    with open("a.npy", "wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**12, 7)}
        np.lib.format.write_array_header_1_0(file, header)
    pq.write_table(pa.table({"t": np.zeros(5_000_001, np.int8)}), "a.parquet")
    for name, limit in [("a.h5", MAX_POSES), ("a.npy", MAX_POSES), ("a.parquet", 5_000_000)]:
        refused(name, f"limit of {limit:,}")


@pytest.mark.parametrize("name", ["a.npy", "a.npz", "a.h5", "a.parquet"])
def test_a_file_that_is_cut_short_is_called_damaged(name, tmp_path):
    np.save("a.npy", POSES)
    np.savez("a.npz", poses=POSES)
    with h5py.File("a.h5", "w") as file:
        file["poses"] = POSES
    pq.write_table(lerobot_table([RPY]), "a.parquet")
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:900])
    refused(name, "damaged")


def test_a_missing_library_says_how_to_install_it(monkeypatch):
    h5py.File("a.h5", "w").close()
    monkeypatch.setitem(sys.modules, "h5py", None)
    monkeypatch.delitem(sys.modules, "geofik_ros.pose_file.formats.hdf5", raising=False)
    result = run_geofik("path", "a.h5")
    assert result.code == 3 and 'pip install ".[hdf5]"' in result.err
