"""What the page says below the verdict. A stage that did not run has no section."""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Mapping
from functools import partial

from istn.display.summary import number
from istn.report import charts, tables
from istn.report.blocks import Block, Command, Figure, Section
from istn.report.maps import network_map
from istn.report.projection import is_geographic
from istn.report.timeline import fault_timeline
from istn.report.verdict import STALL_MS
from istn.results.comparison import comparison_rows
from istn.results.record import COMPARISON_FORMAT
from istn.results.statistics import Result, fault_title, median, site_names
from topologies.network import SATELLITE_ID

_MOST_TIMELINES = 6
_UNITS = {"loss": "%", "delay": " ms", "jitter": " ms", "bandwidth": " Mbit/s"}


def sections(result: Result) -> list[Section]:
    if result["format"] == COMPARISON_FORMAT:
        first = result["runs"][0]["result"] if result["runs"] else None
        parts = {
            "Comparison": _comparison(result),
            "Placements": _compared_placements(result),
            "Faults": _compared_faults(result),
        }
    else:
        first = result
        parts = {
            "Placement": _placement(result),
            "Validation": _validation(result),
            "Latency": _latency(result),
            "Faults": _faults(result),
        }
    parts["Repeat this run"] = _provenance(result, first)
    found = (Section(title, list(blocks)) for title, blocks in parts.items())
    return [section for section in found if section.blocks]


def map_figure(result: Result) -> Figure:
    placement, words = result["placement"], []
    if placement["controllers"]:
        words.append(
            "Each switch has the colour and shape of its controller; the key counts the switches."
        )
    if placement["gateways"]:
        words.append("The satellite is not drawn to scale.")
    if is_geographic(placement["topology"]):
        words.append("Sites that would hide each other are moved apart. Coastlines: Natural Earth.")
    else:
        words.append("The sites have no positions, so this is a schematic.")
    return Figure("map", partial(network_map, result), " ".join(words), wide=True)


def _placement(result: Result) -> Iterator[Block]:
    placement = result["placement"]
    yield map_figure(result)
    yield tables.placement_facts(placement, site_names(result))
    if gap := result.get("optimum_gap"):
        yield gap.replace("`", "")
    yield from placement.get("notices") or ()
    if changes := placement["topology"].get("changes"):
        yield Section("Changes made while loading the network", changes, folded=True)


def _latency(result: Result) -> Iterator[Block]:
    if not result["latency"]:
        return
    names = site_names(result)
    words = (
        "Raw OpenFlow echo round trips between each switch and its master, across the emulated "
        "network. The prediction is propagation alone, so the difference holds both processing "
        "and the emulator's own error."
    )
    for row in charts.answered(result):
        if row["switch"] == SATELLITE_ID:
            words += (
                f" The satellite took {number(median(row['rtt_ms']))} ms against "
                f"{number(row['predicted_rtt_ms'])} ms predicted, and is left out of the first two "
                "charts."
            )
    yield words
    if charts.on_ground(result):
        for name, draw, caption in (
            (
                "predicted-measured",
                charts.predicted_against_measured,
                "Each ground switch's median, marked as on the map.",
            ),
            ("distribution", charts.round_trip_distribution, "Every echo of every ground switch."),
            ("error-by-hops", charts.error_by_hops, "Each switch's median, less its prediction."),
            ("error-distribution", charts.error_histogram, "Every echo, less its prediction."),
        ):
            yield Figure(f"latency-{name}", partial(draw, result), caption)
    yield Section("Every switch", [tables.switch_latencies(result, names)], folded=True)
    if found := result.get("rfc8456_adapted"):
        benchmarks = [
            tables.message_processing(found["message_processing"], names),
            tables.path_provisioning(found["path_provisioning"], names),
        ]
        yield Section("Controller benchmarks, adapted from RFC 8456", benchmarks, folded=True)
    if found := result.get("instrument"):
        yield Section("How quiet the machine was", [tables.instrument_facts(found)], folded=True)


def _faults(result: Result, prefix: str = "") -> Iterator[Block]:
    faults, names = result["faults"], site_names(result)
    if not faults:
        return
    if scenario := result.get("scenario"):
        yield f"From the scenario “{scenario['name']}”."
    if result.get("repeats"):
        yield tables.repeats(result["repeats"], names)
        yield "Percentiles are of all values. The mean takes each repeat's median as one value."
        yield Section("Every injection", [tables.fault_overview(faults, names)], folded=True)
    else:
        yield tables.fault_overview(faults, names)
    later = 0
    for n, fault in enumerate(faults, 1):
        later += fault["repeat"] > 0
        if fault["repeat"] and later > _MOST_TIMELINES:
            continue
        title = fault_title(fault, names)
        if fault["repeat"]:
            title += f", repeat {fault['repeat'] + 1}"
        blocks = list(_fault(fault, names, f"{prefix}fault-{n}"))
        yield Section(title, blocks, folded=fault["repeat"] > 0)
    if later > _MOST_TIMELINES:
        yield f"The last {later - _MOST_TIMELINES} injections are in the tables, and not drawn."


def _fault(fault: Result, names: Mapping[str, str], name: str) -> Iterator[Block]:
    words = []
    if settings := [f"{k} {v:g}{_UNITS.get(k, '')}" for k, v in fault["settings"].items() if v]:
        words.append(f"With {', '.join(settings)}.")
        if fault["switches"]:
            words.append("A degraded link may lose nothing; a bar is then only a round trip.")
    if not fault["switches"]:
        words.append("No switch lost its controller.")
    if any(switch["new_master"] is None for switch in fault["switches"]):
        words.append(f"“Never” means not in the {fault['observed_s']:.1f} s that it was watched.")
    if fault["stall_ms"] > STALL_MS:
        words.append(f"The machine stalled for {fault['stall_ms']:.0f} ms: times may be too long.")
    yield Figure(name, partial(fault_timeline, fault, names), " ".join(words), wide=True)
    details = [tables.fault_switches(fault, names), tables.fault_streams(fault, names)]
    if filled := [table for table in details if table.rows]:
        yield Section("Switches and traffic", filled, folded=True)


def _validation(result: Result) -> Iterator[Block]:
    if not (found := result.get("validation")):
        return
    static = found["routing"] == "static"
    yield (
        "Each trial fails nodes and links at random, with the model's probabilities, and then "
        + (
            "sends packets along every control path."
            if static
            else "lets routing and failover work before it counts the switches with a master."
        )
    )
    caption = "The mean of all trials so far. Equation 7 is its expectation when nothing heals."
    yield Figure("validation", partial(charts.validation_progress, found), caption, wide=True)
    yield tables.validation_facts(found)
    if (table := tables.disagreeing_trials(found, site_names(result))).rows:
        yield Section("Trials in which the testbed and the model differ", [table])


def _comparison(comparison: Result) -> Iterator[Block]:
    if not (runs := comparison["runs"]):
        return
    yield tables.compared(comparison)
    caption = "Every echo of every ground switch, for each placement."
    draw = partial(charts.compared_distributions, runs)
    yield Figure("comparison-distribution", draw, caption, wide=True)
    measured = (row for row in comparison_rows(comparison) if row["figure"].endswith("measured"))
    for n, row in enumerate((row for row in measured if float("inf") not in row.values()), 1):
        title = row["figure"].replace(" ms, measured", " (ms)")
        values = {run["name"]: row[run["name"]] for run in runs}
        yield Figure(f"comparison-{n}", partial(charts.compared_bars, title, values))


def _named_runs(comparison: Result) -> Iterator[tuple[str, Result, str]]:
    """Each run's name and result, and what the names of its figures' files start with."""
    for n, run in enumerate(comparison["runs"], 1):
        stem = "".join(char if char.isalnum() else "-" for char in run["name"])[:40]
        yield run["name"], run["result"], f"run-{n}-{stem}-"


def _compared_placements(comparison: Result) -> Iterator[Block]:
    for name, result, prefix in _named_runs(comparison):
        picture = Figure(f"{prefix}map", partial(network_map, result))
        facts = tables.placement_facts(result["placement"], site_names(result))
        yield Section(name, [picture, facts], narrow=True)
    if comparison["runs"]:
        yield map_figure(comparison["runs"][0]["result"]).caption


def _compared_faults(comparison: Result) -> Iterator[Block]:
    for name, result, prefix in _named_runs(comparison):
        if blocks := list(_faults(result, prefix)):
            yield Section(name, blocks, folded=True)


def _without_out(command: str) -> str:
    """Results are never overwritten, so with its --out the command would be refused."""
    try:
        words = shlex.split(command)
    except ValueError:
        return command
    return shlex.join(
        word
        for before, word in zip(["", *words], words, strict=False)
        if "--out" not in (before, word.partition("=")[0])
    )


def _provenance(whole: Result, run: Result | None) -> Iterator[Block]:
    if whole["command"]:
        yield Command(_without_out(whole["command"]))
    else:
        yield "This run was made from Python. This command deploys its placement again:"
        yield Command("istn deploy --placement result.json")
    yield tables.provenance(whole, run)
