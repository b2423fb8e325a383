"""Hosts that start new flows. `source` controls the process in `generator`."""
