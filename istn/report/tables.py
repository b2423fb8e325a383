"""The page's tables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from istn.display.summary import number
from istn.report.blocks import Facts, Table
from istn.report.timeline import recovery_ms
from istn.report.verdict import signed
from istn.results.comparison import comparison_rows
from istn.results.statistics import Result, error_ms, fault_title, median
from topologies.network import SATELLITE_ID

Names = Mapping[str, str]


def listed(sites: Sequence[str], names: Names) -> str:
    return "; ".join(names[site] for site in sites) or "none"


def _known(pairs: Sequence[tuple[str, object]]) -> Facts:
    return Facts([(label, value) for label, value in pairs if value not in (None, "")])


def _ms(value: float | None) -> str | None:
    return None if value is None else f"{value:.2f} ms"


def placement_facts(placement: Result, names: Names) -> Facts:
    def latency(name: str) -> str | None:
        average, worst = (
            placement["metrics"].get(f"{name}_latency_{x}_ms") for x in ("avg", "max")
        )
        return None if average is None else f"average {_ms(average)}, worst {_ms(worst)}"

    return _known(
        [
            ("Controllers", listed(placement["controllers"], names)),
            ("Gateways", listed(placement["gateways"], names)),
            ("To a controller, one way", latency("controller")),
            ("To a gateway, one way", latency("gateway")),
            ("Bound on the gateway average", _ms(placement.get("latency_bound_ms"))),
        ]
    )


def switch_latencies(result: Result, names: Names) -> Table:
    rows = [
        (
            names[row["switch"]],
            names[row["controller"]],
            number(row["hops"], 0),
            number(row["predicted_rtt_ms"]),
            number(median(row["rtt_ms"])),
            signed(error_ms(row)),
            number(min(row["rtt_ms"], default=None)),
            number(max(row["rtt_ms"], default=None)),
            f"{row['lost']} of {row['lost'] + len(row['rtt_ms'])}",
        )
        for row in sorted(result["latency"], key=lambda row: row["predicted_rtt_ms"] or 0)
    ]
    times = [f">{name} ms" for name in ("Predicted", "Median", "Difference", "Least", "Most")]
    return Table(["Switch", "Master", ">Hops", *times, ">Lost"], rows)


def instrument_facts(found: Result) -> Facts:
    wires, cpu = found.get("wires") or {}, found.get("cpu_percent")
    return _known(
        [
            ("Round trip at zero hops", _ms(found.get("zero_hop_rtt_ms"))),
            ("Wire delay error, median", _ms(wires.get("error_median_ms"))),
            ("Wire delay error, worst", _ms(wires.get("error_max_ms"))),
            ("Frames late, p99", _ms(found.get("lateness_p99_ms"))),
            ("Wake-ups late, p90", _ms(found.get("wake_up_p90_ms"))),
            ("Longest stall", _ms(found.get("longest_stall_ms"))),
            ("Processor load", None if cpu is None else f"{cpu:.0f}%"),
        ]
    )


def message_processing(rows: Sequence[Result], names: Names) -> Table:
    return Table(
        ["Controller", ">Packet-in to packet-out, median ms", ">Messages a second"],
        [(names[r["controller"]], number(median(r["time_ms"])), r["rate_per_s"]) for r in rows],
    )


def path_provisioning(rows: Sequence[Result], names: Names) -> Table:
    keys = ("first_packet_ms", "second_packet_ms", "predicted_delay_ms")
    return Table(
        ["From", "To", ">First packet ms", ">Second packet ms", ">Predicted delay ms"],
        [(names[r["source"]], names[r["target"]], *(number(r[key]) for key in keys)) for r in rows],
    )


def fault_overview(faults: Sequence[Result], names: Names) -> Table:
    rows = []
    for fault in faults:
        switches = fault["switches"]
        lost = sum(switch["new_master"] is None for switch in switches)
        rows.append(
            (
                fault_title(fault, names),
                number(fault["at_s"], 1),
                len(switches),
                number(fault["detection_ms"], 1),
                number(median(switch["failover_ms"] for switch in switches), 1),
                f"{lost} never" if lost else number(recovery_ms(fault), 1),
                number(fault["restored_s"], 1),
            )
        )
    times = [">Detected ms", ">Median failover ms", ">All recovered ms", ">Back to plan s"]
    return Table(["Fault", ">At s", ">Switches hit", *times], rows)


def fault_switches(fault: Result, names: Names) -> Table:
    rows = [
        (
            names[switch["switch"]],
            names[switch["old_master"]],
            "never recovered" if switch["new_master"] is None else names[switch["new_master"]],
            *(number(switch[key], 1) for key in ("outage_ms", "failover_ms", "floor_ms")),
            number(median(switch["rtt_ms"])),
            number(switch["predicted_rtt_ms"]),
        )
        for switch in fault["switches"]
    ]
    times = [f">{name} ms" for name in ("Outage", "Failover", "Floor", "Round trip", "Predicted")]
    return Table(["Switch", "Master before", "Master after", *times], rows)


def fault_streams(fault: Result, names: Names) -> Table:
    rows = [
        (
            names[stream["source"]],
            "its master, and back" if stream["target"] is None else names[stream["target"]],
            f"{stream['lost']} of {stream['sent']}",
            "never resumed" if stream["gap_ms"] is None else number(stream["gap_ms"], 1),
            number(stream["interval_ms"], 1),
        )
        for stream in fault["streams"]
    ]
    return Table(["Packets from", "To", ">Lost", ">Longest gap ms", ">Sent every ms"], rows)


def repeats(rows: Sequence[Result], names: Names) -> Table:
    lines, last = [], None
    for row in rows:
        title = fault_title(row, names)
        figure = row["figure"].replace("_ms", ", ms").replace("_", " ")
        interval = "{:.1f} to {:.1f}".format(*row["ci95"]) if row["ci95"] else "–"
        figures = (number(row[key], 1) for key in ("p50", "p90", "p99", "mean"))
        lines.append(("" if title == last else title, figure, row["repeats"], *figures, interval))
        last = title
    figures_of = [">p50", ">p90", ">p99", ">Mean", ">95% interval of the mean"]
    return Table(["Fault", "Figure", ">Repeats", *figures_of], lines)


def validation_facts(found: Result) -> Facts:
    static = found["routing"] == "static"
    interval = ", 95% interval {:.4f} to {:.4f}".format(*found["ci95"]) if found["ci95"] else ""
    model = "The model, for the same draws" if static else "Connectivity allows at most"
    return Facts(
        [
            ("Measured", f"{found['measured']:.4f}{interval}"),
            (model, f"{found['model_same_draws']:.4f}"),
            (
                "Equation 7" if static else "Equation 7, which never heals",
                f"{found['equation_7']:.4f}",
            ),
        ]
    )


def disagreeing_trials(found: Result, names: Names) -> Table:
    def paths(lost: Sequence[str]) -> str:
        uplinks = ((path, path.removeprefix(f"{SATELLITE_ID}:")) for path in lost)
        words = (names.get(path) or f"Satellite by {names.get(via, via)}" for path, via in uplinks)
        return "; ".join(words) or "none"

    rows = [
        (n, paths(trial["lost"]), paths(trial["model_lost"]))
        for n, trial in enumerate(found["trials"], 1)
        if trial["lost"] != trial["model_lost"]
    ]
    return Table(["Trial", "Lost in the testbed", "Lost in the model"], rows)


def compared(comparison: Result) -> Table:
    rows = [
        [title, *(number(value, 4 if title.startswith("reliability") else 1) for value in values)]
        for title, *values in (row.values() for row in comparison_rows(comparison))
    ]
    return Table(["Figure", *(f">{run['name']}" for run in comparison["runs"])], rows)


def _setting(value: object) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key} {_setting(each)}" for key, each in value.items())
    if isinstance(value, list):
        return "; ".join(map(_setting, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def provenance(whole: Result, run: Result | None) -> Facts:
    """`run` is the whole result itself, or the first run of a comparison."""
    pairs: list[tuple[str, object]] = [
        ("As typed", whole["command"]),
        ("Started", whole["created"]),
        ("istn-testbed", whole["istn_version"]),
    ]
    if run:
        pairs.append(("Seed", run["placement"]["seed"]))
        for key, value in run["environment"].items():
            pairs.append((key.replace("_", " ").capitalize(), _setting(value)))
        pairs.append(("Ready after", run["ready_s"] and f"{run['ready_s']:.1f} s"))
    return _known(pairs)
