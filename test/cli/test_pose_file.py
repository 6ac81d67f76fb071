"""Pose files as people save them give the clean file's poses, or an error that names the cause."""

import argparse
import re

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from geofik_ros import InvalidInput
from geofik_ros.pose_file import (
    MAX_BYTES,
    MAX_POSES,
    add_pose_file_arguments,
    read_pose_file,
    read_pose_file_from_arguments,
)

HEADER = "t,x,y,z,qx,qy,qz,qw"
BODY = "0,0.3,-0.1,0.5,1,0,0,0\n0.5,0.4,0.125,0.6,0,0,0.6,0.8\n"
CLEAN = f"{HEADER}\n{BODY}"
W_FIRST = "0,0.3,-0.1,0.5,0,1,0,0\n0.5,0.4,0.125,0.6,0.8,0,0,0.6\n"
MILLI = "0,300,-100,500,1,0,0,0\n500,400,125,600,0,0,0.6,0.8\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
TIMES = [0.0, 0.5]
POSES = [
    [[1, 0, 0, 0.3], [0, -1, 0, -0.1], [0, 0, -1, 0.5], [0, 0, 0, 1]],
    [[0.28, -0.96, 0, 0.4], [0.96, 0.28, 0, 0.125], [0, 0, 1, 0.6], [0, 0, 0, 1]],
]


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes as a command would, given its flags."""

    def read(content, flags=""):
        path = tmp_path / "poses.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        parser = argparse.ArgumentParser()
        add_pose_file_arguments(parser)
        return read_pose_file_from_arguments(path, parser.parse_args(flags.split()))

    return read


def assert_clean(result):
    np.testing.assert_allclose(result.poses, POSES, atol=1e-12)
    np.testing.assert_allclose(result.times, TIMES, atol=1e-12)


def with_columns(names, cells):
    return f"{HEADER},{names}\n" + BODY.replace("\n", f",{cells}\n")


SAVED_FORMS = {
    "clean": CLEAN,
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "code page": f"Trajectoire n°1, été\n{CLEAN}".encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "tabs, decimal commas": EUROPEAN.replace(";", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "semicolons, decimal commas": EUROPEAN,
    "quoted decimal commas": re.sub(r"[^;\n]+", r'"\g<0>"', EUROPEAN).replace(";", ","),
    "spaces after commas": CLEAN.replace(",", ", "),
    "aligned, commented header": "# " + CLEAN.replace(",", "   "),
    "titles": f'sep=;\n"Wipe" test, run 3; 2024\n;;;\n{EUROPEAN}',
    "empty rows and comments": CLEAN.replace("\n", "\n\n,,,,,,,\n# 1,2,3,4,5,6,7,8\n"),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "extra columns": with_columns("note,vel_x,force_z,q1,q2,q3,q4", '"a,\nb",1,2,3,4,5,6'),
    "a wrench and a width": with_columns("fx,fy,fz,tx,ty,tz,w", "1,2,3,4,5,6,7"),
    "index column": f",{HEADER}\n" + re.sub("(?m)^0", "7,0", BODY),
    "column called #": f"#,{HEADER}\n" + re.sub("(?m)^0", "7,0", BODY),
    "w first": f"t,x,y,z,qw,qx,qy,qz\n{W_FIRST}",
    "reversed": "\n".join(",".join(line.split(",")[::-1]) for line in CLEAN.split()),
    "joined files": CLEAN.replace("\n0.5", f"\n{HEADER}\n0.5"),
    "typography": CLEAN.replace("-", "\u2212").replace(",0.4", ",\u00a04E-1"),
    "units in the header": f"Time (ms),X [mm],y_mm,Z in mm,qx,qy,qz,qw\n{MILLI}",
    "a row of units": f"{HEADER}\nms,mm,mm,mm,-,-,-,-\n{MILLI}",
    "a row of no units": f"{HEADER}\ns,-,-,-,-,-,-,-\n{BODY}",
    "pasted from Markdown": f"```csv\n{CLEAN}```\n",
    "ros stamp": "header.stamp.sec,header.stamp.nanosec,x,y,z,qx,qy,qz,qw\n0,"
    + BODY.replace("\n0.5,", "\n0,500000000,"),
}


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_saved_form_gives_the_clean_result(read, form):
    assert_clean(read(SAVED_FORMS[form]))


@pytest.mark.parametrize(
    "header",
    [
        HEADER.upper(),
        "time,target-POS_X,target-POS_Y,target-POS_Z,"
        "target-ROT_X,target-ROT_Y,target-ROT_Z,target-ROT_W",
        "stamp,pose.position.x,pose.position.y,pose.position.z,"
        "pose.orientation.x,pose.orientation.y,pose.orientation.z,pose.orientation.w",
        "timestamp,tx,ty,tz,q_x,q_y,q_z,q_w",
        "Seconds,PosX,PosY,PosZ,QuatX,QuatY,QuatZ,QuatW",
        "time_s,ee_x,ee_y,ee_z,ee_qx,ee_qy,ee_qz,ee_qw",
        "t,px,py,pz,rx,ry,rz,rw",
        "t,X Position,Y Position,Z Position,ox,oy,oz,w",
    ],
)
def test_usual_column_names(read, header):
    assert_clean(read(f"{header}\n{BODY}"))


@pytest.mark.parametrize(
    ("content", "cause", "flags"),
    [
        (BODY, "no header", "--quaternion-order xyzw"),
        (f"My path\n{W_FIRST}", "no header", "--quaternion-order wxyz"),
        (f"t,x,y,z,q0,q1,q2,q3\n{W_FIRST}", "only numbered", "--quaternion-order wxyz"),
        (with_columns("pos_x", "9"), "could both be x", f"--columns {HEADER},skip"),
        (with_columns("time", "9"), "both be the time", f"--columns {HEADER},skip"),
        (BODY.replace("\n", ",9\n"), "9 columns", f"--columns {HEADER},skip"),
        (f"t,x,y,z,a,b,c,d\n{BODY}".replace("\n", ",9\n"), "qx, qy", f"--columns {HEADER},skip"),
        (f"t_ms,x,y,z,qx,qy,qz,qw\n{MILLI}", "too far to be metres", "--length-unit mm"),
    ],
)
def test_ambiguity_names_the_flag_that_settles_it(read, content, cause, flags):
    with pytest.raises(InvalidInput, match=f"{cause}.*{flags}"):
        read(content)
    assert_clean(read(content, flags))


def test_a_comma_that_may_group_thousands_needs_the_decimal_mark(read):
    content = "x [mm];y;z;qx;qy;qz;qw\n1,200;0;0;1;0;0;0\n"
    with pytest.raises(InvalidInput, match="thousands.*--decimal"):
        read(content)
    assert read(content, "--decimal point").poses[0, 0, 3] == pytest.approx(1.2)
    assert read(content, "--decimal comma").poses[0, 0, 3] == pytest.approx(0.0012)


def test_unix_milliseconds_need_their_unit(read):
    content = f"{HEADER}\n1700000000250,0.3,0,0.5,1,0,0,0\n"
    with pytest.raises(InvalidInput, match="--time-unit"):
        read(content)
    assert read(content, "--time-unit ms").times[0] == 1700000000.25


def test_times_are_optional(read):
    assert read("0.3,0,0.5,1,0,0,0", "--quaternion-order xyzw").times is None
    assert read(CLEAN.replace("\n0.5", "\nnoon"), "--ignore-times").times is None


def test_rows_are_the_lines_of_the_file(read):
    assert read("Title\n\n" + CLEAN.replace("\n0.5", "\n\n0.5")).rows == (4, 6)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        *[
            (CLEAN.replace("0.125", cell), rf"row 3, column 3 \('y'\): '{cell}' is not a finite")
            for cell in ("abc", "nan", "inf", "1e999", "1_0", "0.1.2")
        ],
        (CLEAN.replace("0.125", ""), "row 3, column 3 .* is empty"),
        (CLEAN.replace("\n0,", "\n#N/A,"), "row 2, column 1"),
        (f"{HEADER}\na,b,c,d,e,f,g,h\n{BODY}", "row 2, column 2"),
        (CLEAN.replace(",0.6,0.8", ""), "row 3, column 7 .* is empty"),
        (EUROPEAN.replace("0,125", "1.125"), "row 3, column 3 .* another decimal mark"),
        (CLEAN.replace("0.125", "0,125"), "row 3 has 9 cells for 8 columns"),
        (CLEAN.replace("1,0,0,0", "0,0,0,0"), "row 2, columns 5, 6, 7, 8: .* length is 0"),
        (CLEAN.replace("0.8", "8.0"), "row 3, .* length is 8"),
        (CLEAN.replace("\n0.5", "\n0"), "row 3, .* not later than the time in row 2"),
        (with_columns("note", '5" wide').replace('5"', '"5', 1), "row 2 opens a quotation"),
        (CLEAN.replace(",x,", ",x (in),"), "column 2 .* one of m, cm, mm"),
        ("", "no poses"),
        (HEADER, "no poses"),
        ("Dear reader,\nhello.", "no poses"),
        (b"PK\x03\x04", "save the sheet as CSV"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text file"),
    ],
)
def test_fault_is_named_with_its_place(read, content, message):
    with pytest.raises(InvalidInput, match=f"poses.csv: .*{message}"):
        read(content)


@pytest.mark.parametrize("first_row", ["0,O.3,0,0.5,1,0,0,0", "0" + ",nan" * 7, "0" + ",?" * 7])
def test_a_bad_first_row_is_not_taken_for_a_title(read, first_row):
    with pytest.raises(InvalidInput, match="row 1, column 2"):
        read(f"{first_row}\n{BODY}", "--quaternion-order xyzw")


def test_unreadable_files_and_unknown_options(tmp_path):
    for path in (tmp_path, tmp_path / "absent.csv"):
        with pytest.raises(InvalidInput, match="cannot be read"):
            read_pose_file(path)
    with pytest.raises(InvalidInput, match="xyzw, wxyz"):
        read_pose_file(tmp_path, "zyxw")


def test_size_limits(read):
    with pytest.raises(InvalidInput, match="limit of 32 MiB"):
        read(b" " * (MAX_BYTES + 1))
    with pytest.raises(InvalidInput, match="row 1 has more than 16,384 cells"):
        read("1," * 20_000)
    with pytest.raises(InvalidInput, match="limit of 100,000 poses"):
        read(f"{HEADER}\n" + "0,0,0,0,1,0,0,0\n" * (MAX_POSES + 1))


@settings(deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(st.integers(0, len(CLEAN)), st.integers(0, 9), st.text(',;."\n\t #-e019x[]', max_size=6))
def test_any_edit_gives_rigid_poses_or_invalid_input(read, start, length, insert):
    try:
        rotations = read(CLEAN[:start] + insert + CLEAN[start + length :]).poses[:, :3, :3]
    except InvalidInput as error:
        assert "poses.csv" in str(error)
    else:
        np.testing.assert_allclose(np.linalg.det(rotations), 1.0)


def test_iklink_path(shared_data):
    path = shared_data / "iklink_panda_path.csv"
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    result = read_pose_file(path)
    np.testing.assert_array_equal(result.times, table[:, 0])
    np.testing.assert_array_equal(result.poses[:, :3, 3], table[:, 1:4])
    traces = np.trace(result.poses[:, :3, :3], axis1=1, axis2=2)
    np.testing.assert_allclose(traces, 4 * table[:, 7] ** 2 - 1, atol=1e-9)
