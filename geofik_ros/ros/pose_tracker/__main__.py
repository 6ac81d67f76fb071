"""Runs pose_tracker."""

from geofik_ros.ros.pose_tracker import main

main()
