"""Gets a tracker's motion to a trajectory controller from a process that is not real time."""
