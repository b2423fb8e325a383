"""Refuses a problem that has no solution, and sites that are no solution, with cause and fix."""
