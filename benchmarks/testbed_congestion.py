"""What a congested link does to the control round trip on Agis, beside the same link when idle.

sudo .venv/bin/python benchmarks/testbed_congestion.py [ROUNDS]

Each round sends one echo to each switch. The kernel's counters at both ends of the connection, read
before and after, tell whether TCP retransmitted anything meanwhile. Routes are static, because OSPF
gives up a link that loses its hellos, and echoes on the detour meet no queue.
"""

from __future__ import annotations

import re
import sys
from statistics import median

import istn
from benchmarks.testbed_common import Scorecard, deployed, placed
from emulation import commands
from emulation.faults.catalogue import parse_fault
from emulation.network.wires.delayline import FRAME_BITS, queue_s
from emulation.orchestrator import Orchestrator
from emulation.sandbox.processes import run
from istn.session import Session

BANDWIDTH_MBPS, CROSS_MBPS = 10, 12
FAULT = f"link-congest:busiest:rate={CROSS_MBPS}"


def retransmissions(inside: Orchestrator, switches: list[str]) -> dict[str, int]:
    """So far, both ways, between each switch and its planned master. Runs in the sandbox."""
    sites, nodes = inside.now.plan.sites, inside.fabric.sites
    places = {*switches, *(sites[switch].master for switch in switches)}
    command = "ss", "-HtinO", "state", "established"
    rows = [row for s in places for row in run(nodes[s].command(*command)).stdout.splitlines()]

    def count(switch: str) -> int:
        ends = f"{sites[switch].address}:", f"{sites[sites[switch].master].controller_address}:6653"
        both = [row for row in rows if all(end in row for end in ends)]
        if len(both) != 2:  # The connection is being made anew, which no clean echo survives.
            return -1
        return sum(int(n) for row in both for n in re.findall(r" retrans:\d+/(\d+)", row))

    return {switch: count(switch) for switch in switches}


def rises_ms(session: Session, rounds: int) -> tuple[list[float], list[float]]:
    """Above each switch's idle median: of every echo across the link, and of the clean ones."""
    plan, testbed = session.plan, istn.Testbed(*session)
    [link] = plan.links_on(parse_fault(plan, FAULT).sites)
    idle = {row.switch: row for row in testbed.latency(samples=10)}
    paths = {path[-1]: path for path in plan.master_paths}
    across = [switch for switch, path in paths.items() if link in plan.links_on(path)]
    session.do(commands.Change(inject=(parse_fault(plan, FAULT),)))
    testbed.latency(samples=3)  # The queue fills meanwhile.
    every, clean = [], []
    for _ in range(rounds):
        before = session.remote.call(retransmissions, across)
        rows = testbed.latency(samples=1)
        after = session.remote.call(retransmissions, across)
        for row in rows:
            if row.switch in across and row.controller == idle[row.switch].controller:
                found = [ms - median(idle[row.switch].rtt_ms) for ms in row.rtt_ms]
                every += found
                clean += found if before[row.switch] == after[row.switch] >= 0 else []
    return every, clean


def main(rounds: int = 100) -> int:
    placement, card = placed("Agis", 3, 4), Scorecard()
    queues_ms = 2 * 1000 * queue_s(BANDWIDTH_MBPS * 1e6)
    frames_ms = 2 * FRAME_BITS / BANDWIDTH_MBPS / 1000
    for control_plane in ("out-of-band", "in-band", "prioritised"):
        options = {"bandwidth_mbps": BANDWIDTH_MBPS, "control_plane": control_plane}
        with deployed(placement, routing="static", **options) as session:
            every, clean = rises_ms(session, rounds)
        most_ms = frames_ms + 1 if control_plane == "prioritised" else None
        card(f"{control_plane}: rise of {len(every)} echoes, ms", every, most_ms)
        if control_plane == "in-band":
            card(f"  of the {len(clean)} with no retransmission, ms", clean)
            errors = [100 * abs(ms / queues_ms - 1) for ms in clean]
            card(f"  their distance from two queues of {queues_ms / 2:g} ms, %", errors, 10)
    return card.status


if __name__ == "__main__":
    # The sandbox finds a function by its module's name, which `__main__` is not.
    from benchmarks import testbed_congestion

    sys.exit(testbed_congestion.main(*map(int, sys.argv[1:])))
