"""What several of the testbed's tests ask."""

import re

from emulation.sandbox.processes import wait_until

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
