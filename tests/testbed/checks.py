"""What several of the testbed's tests ask."""

import contextlib
import csv
import gzip
import itertools
import re

import istn
from emulation.sandbox.processes import wait_until
from istn.results.reading import open_result
from istn.results.replay import differences, replayed

ROUNDING_MS = 0.002


def pings_ms(testbed, source, target, *options, count=3):
    words = ["ping", "-c", count, "-i", "0.1", "-w", 30, *options, testbed.host_address(target)]
    done = testbed.run(source, words, host=True)
    assert done.returncode == 0, done.stdout
    # Ping sends until it has its count, so a slow start can bring answers to further requests.
    replies = re.findall(r"icmp_seq=(\d+) .*time=([\d.]+)", done.stdout)
    first = list(dict(replies))[:count]
    return [float(ms) for request, ms in replies if request in first]


def eventually(condition, timeout_s=40):
    assert wait_until(condition, timeout_s, 0.1)


def by_switch(report):
    return {outcome.switch: outcome for outcome in report.switches}


def obeys_physics(report):
    for outcome in report.switches:
        if outcome.rtt_ms:
            assert min(outcome.rtt_ms) >= outcome.predicted_rtt_ms - ROUNDING_MS
    return True


def trace_rows(folder, table):
    with gzip.open(folder / f"trace/{table}.csv.gz", "rt", newline="") as file:
        return list(csv.DictReader(file))


def check_record(folder):
    """An ended run's trace gives its result again, and its periods leave nothing out."""
    result, again = istn.load_result(folder), replayed(open_result(folder), folder)
    assert again.whole and list(differences(result, again)) == []
    periods, end_s = result["periods"], float(trace_rows(folder, "batches")[-1]["until_s"])
    assert (periods[0]["from_s"], periods[-1]["to_s"]) == (0, end_s)
    assert all(a["from_s"] <= a["to_s"] == b["from_s"] for a, b in itertools.pairwise(periods))
    flows, datagrams = trace_rows(folder, "flows"), trace_rows(folder, "datagrams")
    counted = {
        "flows_sent": len(flows),
        "flows_unanswered": sum(not row["arrived_s"] for row in flows),
        "datagrams_sent": len(datagrams),
        "datagrams_lost": sum(row["fate"] == "lost" for row in datagrams),
        "datagrams_unknown": sum(row["fate"] == "unknown" for row in datagrams),
    }
    assert {name: sum(period[name] for period in periods) for name in counted} == counted


@contextlib.contextmanager
def deployed(placement, out, **options):
    """`istn.deploy`, with its record checked at the end."""
    with istn.deploy(placement, out=out, **options) as testbed:
        yield testbed
    check_record(testbed.folder)
