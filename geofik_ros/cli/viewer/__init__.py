"""The 3D viewer behind `geofik view`."""
