"""Mastership when nothing should move it, and when everything does.

sudo .venv/bin/python benchmarks/testbed_stability.py idle|busy NETWORK [SECONDS]
sudo .venv/bin/python benchmarks/testbed_stability.py chaos NETWORK [FAULTS [SEED]]
"""

from __future__ import annotations

import contextlib
import subprocess
import sys
import time

from benchmarks.chaos import chaos
from benchmarks.testbed_common import Scorecard, deployed, placed, takeovers
from istn.session import Session


def undisturbed(card: Scorecard, session: Session, busy: bool, seconds: int = 600) -> None:
    before = takeovers(session)
    with contextlib.ExitStack() as afterwards:
        if busy:
            spinner = subprocess.Popen([sys.executable, "-c", "while True: pass"])
            afterwards.callback(spinner.kill)
        time.sleep(seconds)
    card(f"changes of master in {seconds} s", takeovers(session) - before, 0)


def under_chaos(card: Scorecard, session: Session, faults: int = 200, seed: int = 0) -> None:
    for tally in session.remote.stream(chaos, faults, seed):
        print(f"{tally['faults']} faults", end="\r", file=sys.stderr)
    print(*tally["broken_rules"], sep="\n")
    card("writes that reached a switch", tally["writes"])
    card("stale writes that a switch refused", tally["refused_writes"])
    card(f"broken rules in {faults} faults", len(tally["broken_rules"]), 0)


def main(mode: str, name: str, *numbers: str) -> int:
    card = Scorecard()
    with deployed(placed(name, 3, 4)) as session:
        if mode == "chaos":
            under_chaos(card, session, *map(int, numbers))
        else:
            undisturbed(card, session, mode == "busy", *map(int, numbers))
    return card.status


if __name__ == "__main__":
    known = len(sys.argv) > 2 and sys.argv[1] in ("idle", "busy", "chaos")
    sys.exit(main(*sys.argv[1:]) if known else __doc__)
