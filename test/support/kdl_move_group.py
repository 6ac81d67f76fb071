"""A real move_group with the stock KDL solver, and an ik_server for the same robot beside it."""

from geometry_msgs.msg import TransformStamped
from moveit_harness import find_robot
from ros_harness import publish_description
from served_arm import ServedArm
from std_msgs.msg import Header
from workspace import package_prefix

from geofik_ros import Arm

PANDA = find_robot("panda")
NEEDED = ("moveit_ros_move_group", "moveit_kinematics", "moveit_resources_panda_description")
AVAILABLE = PANDA is not None and all(map(package_prefix, NEEDED))

# Ten times the timeout of Franka's own configuration, to give KDL its best.
KDL = """panda_arm:
  kinematics_solver: kdl_kinematics_plugin/KDLKinematicsPlugin
  kinematics_solver_timeout: 0.05
"""


def start_both(sandbox, folder):
    """Return the clients of move_group, and of an ik_server in /geofik that asks its scene."""
    from tf2_ros import StaticTransformBroadcaster  # comes with MoveIt

    kinematics = folder / "kdl.yaml"
    kinematics.write_text(KDL)
    files = {"urdf_file": PANDA.urdf, "srdf_file": PANDA.srdf, "kinematics_file": kinematics}
    launch = ["ros2", "launch", "geofik_ros", "move_group.launch.py", "robot_type:=panda"]
    process = sandbox.start(launch + [f"{name}:={path}" for name, path in files.items()])
    sandbox.wait_for(lambda: "You can start planning now" in process.log, "move_group", 180)
    arm = Arm.from_urdf(PANDA.urdf)
    publish_description(sandbox, PANDA.urdf.read_text(), "/geofik/robot_description")
    ours = ServedArm.start(
        sandbox,
        arm,
        "/geofik",
        wait_for_description=True,
        validity_service="/check_state_validity",
        validity_timeout=60,
    )
    theirs = ServedArm(sandbox, arm, process=process)
    # The SRDF's virtual joint floats, so move_group needs TF to place the base.
    mount = TransformStamped(header=Header(frame_id="world"), child_frame_id="panda_link0")
    StaticTransformBroadcaster(sandbox.node).sendTransform(mount)
    link0 = "panda_link0"
    sandbox.wait_for(lambda: theirs.fk([link0], frame=link0).error_code.val == 1, "TF")
    return theirs, ours
