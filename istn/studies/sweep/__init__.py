"""Sweeps: many placements, on this machine or a cluster, and what they show. Start at `run`."""
