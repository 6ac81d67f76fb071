"""Runs ik_server."""

from geofik_ros.ros.ik_server import main

main()
