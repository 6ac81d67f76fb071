"""The parameters of every node. They share one file, so each node has to know them all."""

from geofik_ros.ros.common.parameters import declarations
from geofik_ros.ros.settings.arm_manager import ManagerSettings
from geofik_ros.ros.settings.ik_server import ServerSettings
from geofik_ros.ros.settings.pose_tracker import TrackerSettings
from geofik_ros.ros.settings.sim_arm import SimSettings

SETTINGS_BY_NODE = {
    "arm_manager": ManagerSettings,
    "ik_server": ServerSettings,
    "pose_tracker": TrackerSettings,
    "sim_arm": SimSettings,
}
PARAMETER_NAMES = frozenset(
    name for settings_type in SETTINGS_BY_NODE.values() for name in declarations(settings_type)
)
