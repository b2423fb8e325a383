"""A controller's part in measuring: timed echoes, its emulated capacity, and its records."""
