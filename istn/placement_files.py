"""A released import path. The code is in `istn.results.placements`."""

from istn.results.placements import load_placement, save_placement

__all__ = ["load_placement", "save_placement"]
