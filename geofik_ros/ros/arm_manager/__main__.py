"""Runs arm_manager."""

from geofik_ros.ros.arm_manager import main

main()
