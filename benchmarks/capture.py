"""Outage and failover as tcpdump saw them, with no word from any controller or from the trace."""

from __future__ import annotations

import heapq
import itertools
import re
import subprocess
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from emulation.orchestrator import Orchestrator
from emulation.plan.plan import Plan
from emulation.results import FaultReport

_SEGMENT = re.compile(r"([\d.]+)\.(\d+) > [\d.]+\.6653: .*? seq (\d+):(\d+)")

_AS_MASTER = re.compile(r"role MASTER, generation_id (0x[0-9a-f]+)")


class Answer(NamedTuple):
    at: float
    """By the wall clock."""
    controller: str
    generation: int | None
    """Of a role reply; None for an echo reply."""


def wall_clock_when_ready(inside: Orchestrator) -> float:
    """Runs in the sandbox."""
    return time.time() - inside.recorder.time()


def _delivered(pcap: Path, source: str) -> Iterator[tuple[float, str]]:
    """Each segment from an address, decoded, at the moment when TCP could hand it on."""
    command = ["tcpdump", "-ttSnvr", str(pcap), "src", "host", source, "and", "dst", "port", "6653"]
    text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    expected: dict[str, int] = {}
    held: dict[str, list[tuple[int, int, str]]] = defaultdict(list)
    for packet in re.split(r"\n(?=\d)", text):
        if not (found := _SEGMENT.search(packet)):
            continue
        port, first, end = found[2], int(found[3]), int(found[4])
        heapq.heappush(held[port], (first, end, packet))
        while held[port] and held[port][0][0] <= expected.setdefault(port, first):
            _, end, waiting = heapq.heappop(held[port])
            if end > expected[port]:
                expected[port] = end
                yield float(packet.partition(" ")[0]), waiting


def answers(folder: Path, plan: Plan, switch: str) -> list[Answer]:
    """A switch's echo replies, and its role replies that say `master`, in a run with `--pcap`."""
    found = []
    for controller in plan.controllers:
        pcap, site = (
            folder / f"pcap/{plan.sites[controller].name}-openflow.pcap",
            plan.sites[switch],
        )
        source = site.controller_address if switch == controller else site.address
        for at, decoded in _delivered(pcap, source):
            if role_reply := _AS_MASTER.search(decoded):
                found.append(Answer(at, controller, int(role_reply[1], 16)))
            elif "type ECHO_REPLY" in decoded:
                found.append(Answer(at, controller, None))
    return sorted(found, key=lambda answer: answer.at)


class Seen(NamedTuple):
    silence_ms: float
    """The longest time between two answers."""
    masters: dict[str, float]
    """When each controller first had a role reply that said `master`, in ms from the injection."""


def _to_masters(heard: Iterable[Answer]) -> Iterator[Answer]:
    """The master holds the highest generation id. A former master's last reply may come later."""
    master, highest = None, -1
    for answer in heard:
        if answer.generation is not None and answer.generation > highest:
            master, highest = answer.controller, answer.generation
        if answer.controller == master:
            yield answer


def seen_during(report: FaultReport, ready_at: float, heard: list[Answer]) -> Seen:
    """From the last answer before a fault until the end of its watch.

    What still reaches the kernel of a dead or frozen controller is no answer to a master.
    """
    began = ready_at + report.at_s
    silenced = report.sites if report.kind.startswith("controller-") else ()
    heard = list(_to_masters(a for a in heard if a.at <= began or a.controller not in silenced))
    before = [answer for answer in heard if answer.at <= began]
    later = [answer for answer in heard if began < answer.at <= began + report.observed_s]
    silence_s = max(b.at - a.at for a, b in itertools.pairwise([before[-1], *later]))
    confirmed = (answer for answer in reversed(later) if answer.generation is not None)
    return Seen(silence_s * 1000, {a.controller: (a.at - began) * 1000 for a in confirmed})
