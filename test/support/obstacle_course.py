"""A ball that the elbow meets when the tip goes sideways from ready, unless it swings away."""

ACROSS = 0.3  # m along y
ELBOW_BALL = (0.05, (-0.08, 0.15, 0.66))  # its radius and centre
