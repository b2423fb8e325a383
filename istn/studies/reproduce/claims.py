"""The paper's claims, each as comparisons that our samples can bear out or not.

A comparison is a series of margins, one for each seed, that are positive where the claim is right.
It counts for the claim when the 95% confidence interval of their mean lies above zero, and against
it when the interval lies at or below zero.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from istn.figures.aggregates import mean_and_margin
from istn.studies.reproduce import experiments as x
from istn.studies.reproduce.experiments import (
    HEURISTICS,
    RELIABILITY,
    TIME,
    Case,
    Samples,
)
from istn.studies.sweep.summary import FEWEST_SEEDS, ROUNDING

Comparisons = Callable[[Samples], Iterable[tuple[str, np.ndarray]]]


class Claim(NamedTuple):
    figure: int
    text: str
    unit: str
    comparisons: Comparisons


class Finding(NamedTuple):
    """A claim's verdict, with the mean margin and its 95% half-width for each comparison."""

    claim: Claim
    margins: dict[str, tuple[float, float]]
    support: int
    verdict: str


def _name(case: Case) -> str:
    return f"{case.network} k={case.k}" + (f" m={case.m}" if case.m else "")


def _beats(cases: Sequence[Case], measure: str, winners: str, losers: str) -> Comparisons:
    """Each of `winners` is better than each of `losers`, in percent of the loser's mean."""

    def comparisons(samples: Samples) -> Iterator[tuple[str, np.ndarray]]:
        for case, winner, loser in itertools.product(cases, winners.split(), losers.split()):
            won, lost = (samples.series(case, name, measure) for name in (winner, loser))
            lead = won - lost if measure == RELIABILITY else lost - won
            yield f"{_name(case)}: {winner} over {loser}", 100 * lead / lost.mean()

    return comparisons


def _under_ms(cases: Sequence[Case], algorithm: str, limit_ms: float) -> Comparisons:
    return lambda s: ((_name(case), limit_ms - s.series(case, algorithm, TIME)) for case in cases)


def _improves(cases: Sequence[Case], measure: str, algorithms: Sequence[str]) -> Comparisons:
    """Each case is better than the one before it, in percent."""

    def comparisons(samples: Samples) -> Iterator[tuple[str, np.ndarray]]:
        for algorithm, (fewer, more) in itertools.product(algorithms, itertools.pairwise(cases)):
            before, after = (samples.series(case, algorithm, measure) for case in (fewer, more))
            lead = after - before if measure == RELIABILITY else before - after
            yield f"{_name(more)}: {algorithm}", 100 * lead / before.mean()

    return comparisons


def _outgrows(cases: Sequence[Case], enumeration: str, others: str) -> Comparisons:
    """From the first case to the last, one running time multiplies more than the others."""

    def comparisons(samples: Samples) -> Iterator[tuple[str, np.ndarray]]:
        def doublings(name: str) -> np.ndarray:
            first, last = (samples.series(case, name, TIME) for case in (cases[0], cases[-1]))
            return np.log2(last / first)

        for other in others.split():
            yield f"{enumeration} over {other}", doublings(enumeration) - doublings(other)

    return comparisons


def _gap_narrows(cases: Sequence[Case]) -> Comparisons:
    """From k = 2, since with one gateway PKM is optimal by construction."""

    def comparisons(samples: Samples) -> Iterator[tuple[str, np.ndarray]]:
        for name in ("pkm", "saa"):
            first, last = (
                samples.series(case, name, x.GATEWAY_AVG)
                - samples.series(case, "oea", x.GATEWAY_AVG)
                for case in (cases[1], cases[-1])
            )
            yield f"{name}: k=2 to k=5", first - last

    return comparisons


def _close(cases: Sequence[Case], other: str, percent: float) -> Comparisons:
    """SAPKM's reliability is within `percent` of `other`'s, on either side."""
    leads = _beats(cases, RELIABILITY, "sapkm", other)
    return lambda s: ((name, percent - lead * np.sign(lead.mean())) for name, lead in leads(s))


def _only(cases: Sequence[Case], networks: str) -> list[Case]:
    return [case for case in cases if case.network in networks.split()]


_G, _G_AGIS, _G_CHINA = x.GATEWAYS_ALL.cases, x.GATEWAYS_AGIS.cases, x.GATEWAYS_CHINANET.cases
_J, _J_AGIS, _J_CHINA = x.JOINT_ALL.cases, x.JOINT_AGIS.cases, x.JOINT_CHINANET.cases

# fmt: off
CLAIMS = (
    Claim(2, "PKM takes under 1 ms", "ms", _under_ms(_G, "pkm", 1)),
    Claim(2, "PKM is faster than SAA", "%", _beats(_G, TIME, "pkm", "saa")),
    Claim(3, "PKM has lower latency than SAA on Nsfnet, Aarnet, ATT and Chinanet", "%",
          _beats(_only(_G, "Nsfnet Aarnet ATT Chinanet"), x.GATEWAY_AVG, "pkm", "saa")),
    Claim(3, "SAA has lower latency than PKM on Agis and Geant", "%",
          _beats(_only(_G, "Agis Geant"), x.GATEWAY_AVG, "saa", "pkm")),
    Claim(4, "On Agis, OEA's time outgrows SAA's and PKM's", "doublings",
          _outgrows(_G_AGIS, "oea", "saa pkm")),
    Claim(5, "On Agis, latency falls with each added gateway", "%",
          _improves(_G_AGIS, x.GATEWAY_AVG, ("oea", "saa", "pkm"))),
    Claim(5, "On Agis, SAA has lower latency than PKM for every k", "%",
          _beats(_G_AGIS, x.GATEWAY_AVG, "saa", "pkm")),
    Claim(5, "On Agis, the gap to OEA narrows as k grows", "ms", _gap_narrows(_G_AGIS)),
    Claim(6, "On Chinanet, OEA's time outgrows SAA's and PKM's", "doublings",
          _outgrows(_G_CHINA, "oea", "saa pkm")),
    Claim(7, "On Chinanet, latency falls with each added gateway", "%",
          _improves(_G_CHINA, x.GATEWAY_AVG, ("oea", "saa", "pkm"))),
    Claim(7, "On Chinanet, PKM has lower latency than SAA for every k", "%",
          _beats(_G_CHINA, x.GATEWAY_AVG, "pkm", "saa")),
    Claim(7, "On Chinanet, the gap to OEA narrows as k grows", "ms", _gap_narrows(_G_CHINA)),
    Claim(8, "On Chinanet, JPKM has the lowest average latency to a gateway", "%",
          _beats(_J_CHINA, x.GATEWAY_AVG, "jpkm", "saca sapkm")),
    Claim(8, "On Chinanet, SAPKM has lower latency to a gateway than SACA for m ≥ 4", "%",
          _beats(_J_CHINA[3:], x.GATEWAY_AVG, "sapkm", "saca")),
    Claim(9, "On Chinanet, average controller latency falls with each added controller", "%",
          _improves(_J_CHINA, x.CONTROLLER_AVG, HEURISTICS)),
    Claim(9, "On Chinanet, SAPKM has lower average controller latency than SACA for m > 4", "%",
          _beats(_J_CHINA[4:], x.CONTROLLER_AVG, "sapkm", "saca")),
    Claim(9, "On Chinanet, JPKM has lower average controller latency than SACA for m > 6", "%",
          _beats(_J_CHINA[6:], x.CONTROLLER_AVG, "jpkm", "saca")),
    Claim(9, "On Chinanet, SACA always has the largest worst controller latency", "%",
          _beats(_J_CHINA, x.CONTROLLER_MAX, "jpkm sapkm", "saca")),
    Claim(10, "SAPKM takes under 1 ms", "ms", _under_ms(_J, "sapkm", 1)),
    Claim(10, "SAPKM is faster than SACA", "%", _beats(_J, TIME, "sapkm", "saca")),
    Claim(11, "SAPKM is more reliable than SACA on Nsfnet, Aarnet, ATT and Geant", "%",
          _beats(_only(_J, "Nsfnet Aarnet ATT Geant"), RELIABILITY, "sapkm", "saca")),
    Claim(11, "SACA is more reliable than SAPKM on Agis and Chinanet", "%",
          _beats(_only(_J, "Agis Chinanet"), RELIABILITY, "saca", "sapkm")),
    Claim(12, "OEAJ's time outgrows the heuristics'", "doublings",
          _outgrows(_J_AGIS, "oeaj", "saca jpkm sapkm")),
    Claim(13, "On Agis, reliability rises with each added controller", "%",
          _improves(_J_AGIS, RELIABILITY, ("oeaj", *HEURISTICS))),
    Claim(13, "On Agis, JPKM is the least reliable", "%",
          _beats(_J_AGIS, RELIABILITY, "saca sapkm", "jpkm")),
    Claim(13, "On Agis, SAPKM and SACA are almost the same (within 0.5%) for m = 2 to 4", "%",
          _close(_J_AGIS[1:4], "saca", 0.5)),
    Claim(13, "On Agis, SAPKM is more reliable than SACA for m = 5", "%",
          _beats(_J_AGIS[4:], RELIABILITY, "sapkm", "saca")),
    Claim(14, "On Chinanet, SAPKM takes under 2 ms", "ms", _under_ms(_J_CHINA, "sapkm", 2)),
    Claim(15, "On Chinanet, reliability rises with each added controller", "%",
          _improves(_J_CHINA, RELIABILITY, HEURISTICS)),
    Claim(15, "On Chinanet, SAPKM is more reliable than SACA for m ≥ 4", "%",
          _beats(_J_CHINA[3:], RELIABILITY, "sapkm", "saca")),
    Claim(15, "On Chinanet, JPKM is more reliable than SACA for m ≥ 8", "%",
          _beats(_J_CHINA[7:], RELIABILITY, "jpkm", "saca")),
    # What the paper concludes in general from one network.
    Claim(8, "On all six networks, SAPKM has lower latency to a gateway than SACA for m ≥ 4", "%",
          _beats(x.GENERAL_CASES, x.GATEWAY_AVG, "sapkm", "saca")),
    Claim(9, "On all six networks, SAPKM has lower controller latency than SACA for m > 4", "%",
          _beats([c for c in x.GENERAL_CASES if c.m > 4], x.CONTROLLER_AVG, "sapkm", "saca")),
    Claim(11, "On all six networks, SAPKM is near the optimum (within 1%)", "%",
          _close(_J, "oeaj", 1)),
    Claim(14, "On all six networks, SAPKM is faster than SACA for m ≥ 4", "%",
          _beats(x.GENERAL_CASES, TIME, "sapkm", "saca")),
    Claim(15, "On all six networks, SAPKM is more reliable than SACA for m ≥ 4", "%",
          _beats(x.GENERAL_CASES, RELIABILITY, "sapkm", "saca")),
)
# fmt: on


def judge(claim: Claim, samples: Samples) -> Finding:
    comparisons = dict(claim.comparisons(samples))
    margins = {name: mean_and_margin(series) for name, series in comparisons.items()}
    if min(map(len, comparisons.values())) < FEWEST_SEEDS:
        return Finding(claim, margins, 0, "unclear")
    support = sum(mean - half > ROUNDING for mean, half in margins.values())
    against = sum(mean + half <= ROUNDING for mean, half in margins.values())
    if support:
        verdict = "yes" if support == len(margins) else "partly"
    else:
        verdict = "no" if against else "unclear"
    return Finding(claim, margins, support, verdict)
