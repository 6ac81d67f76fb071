"""What franka.launch.py makes of each franka_ros2 and of each robot's protocol."""

import pytest

from geofik_ros.ros.franka_versions import advice_on, robot_clock


def bringup(folder, version, launch_text):
    (folder / "package.xml").write_text(f"<package><version>{version}</version></package>")
    (folder / "launch").mkdir()
    (folder / "launch" / "franka.launch.py").write_text(launch_text)
    return folder


@pytest.mark.parametrize(
    ("version", "owner"),
    [
        ("2.0.2", "fr3"),
        ("2.2.0", "fr3"),
        ("2.3.0", "left_fr3"),
        ("3.1.0", "fr3"),
        ("3.4.0", "left_fr3"),
    ],
)
def test_the_clocks_name_has_the_prefix_only_in_later_releases(tmp_path, version, owner):
    share = bringup(tmp_path, version, "controllers_yaml")
    assert robot_clock(share, "fr3", "left_fr3") == f"{owner}/robot_time"


def test_humbles_packaged_bring_up_is_refused_with_what_to_use(tmp_path):
    with pytest.raises(RuntimeError, match=r"franka_bringup 1\.0\.0 .* build franka_ros2 2\.0\.3"):
        robot_clock(bringup(tmp_path, "1.0.0", "arm_id"), "fr3", "fr3")


@pytest.mark.parametrize(("robot", "advice"), [(5, "Panda"), (9, "too old"), (11, "too new")])
def test_each_mismatch_of_protocols_has_its_advice(robot, advice):
    line = (
        f"libfranka: Incompatible library version (server version: {robot}, library version: 10)."
    )
    assert advice in advice_on(line)
    assert advice_on("Successfully connected to robot") is None
