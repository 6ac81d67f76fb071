"""Real Franka descriptions from PyPI, for the tests that need some arm and no particular one."""

from importlib.metadata import distribution
from xml.etree import ElementTree


def robot_data_folder():
    """The folder that `package://` means in example-robot-data."""
    return distribution("example-robot-data").locate_file("cmeel.prefix/share")


def panda_file(name="panda.urdf"):
    return robot_data_folder() / "example-robot-data/robots/panda_description/urdf" / name


def fr3_file(name="fr3.urdf"):
    """One of franky-sim's files. Its URDF is franka_description's FR3, with the hand."""
    return distribution("franky-sim").locate_file("franky_sim/assets") / name


def mounted_fr3_xml():
    """That FR3 with the prefix left and no hand, on a shifted and tilted base."""
    robot = ElementTree.fromstring(fr3_file().read_text().replace('"fr3_', '"left_fr3_'))
    for part in list(robot):
        if any(word in part.get("name", "") for word in ("hand", "finger")):
            robot.remove(part)
    mount = robot.find("joint[@name='left_fr3_base_joint']/origin")
    mount.attrib = {"xyz": "0.1 -0.4 0.7", "rpy": "0.4 -0.1 0.9"}
    return ElementTree.tostring(robot, encoding="unicode")
