"""Make istn/report/maps/land.npz from Natural Earth's 1:50m land, which is in the public domain.

npm pack world-atlas@2.0.2 && tar xf world-atlas-2.0.2.tgz
python scripts/make_coastlines.py package/land-50m.json istn/report/maps/land.npz
"""

import argparse
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

STEPS_PER_DEGREE = 100


def rings(topojson: dict[str, Any]) -> Iterator[np.ndarray]:
    """Each outline as longitudes and latitudes. One that crosses 180° carries on past it."""
    scale, origin = (topojson["transform"][key] for key in ("scale", "translate"))
    arcs = [np.cumsum(arc, axis=0) * scale + origin for arc in topojson["arcs"]]
    for geometry in topojson["objects"]["land"]["geometries"]:
        for polygon in geometry["arcs"]:
            for parts in polygon:
                ring = np.concatenate([arcs[i] if i >= 0 else arcs[~i][::-1] for i in parts])
                ring[:, 0] = np.unwrap(ring[:, 0], period=360)
                if ring[:, 1].max() < -89:  # TopoJSON's stand-in for the pole.
                    continue
                if abs(ring[-1, 0] - ring[0, 0]) > 180:  # Antarctica closes through the pole.
                    ring = np.vstack([ring, [ring[-1, 0], -90], [ring[0, 0], -90]])
                yield ring


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("topojson", type=Path)
    parser.add_argument("out", type=Path)
    args = parser.parse_args()
    outlines = list(rings(json.loads(args.topojson.read_text())))
    points = np.rint(np.concatenate(outlines) * STEPS_PER_DEGREE).astype(np.int32)
    # Differences between neighbours are small numbers, which compress well.
    steps = np.diff(points, axis=0, prepend=0).astype(np.int32)
    np.savez_compressed(
        args.out,
        steps=np.ascontiguousarray(steps.T),
        lengths=np.array([len(ring) for ring in outlines], dtype=np.int32),
        steps_per_degree=STEPS_PER_DEGREE,
    )


if __name__ == "__main__":
    main()
