"""ROS 1 and ROS 2 bags, as rosbags writes them."""

import json

import numpy as np
import pytest
from geofik_command import run_geofik
from made_up_recordings import joint_waves, written

from geofik_ros import Arm, InvalidInput
from geofik_ros.pose_file import read_pose_file

pytest.importorskip("rosbags")
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

Q = joint_waves(count=201)
POSES = Arm("fr3").fk(Q)
STAMPS = 1_700_000_000 * 10**9 + 10**7 * np.arange(len(Q))
ORDER = [0, 2, 1, 3, 6, 5, 4]  # of the joints in a message


class Recorder:
    def __init__(self, path, kind):
        self.is_ros1 = kind == "bag"
        self.store = get_typestore(Stores.ROS1_NOETIC if self.is_ros1 else Stores.ROS2_JAZZY)
        self.store.register(get_types_from_msg("float64[16] O_T_EE", "franka_msgs/msg/State"))
        if self.is_ros1:
            self.writer = rosbag1.Writer(path)
        else:
            plugin = rosbag2.StoragePlugin["MCAP" if kind == "mcap" else "SQLITE3"]
            self.writer = rosbag2.Writer(path, version=9, storage_plugin=plugin)
        self.connections = {}

    def make(self, kind, *values):
        return self.store.types[kind.replace("/", "/msg/")](*values)

    def header(self, stamp):
        time = self.make("builtin_interfaces/Time", *divmod(int(stamp), 10**9))
        return self.make("std_msgs/Header", *[0] * self.is_ros1, time, "base")

    def write(self, topic, stamp, kind, *values):
        message = self.make(kind, *values)
        if topic not in self.connections:
            add = self.writer.add_connection
            self.connections[topic] = add(topic, message.__msgtype__, typestore=self.store)
        serialize = self.store.serialize_ros1 if self.is_ros1 else self.store.serialize_cdr
        arrival = int(stamp) + 3_000_000
        self.writer.write(self.connections[topic], arrival, serialize(message, message.__msgtype__))

    def joints(self, stamp, names, positions):
        rest = np.array(positions), np.empty(0), np.empty(0)
        self.write(
            "/joint_states", stamp, "sensor_msgs/JointState", self.header(stamp), names, *rest
        )


@pytest.fixture(scope="module", params=["bag", "mcap", "db3"])
def bag(request, tmp_path_factory):
    """Poses at every other step, and joints with a hand's messages between them at the others."""
    path = tmp_path_factory.mktemp("bags") / ("run.bag" if request.param == "bag" else "run")
    recorder = Recorder(path, request.param)
    with recorder.writer:
        for index, (stamp, q, row) in enumerate(
            zip(STAMPS, Q, written(POSES, "xyzw"), strict=True)
        ):
            if index % 2:
                recorder.joints(stamp, ["fr3_finger_joint1"], [0.04])
                recorder.joints(stamp + 1, [f"fr3_joint{joint + 1}" for joint in ORDER], q[ORDER])
                continue
            position = recorder.make("geometry_msgs/Point", *row[:3])
            orientation = recorder.make("geometry_msgs/Quaternion", *row[3:])
            pose = recorder.make("geometry_msgs/Pose", position, orientation)
            recorder.write("/ee", stamp, "geometry_msgs/PoseStamped", recorder.header(stamp), pose)
            recorder.write("/franka_states", stamp, "franka_msgs/State", POSES[index].T.ravel())
    return path


def test_the_topics_with_poses_are_listed(bag):
    with pytest.raises(InvalidInput, match="--poses: /ee/pose, /franka_states/O_T_EE$"):
        read_pose_file(bag)


@pytest.mark.parametrize(("topic", "late"), [("/ee", 0.0), ("/franka_states", 0.003)])
def test_a_topic_has_its_stamps_or_else_its_arrivals(bag, topic, late):
    result = read_pose_file(bag, poses=topic)
    np.testing.assert_allclose(result.poses, POSES[::2], atol=1e-12)
    np.testing.assert_allclose(result.times, STAMPS[::2] / 1e9 + late, rtol=0, atol=1e-6)


def test_a_storage_file_opens_without_its_folder(bag, tmp_path):
    source = bag if bag.is_file() else next(bag.glob("run*"))
    (tmp_path / source.name).write_bytes(source.read_bytes())
    assert run_geofik("path", tmp_path / source.name, "--poses", "ee").code == 0
    (tmp_path / source.name).write_bytes(source.read_bytes()[:5000])
    assert "a damaged ROS bag" in run_geofik("path", tmp_path / source.name, "--poses", "ee").err


def test_joints_at_other_moments_and_in_another_order_identify_the_tip(bag):
    found = json.loads(run_geofik("identify", bag, "--json").out)
    assert found["flags"] == ["--poses", "/ee/pose", "--rotation", "xyzw", "--tip", "hand_tcp"]
    assert found["position_rms"] < 2e-4
