"""A problem as numbers: its paths on the ground and through the sky, and its queues."""
