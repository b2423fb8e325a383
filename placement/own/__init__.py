"""Algorithms that users write, given as a function or as a file."""
