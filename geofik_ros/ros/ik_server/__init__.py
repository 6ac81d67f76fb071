"""The ik_server program: MoveIt's kinematics services, with no move_group."""

from geofik_ros.ros.ik_server.node import IkServer, main

__all__ = ["IkServer", "main"]
