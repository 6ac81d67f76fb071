"""Reading a Franka arm's names, limits and frames from a URDF, a xacro file or MJCF."""

from geofik_ros.urdf.reader import read_urdf

__all__ = ["read_urdf"]
