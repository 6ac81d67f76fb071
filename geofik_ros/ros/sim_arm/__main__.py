"""Runs sim_arm."""

from geofik_ros.ros.sim_arm import main

main()
