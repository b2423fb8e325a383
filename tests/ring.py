"""The small network that the testbed is tested on, with its answers worked out by hand.

A ──4── B ──6── C       A and C are also joined directly, by 11 ms.
│9              │5      Controllers are at A, D and E, and gateways at B and F.
E ──────7────── D ──3── F ──0── G
"""

import json
import subprocess
import sys
from pathlib import Path

import istn

ROOT = Path(__file__).resolve().parents[1]
FILE = ROOT / "tests/ring.csv"
GEO_MS = 35_786_000 / 299_792.458
MASTERS = {"A": "A", "B": "A", "C": "D", "D": "D", "E": "E", "F": "D", "G": "D", "sat": "D"}
RTT_MS = {"A": 0, "B": 8, "C": 10, "D": 0, "E": 0, "F": 6, "G": 6, "sat": 6 + 2 * GEO_MS}
FLAGS = ["--topo", FILE, "--objective", "avg-latency", "--gateways", "B,F"]
FLAGS += ["--controllers", "A,D,E"]
ISTN = [sys.executable, "-m", "istn"]


def placement(gateways="BF", controllers="ADE", network=None):
    problem = istn.build_problem(
        network or istn.load_network(FILE), len(gateways), len(controllers), objective="avg-latency"
    )
    return istn.score(problem, gateways=list(gateways), controllers=list(controllers))


def command(*arguments, status=0, typed=""):
    """Run `istn` as a user would, and check its exit status."""
    done = subprocess.run(
        [*ISTN, *map(str, arguments)], input=typed, capture_output=True, text=True, cwd=ROOT
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done


def result_in(folder):
    return json.loads((folder / "result.json").read_text())
