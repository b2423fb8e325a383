"""Measurements. They run in the sandbox, and every figure in them comes from real packets."""
