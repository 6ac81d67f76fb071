"""Runs `geofik` as `python -m geofik_ros.cli`."""

import sys

from geofik_ros.cli.main import main

sys.exit(main())
