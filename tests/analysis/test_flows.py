"""Whose requests are whose. They leave every 10 ms, and a fault strikes at 100 s."""

from emulation.analysis.flows import FaultFlows
from emulation.results.load import FlowCount
from tests.analysis.test_load import flows
from tests.analysis.traces import window


def count(during, *records):
    found = FaultFlows(during)
    for record in records:
        found.add(record)
    return found.count()


def test_a_fault_that_does_nothing_loses_nothing():
    found = count(window(100, 102), *flows(97, 103, 0.008))
    assert found == FlowCount(sent=200, unanswered=0, longest_ms=8)
    assert count(window(100, 102)) is None


def test_a_crash_loses_the_requests_in_its_queue_but_not_those_dropped_earlier():
    earlier = *flows(98, 98.5, None), *flows(98.5, 99.7, 0.305)
    found = count(window(100, 102), *earlier, *flows(99.7, 100.1, None), *flows(100.1, 103, 0.008))
    assert found == FlowCount(sent=30 + 200, unanswered=30 + 10, longest_ms=8)


def test_a_request_that_a_freeze_held_up_gives_the_longest_answer():
    records = *flows(98, 99.99, 0.008), *flows(99.99, 100, 1.5), *flows(100, 103, 0.008)
    assert count(window(100, 102), *records) == FlowCount(sent=201, unanswered=0, longest_ms=1500)


def test_what_the_next_fault_catches_under_way_is_that_faults_alone():
    records = *flows(98, 101.7, 0.008), *flows(101.7, 103, None)
    first = count(window(100, 102, next_is_a_fault=True), *records)
    second = count(window(102, 103, after=100), *records)
    assert (first.sent, first.unanswered) == (170, 0)
    assert (second.sent, second.unanswered) == (130, 130)
    assert count(window(100, 102), *records).unanswered == 30


def test_a_host_that_one_fault_cut_off_has_nothing_under_way_at_the_next():
    records = *flows(98, 100, 0.008), *flows(100, 103, None)
    assert count(window(100, 101, next_is_a_fault=True), *records).unanswered == 100
    assert count(window(101, 103, after=100), *records).unanswered == 200
