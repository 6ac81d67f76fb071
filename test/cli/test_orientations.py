"""Each way to write an orientation in a table, and the tables that ROS tools and pandas write."""

import re

import numpy as np
import pandas as pd
import pytest
from made_up_recordings import POSES, TIMES, Q, csv_text, made_up_frame, written

from geofik_ros import Arm, InvalidInput
from geofik_ros.pose_file import read_pose_file
from geofik_ros.poses import CONVENTIONS

XYZW, WXYZ, RPY, ROTVEC = (written(POSES, each) for each in CONVENTIONS)
IN_DEGREES = np.c_[RPY[:, :3], np.degrees(RPY[:, 3:])]
BY_ROW, BY_COLUMN = POSES.reshape(-1, 16), POSES.swapaxes(1, 2).reshape(-1, 16)
POSITIONS, ROTATIONS = POSES[:, :3, 3], POSES[:, :3, :3].reshape(-1, 9)
GRIPPER = np.zeros(len(POSES))
ROS_POSE = [f"position/{axis}" for axis in "xyz"] + [f"orientation/{axis}" for axis in "xyzw"]


def numbered(stem, count):
    return ",".join(f"{stem}{number}" for number in range(count))


def table(header, *columns):
    return csv_text(header and header.split(","), *columns)


@pytest.fixture
def read(tmp_path):
    def read(text, **said):
        (tmp_path / "poses.csv").write_text(text)
        return read_pose_file(tmp_path / "poses.csv", **said)

    return read


def assert_read(result, times=None):
    np.testing.assert_allclose(result.poses, POSES, atol=1e-7)
    if times is None:
        assert result.times is None
    else:
        np.testing.assert_allclose(result.times, times, rtol=0, atol=1e-6)


SETTLED = {
    "rpy and a gripper": table("x,y,z,roll,pitch,yaw,gripper", RPY, GRIPPER),
    "ypr": table("ee_x,ee_y,ee_z,ee_yaw,ee_pitch,ee_roll", RPY[:, [0, 1, 2, 5, 4, 3]]),
    "degrees by name": table("x,y,z,roll_deg,pitch (deg),yaw [°]", IN_DEGREES),
    "degrees by size": table("x,y,z,roll,pitch,yaw", IN_DEGREES),
    "rotvec": table("x,y,z,rotvec_x,rotvec_y,rotvec_z", ROTVEC),
    "UMI": table(f"{numbered('eef_pos_', 3)},{numbered('eef_rot_axis_angle_', 3)}", ROTVEC),
    "r11": table("x,y,z,r11,r12,r13,r21,r22,r23,r31,r32,r33", POSITIONS, ROTATIONS),
    "O_T_EE": table(numbered("field.O_T_EE", 16), BY_COLUMN),
    "m00": table(",".join(f"m{i}{j}" for i in range(4) for j in range(4)), BY_ROW),
    "O_T_EE without its 1": table(numbered("O_T_EE", 16), BY_COLUMN[:, :15]),
    "bare matrix": table("", BY_ROW),
    "bare O_T_EE": table("", BY_COLUMN),
    "bare 3x4": table("", BY_ROW[:, :12]),
    "a quaternion beside angles": table("x,y,z,qx,qy,qz,qw,roll,pitch,yaw", XYZW, 0 * POSITIONS),
    **{
        f"{name} by the joints": table(
            f"x,y,z,{numbered('rot', CONVENTIONS[name])},{numbered('q', 7)}",
            written(POSES, name),
            Q,
        )
        for name in CONVENTIONS
    },
}


@pytest.mark.parametrize("form", SETTLED)
def test_what_the_header_or_the_numbers_settle_needs_no_flag(read, form):
    assert_read(read(SETTLED[form]))


@pytest.mark.parametrize(
    ("text", "rotation"),
    [
        (table("x,y,z,rx,ry,rz", ROTVEC), "rotvec"),
        (table("x,y,z,euler_x,euler_y,euler_z", RPY), "rpy"),
        (table("", RPY), "rpy"),
        (table("", ROTVEC, GRIPPER), "rotvec"),
        (table("", WXYZ, GRIPPER + 1), "wxyz"),
        (table(numbered("tcp_pose_", 7), XYZW), "xyzw"),
        (pd.DataFrame(WXYZ).to_csv(), "wxyz"),
        (pd.DataFrame(RPY, columns=np.arange(6.0)).to_csv(index=False), "rpy"),
        (pd.DataFrame({"frame": range(len(Q)), "pose": list(RPY)}).to_csv(), "rpy"),
        (pd.DataFrame({"pose": XYZW.tolist()}).to_csv(index=False, sep=";"), "xyzw"),
    ],
    ids=range(10),
)
def test_what_is_open_is_never_guessed(read, text, rotation):
    with pytest.raises(InvalidInput, match=f"--rotation {rotation}"):
        read(text)
    assert_read(read(text, rotation=rotation))


def test_joints_that_turn_about_one_axis_settle_nothing(read):
    q = np.tile(Q[0], (20, 1)) + np.linspace(0, 1, 20)[:, None] * np.eye(7)[6]
    text = table(f"{numbered('pose', 7)},{numbered('joint', 7)}", written(Arm().fk(q), "xyzw"), q)
    with pytest.raises(InvalidInput, match="w could be first or last"):
        read(text)


def test_a_first_column_that_rises_is_the_time_only_if_it_cannot_be_x(read):
    assert_read(read(table("", TIMES, RPY), rotation="rpy"), TIMES)
    with pytest.raises(InvalidInput, match="time or x.*--columns t,x,y,z,roll,pitch,yaw"):
        read(table("", TIMES / 10, RPY), rotation="rpy")
    names = ["t", "x", "y", "z", "roll", "pitch", "yaw"]
    assert_read(read(table("", TIMES / 10, RPY), columns=names), TIMES / 10)


@pytest.mark.parametrize(
    ("text", "said", "cause"),
    [
        (table("x,y,z,qw,qx,qy,qz", WXYZ), {"rotation": "xyzw"}, "does not fit.*--columns"),
        (table("x,y,z,roll,pitch,yaw", RPY), {"rotation": "rotvec"}, "does not fit"),
        (table("", RPY), {"rotation": "wxyz"}, "too few"),
        (table(f"x,y,z,{numbered('r', 9)}", POSITIONS, ROTATIONS), {}, "column by column.*r11"),
        (table("", BY_ROW * ([-1, 1, 1, 1] * 4)), {}, "row 1, .* reflection"),
        (table("", BY_ROW * ([2, 1, 1, 1] * 4)), {}, "row 1, .* no rotation"),
        (table("", TIMES, BY_COLUMN[:, :15]), {}, "16 numbers .* no pose's matrix"),
        (
            "x,y,z,roll,pitch,yaw\n" + "0,0,1,3,0,0\n" * 2 + "0,0,1,31,0,0",
            {},
            "row 4.*--angle-unit",
        ),
        (table("", RPY), {"rate": 0}, "rate must"),
    ],
    ids=range(9),
)
def test_a_contradiction_or_a_bad_value_is_named(read, text, said, cause):
    with pytest.raises(InvalidInput, match=cause):
        read(text, **said)


def test_two_poses_in_a_row_are_listed_and_one_is_chosen(read):
    parts = ["x", "y", "z", "qx", "qy", "qz", "qw"]
    header = [f"{owner}_{part}" for owner in ("actual", "wanted") for part in parts]
    text = csv_text(header, XYZW[::-1], XYZW)
    with pytest.raises(InvalidInput, match="--poses: actual, wanted"):
        read(text)
    with pytest.raises(InvalidInput, match="nothing fits --poses 'goal'.* actual, wanted"):
        read(text, poses="goal")
    with pytest.raises(InvalidInput, match="names 7 columns, but there are 14"):
        read(text, columns=parts)
    assert_read(read(text, poses="wanted"))


def test_franka_states_has_several_matrices(read):
    names = [numbered(f"field.{name}", 16) for name in ("O_T_EE", "O_T_EE_d")]
    text = table(",".join(["%time", *names]), 1e9 * TIMES, BY_COLUMN, BY_COLUMN[::-1])
    with pytest.raises(InvalidInput, match=re.escape("field.O_T_EE, field.O_T_EE_d")):
        read(text)
    assert_read(read(text, poses="O_T_EE"), TIMES)


@pytest.mark.parametrize("frames", ["base", "", "world,hand"])
def test_ros2_topic_echo(read, frames):
    lines = [
        f"{100 + index // 8},{index % 8 * 125_000_000},{frames},{','.join(map(str, row))}\n"
        for index, row in enumerate(XYZW.tolist())
    ]
    assert_read(read("".join(lines)), 100 + TIMES)


def test_plotjuggler_leaves_the_other_topics_cells_empty(read):
    topics = {
        topic: pd.DataFrame(values, TIMES + late, [f"{topic}/pose/{name}" for name in ROS_POSE])
        for topic, values, late in [("/left", XYZW[::-1], -0.01), ("/right", XYZW, 0.0)]
    }
    effort = pd.DataFrame({"/joint_states/fr3_joint1/effort": 1.0}, TIMES - 0.02)
    merged = pd.concat([effort, *topics.values()], axis=1).sort_index()
    with pytest.raises(InvalidInput, match="--poses: /left/pose, /right/pose"):
        read(merged.to_csv(index_label="__time"))
    result = read(merged.to_csv(index_label="__time"), poses="/right")
    assert_read(result, TIMES)
    assert result.rows[:2] == (4, 7)
    merged.iloc[5, -1] = np.nan
    with pytest.raises(InvalidInput, match="row 7, .* is empty"):
        read(merged.to_csv(index_label="__time"), poses="/right")


def test_rate_gives_times_only_to_a_file_without_any(read):
    assert_read(read(SETTLED["rotvec"], rate=8), TIMES)
    assert_read(read(table("t,x,y,z,roll,pitch,yaw", TIMES, RPY), rate=30), TIMES)


def test_a_far_world_frame_needs_its_base(read):
    base = made_up_frame(3, reach=50.0)
    text = table("x,y,z,qx,qy,qz,qw", written(base @ POSES, "xyzw"))
    with pytest.raises(InvalidInput, match="--base"):
        read(text)
    assert_read(read(text, base=base))
