"""A simulated arm and its controller."""
