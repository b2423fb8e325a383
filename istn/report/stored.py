"""A released import path. The code is in `istn.results.reading`."""

from istn.results.reading import load_result

__all__ = ["load_result"]
