"""The experiments behind Table 3 and Figures 2 to 15, and how they are run."""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from istn.studies.sweep import grid
from istn.studies.sweep.columns import OK
from istn.studies.sweep.pool import on_this_machine
from istn.studies.sweep.work import Study
from placement.model.probabilities import upper_ends
from topologies import IstnError, load_network

PAPER_SIZES = {
    "Nsfnet": (13, 15),
    "Aarnet": (19, 24),
    "ATT": (25, 57),
    "Agis": (25, 30),
    "Geant": (37, 58),
    "Chinanet": (38, 62),
}
MEASURES = (
    "solve_ms",
    "reliability",
    "gateway_latency_avg_ms",
    "gateway_latency_max_ms",
    "controller_latency_avg_ms",
    "controller_latency_max_ms",
)
TIME, RELIABILITY, GATEWAY_AVG, GATEWAY_MAX, CONTROLLER_AVG, CONTROLLER_MAX = MEASURES


class Case(NamedTuple):
    network: str
    k: int
    m: int


Run = tuple[Case, str]
Repeat = dict[Run, tuple[float, ...]]
"""For one seed, the `MEASURES` of each algorithm on each case."""


@dataclass(frozen=True)
class Sweep:
    """Cases that differ in the field of `Case` named by `varies`."""

    setting: str
    varies: str
    cases: tuple[Case, ...]


class Figure(NamedTuple):
    """`unplotted` runs test on all six networks what the paper concludes from this figure."""

    sweep: Sweep
    algorithms: tuple[str, ...]
    measures: tuple[str, ...]
    unplotted: tuple[Run, ...] = ()


GATEWAYS_ALL = Sweep("k = 5", "network", tuple(Case(name, 5, 0) for name in PAPER_SIZES))
GATEWAYS_AGIS = Sweep("Agis", "k", tuple(Case("Agis", k, 0) for k in range(1, 6)))
GATEWAYS_CHINANET = Sweep("Chinanet", "k", tuple(Case("Chinanet", k, 0) for k in range(1, 6)))
JOINT_ALL = Sweep("k = 2, m = 4", "network", tuple(Case(name, 2, 4) for name in PAPER_SIZES))
JOINT_AGIS = Sweep("Agis, k = 3", "m", tuple(Case("Agis", 3, m) for m in range(1, 6)))
JOINT_CHINANET = Sweep("Chinanet, k = 3", "m", tuple(Case("Chinanet", 3, m) for m in range(1, 11)))
GENERAL_CASES = tuple(Case(name, 3, m) for name in PAPER_SIZES for m in (4, 5, 7, 10))

_GENERAL = tuple((case, name) for case in GENERAL_CASES for name in ("saca", "sapkm"))
_GATEWAY_ALGORITHMS = "oea", "saa", "pkm"
HEURISTICS = "saca", "jpkm", "sapkm"
FIGURES = {
    2: Figure(GATEWAYS_ALL, _GATEWAY_ALGORITHMS, (TIME,)),
    3: Figure(GATEWAYS_ALL, _GATEWAY_ALGORITHMS, (GATEWAY_AVG,)),
    4: Figure(GATEWAYS_AGIS, _GATEWAY_ALGORITHMS, (TIME,)),
    5: Figure(GATEWAYS_AGIS, _GATEWAY_ALGORITHMS, (GATEWAY_AVG,)),
    6: Figure(GATEWAYS_CHINANET, _GATEWAY_ALGORITHMS, (TIME,)),
    7: Figure(GATEWAYS_CHINANET, _GATEWAY_ALGORITHMS, (GATEWAY_AVG,)),
    8: Figure(JOINT_CHINANET, HEURISTICS, (GATEWAY_AVG, GATEWAY_MAX), _GENERAL),
    9: Figure(JOINT_CHINANET, HEURISTICS, (CONTROLLER_AVG, CONTROLLER_MAX), _GENERAL),
    10: Figure(JOINT_ALL, ("oeaj", *HEURISTICS), (TIME,)),
    11: Figure(JOINT_ALL, ("oeaj", *HEURISTICS), (RELIABILITY,)),
    12: Figure(JOINT_AGIS, ("oeaj", *HEURISTICS), (TIME,)),
    13: Figure(JOINT_AGIS, ("oeaj", *HEURISTICS), (RELIABILITY,)),
    # The paper has no optimum for Chinanet, where enumeration takes too long; the MILP supplies it.
    14: Figure(JOINT_CHINANET, ("exact", *HEURISTICS), (TIME,), _GENERAL),
    15: Figure(JOINT_CHINANET, ("exact", *HEURISTICS), (RELIABILITY,), _GENERAL),
}

_network = functools.cache(load_network)


def table3() -> Iterator[tuple[str, int, int, int, int, float, float, float]]:
    """Each network's nodes and links, here and in the paper, and its probabilities' upper ends."""
    for name, (paper_nodes, paper_links) in PAPER_SIZES.items():
        nodes, links = len(_network(name).nodes), len(_network(name).links)
        yield name, nodes, paper_nodes, links, paper_links, *upper_ends(nodes)


def runs_for(figures: Sequence[Figure]) -> list[Run]:
    """Each run once, those of a network together so that they share its path tables."""
    plotted = {(c, a) for f in figures for c in f.sweep.cases for a in f.algorithms}
    return sorted(plotted.union(*(f.unplotted for f in figures)))


def run_repeats(
    runs: Sequence[Run], seeds: range, jobs: int | None
) -> Iterator[tuple[int, Repeat]]:
    """Each seed's repeat as it is completed, by `jobs` processes or one for each core."""
    cases = {case: position for position, case in enumerate(dict(runs))}
    # The paper's gateway experiments have no bound; its joint ones have the default 10 ms.
    stated = [
        grid.Case(
            _network(case.network),
            case._asdict(),
            {"k": case.k, "m": case.m, "latency_bound_ms": None if case.m else math.inf},
        )
        for case in cases
    ]
    study = Study(stated, {name: name for _, name in runs}, with_gap=False)
    run_of = {(cases[case], name): (case, name) for case, name in runs}
    tasks = (grid.Task(case, seed, name) for seed in seeds for case, name in run_of)
    begun: dict[int, Repeat] = defaultdict(dict)
    with closing(on_this_machine(study, tasks, len(seeds) * len(runs), jobs=jobs)) as outcomes:
        for outcome in outcomes:
            (case, seed, name), row = outcome.task, outcome.row
            if row["status"] != OK:
                raise IstnError(f"{grid.described(stated[case].point)}: {row['status']}")
            values = (math.nan if row[each] is None else row[each] for each in MEASURES)
            begun[seed][run_of[case, name]] = tuple(values)
            if len(begun[seed]) == len(runs):
                yield seed, dict(sorted(begun.pop(seed).items()))


class Samples:
    """The measures of all repeats. Equal positions in two series come from the same seed."""

    def __init__(self, repeats: Sequence[Repeat]) -> None:
        self.count = len(repeats)
        self.runs = {run: np.array([repeat[run] for repeat in repeats]) for run in repeats[0]}

    def series(self, case: Case, algorithm: str, measure: str) -> np.ndarray:
        return self.runs[case, algorithm][:, MEASURES.index(measure)]
