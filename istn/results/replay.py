"""Works a run's figures out again from its plan and trace, and checks its result against them."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from emulation.analysis.findings import Analysis
from emulation.plan.options import Options
from emulation.plan.plan import Plan
from emulation.plan.planner import make_plan
from emulation.trace import files
from emulation.trace.records import Batch
from istn.results.findings import Findings
from istn.results.record import edited
from istn.results.repeats import with_repeats
from istn.results.types import Run, as_json
from placement.result import restored
from topologies.errors import InputError

_LISTS = ("latency", "latency_rounds", "faults", "load", "periods")
_OTHERS = ("instrument", "rfc8456_adapted", "validation", "motion", "repeats")


class Replayed(NamedTuple):
    run: Run
    whole: bool
    """Whether the trace has the run's end. From `replayed`, the result has it too."""


def figures_from(run: Run, plan: Plan, batches: Iterable[Batch]) -> Replayed:
    """`run`, with every measured figure taken from these batches alone."""
    nothing: dict[str, Any] = {name: [] for name in _LISTS} | dict.fromkeys(_OTHERS)
    run, analysis, findings = replace(run, **nothing), Analysis(plan), Findings()
    for finding in analysis.replay(batches):
        for edit in findings.edits(run, finding):
            run = edited(run, edit)
    return Replayed(with_repeats(run), analysis.finished)


def reach_s(run: Run) -> float:
    """How far into its trace these figures go."""
    return run.periods[-1].to_s if run.periods else 0.0


def replayed(run: Run, folder: Path) -> Replayed:
    plan = make_plan(restored(run.placement), Options.from_stored(run.environment))
    batches = () if run.partial and run.ready_s is None else files.read_batches(folder)
    try:
        again, ended = figures_from(run, plan, batches)
        as_json(again)  # It refuses an infinite time, which no real trace gives.
    except (LookupError, ArithmeticError, TypeError, ValueError, AssertionError, AttributeError):
        raise files.damaged(folder) from None
    # A run saves its trace before its result, so one that stopped in order has all of it there.
    cut = reach_s(again) < reach_s(run) if run.error else not run.partial
    if cut and not ended:
        raise InputError(f"{folder / files.FOLDER} ends before the run did; copy it again")
    saved_all = reach_s(run) >= reach_s(again) and bool(run.repeats) == bool(again.repeats)
    return Replayed(again, ended and (saved_all or not run.partial))


def differences(stored: Mapping[str, Any], again: Replayed) -> Iterator[str]:
    """Each figure of a result's JSON that is not what the trace gives."""
    found = json.loads(as_json(again.run))
    if again.whole:
        for name in (*_LISTS, *_OTHERS):
            yield from _differing(name, stored.get(name), found.get(name))
        return
    # Only what had been finished and saved can be held against the trace.
    for name in ("latency_rounds", "load", "faults"):
        for number, item in enumerate(stored.get(name, ())):
            twins = [other for other in found[name] if _same_thing(item, other)] or [None]
            if twins[0] and item.get("restored_s", 0) is None:
                twins[0]["restored_s"] = None
            yield from _differing(f"{name}[{number}]", item, twins[0])
    if benchmarks := stored.get("rfc8456_adapted"):
        yield from _differing("rfc8456_adapted", benchmarks, found.get("rfc8456_adapted"))
    if trials := stored.get("validation", {}).get("trials"):
        theirs = found.get("validation", {}).get("trials", [])
        yield from _differing("validation.trials", trials, theirs[: len(trials)])


def _same_thing(one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    return all(one.get(key) == other.get(key) for key in ("at_s", "kind", "sites", "settings"))


def _is_newer(name: str, stored: Mapping[str, Any]) -> bool:
    """Whether a trace of an earlier release gives this, though its result could not have it."""
    if name == "restored_s":  # It was lost if the fault was healed before its report was made.
        return "happenings" not in stored and stored.get(name) is None
    return name in ("orbit_s", "before", "happenings") and name not in stored


def _differing(where: str, stored: Any, found: Any) -> Iterator[str]:
    if isinstance(stored, dict) and isinstance(found, dict):
        for name, value in found.items():
            if not _is_newer(name, stored):
                yield from _differing(f"{where}.{name}", stored.get(name), value)
    elif isinstance(stored, list) and isinstance(found, list) and len(stored) == len(found):
        for number, pair in enumerate(zip(stored, found, strict=True)):
            yield from _differing(f"{where}[{number}]", *pair)
    elif not _equal(stored, found):
        yield f"{where} is {_shown(stored)} in the result, and {_shown(found)} by the trace"


def _equal(one: Any, other: Any) -> bool:
    """Another processor may round the last bits of a prediction differently."""
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-9)
    return bool(one == other)


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return f"a list of {len(value)}"
    return "there" if isinstance(value, dict) else json.dumps(value)[:60]
