"""Runs the demo."""

from geofik_ros.ros.demo import main

raise SystemExit(main())
