"""The `geofik` command, which needs no ROS."""
