"""Our delays along Hypatia's stored paths, against its 2,000 stored round trips.

    python benchmarks/orbits_hypatia.py FOLDER

FOLDER holds networkx_path_1173_to_1241.txt and networkx_rtt_1173_to_1241.txt, from Manila to Dalian
over Kuiper, of github.com/snkas/hypatia at 0ac531c (Kassing et al., IMC 2020; MIT licence).
The exit status is 1 if the target is missed.
"""

from __future__ import annotations

import bisect
import itertools
import json
import sys
import tempfile
from pathlib import Path

import numpy as np

from topologies import Node
from topologies.orbits.loading import load_constellation
from topologies.orbits.schedule import contact_schedule

TARGET_MS = 0.01
CITIES = Node("1173", "Manila", 14.6042, 120.9822), Node("1241", "Dalian", 38.913811, 121.602322)


def kuiper() -> list[dict[str, object]]:
    """Hypatia's elements, as OMM."""
    return [
        {
            "NORAD_CAT_ID": 34 * plane + slot,
            "EPOCH": "2000-01-01T00:00:00",
            "MEAN_MOTION": 14.80,
            "ECCENTRICITY": 1e-7,
            "INCLINATION": 51.9,
            "RA_OF_ASC_NODE": 360 * plane / 34,
            "ARG_OF_PERICENTER": 0,
            "MEAN_ANOMALY": 360 * (slot + plane % 2 / 2) / 34,
            "BSTAR": 0,
        }
        for plane, slot in itertools.product(range(34), repeat=2)
    ]


def rows(folder: str, kind: str) -> list[tuple[float, str]]:
    lines = Path(folder, f"networkx_{kind}_1173_to_1241.txt").read_text().split()
    return [(int(t_ns) / 1e9, value) for t_ns, value in (line.split(",") for line in lines)]


def main() -> int:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    paths, round_trips = rows(sys.argv[1], "path"), rows(sys.argv[1], "rtt")
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "kuiper.json")).write_text(json.dumps(kuiper()))
        schedule = contact_schedule(load_constellation(file), CITIES, 0, round_trips[-1][0])
    errors_ms = []
    for t_s, rtt_ns in round_trips:
        _, path = paths[bisect.bisect_right(paths, t_s, key=lambda row: row[0]) - 1]
        first, *satellites, last = path.split("-")
        hops = list(itertools.pairwise([first, *(f"sat-{number}" for number in satellites), last]))
        errors_ms.append(abs(2 * schedule.delays_ms(t_s, hops).sum() - float(rtt_ns) / 1e6))
    print(
        f"{len(errors_ms)} round trips on {len(paths)} paths: worst error {max(errors_ms):.4f} ms, "
        f"median {np.median(errors_ms):.4f} ms"
    )
    met = max(errors_ms) <= TARGET_MS
    print("target met" if met else "TARGET MISSED")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
