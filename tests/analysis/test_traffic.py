"""What a fault did to streams and to the hosts' requests, from traces whose truth is known."""

import math

from emulation.results.load import FlowCount
from emulation.trace import marks
from emulation.trace.records import Datagram, Event, Flow, Request
from istn.figures import losses
from tests.analysis.traces import Trace, planned


def stream(*lost):
    trace = Trace()
    [found] = trace.stream(trace.fault(), *lost).report().streams
    return found.sent, found.lost, found.gap_ms


def test_when_nothing_happens_five_seconds_hold_a_thousand_and_the_gap_is_one_interval():
    assert stream() == (1000, 0, 5)


def test_a_wire_that_is_dead_for_300_ms_loses_sixty():
    assert stream((100, 100.3)) == (1000, 60, 305)


def test_a_stream_that_died_has_no_gap_and_its_losses_so_far():
    assert stream((101, math.inf)) == (1000, 800, None)


def under_two_faults(lost):
    trace = Trace()
    trace.stream(trace.fault(), lost).stream(trace.fault("link-down:F,G", at=102), lost, start=101)
    return [(each.lost, each.gap_ms) for fault in trace.run().faults for each in fault.streams]


def test_a_fault_is_not_blamed_for_the_next_ones_losses():
    assert under_two_faults((102, 104)) == [(0, 5), (400, 2005)]
    assert under_two_faults((102, math.inf)) == [(0, 5), (600, None)]


def test_datagrams_that_overtake_each_other_make_no_gap():
    trace = Trace()
    trace.stream(trace.fault())
    place = [n for n, each in enumerate(trace.records) if isinstance(each, Datagram)][300]
    late = trace.records[place]._replace(arrived_at=trace.records[place + 2].arrived_at + 0.001)
    trace.records[place] = late
    [found] = trace.report().streams
    assert (found.lost, found.gap_ms) == (0, 10)


def counts(trace, *moments):
    """Requests leave every 10 ms. Faults strike at these moments, and the last ends at 103 s."""
    for text, at in zip(("controller-crash:A", "link-down:F,G"), moments, strict=False):
        trace.fault(text, at=at, closed=103)
    return [fault.flows for fault in trace.run().faults]


def test_a_fault_that_does_nothing_loses_no_request():
    found = counts(Trace().flows(99, 104, 0.008), 101)
    assert found == [FlowCount(sent=200, unanswered=0, longest_ms=8)]


def test_a_crash_loses_the_requests_in_its_queue_but_not_those_dropped_earlier():
    trace = Trace().flows(99, 99.5, None).flows(99.5, 100.7, 0.305)
    found = counts(trace.flows(100.7, 101.1, None).flows(101.1, 104, 0.008), 101)
    assert found == [FlowCount(sent=30 + 200, unanswered=30 + 10, longest_ms=8)]


def test_a_request_that_a_freeze_held_up_gives_the_longest_answer():
    trace = Trace().flows(99, 100.99, 0.008).flows(100.99, 101, 1.5).flows(101, 104, 0.008)
    assert counts(trace, 101) == [FlowCount(sent=201, unanswered=0, longest_ms=1500)]


def test_what_the_next_fault_catches_under_way_is_that_faults_alone():
    found = counts(Trace().flows(99, 101.7, 0.008).flows(101.7, 103, None), 100, 102)
    assert [(each.sent, each.unanswered) for each in found] == [(170, 0), (130, 130)]


def test_a_host_that_one_fault_cut_off_has_nothing_under_way_at_the_next():
    found = counts(Trace().flows(99, 100, 0.008).flows(100, 103, None), 100, 101)
    assert [each.unanswered for each in found] == [100, 200]


def test_a_blip_inside_a_long_fault_hides_none_of_its_losses():
    trace = Trace().flows(100, 101, 0.008).flows(101, 104, None)
    trace.fault("flash-crowd:B", at=100, healed=103)
    trace.fault("link-degrade:A,B", at=100.2, healed=100.4)
    run = trace.run()
    assert [(f.flows.sent, f.flows.unanswered) for f in run.faults] == [(280, 200), (20, 0)]
    assert [period.flows_unanswered for period in run.periods] == [0, 0, 0, 200, 100]


def test_the_requests_of_a_site_with_no_power_are_told_from_the_rest():
    trace = Trace().flows(100, 102, None).flows(100, 101, None, source="C")
    trace.fault("node-down:B")
    found = trace.report().flows
    assert (found.unanswered, found.powered_off, found.out_of_contact) == (300, 200, 0)
    assert [(s.controller, s.unanswered) for s in trace.report().load] == [("D", 25)] * 4


def timeline(trace):
    trace.fault("controller-crash:A", at=101, closed=103)
    return trace.report().load


def test_a_fault_that_does_nothing_leaves_the_timeline_level():
    slices = timeline(Trace().flows(99, 104, 0.008))
    assert [each.at_s for each in slices] == [n / 4 for n in range(-8, 8)]
    assert {(s.controller, s.sent, s.unanswered, s.median_ms, s.dropped) for s in slices} == {
        ("A", 25, 0, 8.0, 0)
    }


def test_a_crash_shows_as_unanswered_requests_and_then_as_the_standbys_time():
    trace = Trace().claim("E", "B", 101.5).add(Event("E", "dropped", 102.8, amount=4))
    slices = timeline(trace.flows(99, 101, 0.008).flows(101, 101.5, None).flows(101.5, 103, 0.3))
    shown = [(s.controller, s.unanswered, s.median_ms, s.dropped) for s in slices]
    before, silent, taken_over = ("A", 0, 8.0, 0), ("A", 25, None, 0), ("E", 0, 300.0, 0)
    assert shown == [before] * 8 + [silent] * 2 + [taken_over] * 5 + [("E", 0, 300.0, 4)]


def test_a_day_long_fault_has_few_slices():
    trace = Trace(end=101, quick="")
    trace.add(*(Flow("B", None, at, at, at + 0.008) for at in range(100, 86_500, 3)))
    trace.fault(closed=math.inf)
    trace.records = [each for each in trace.records if not isinstance(each, marks.Closed)]
    slices = trace.report().load
    assert len(slices) < 1000
    assert sum(each.sent for each in slices) == 28_800


def congested(*echoes, events=(), cut_short=0):
    """An echo is its sender, its sending, and its round trip or None."""
    trace = Trace(quick="", setting=planned(bandwidth_mbps=10)).silent("B", 99.5).add(*events)
    trace.add(marks.CrossTrafficSent(100.002, 0, 10, 50, 0, 0))
    trace.add(marks.CrossTrafficSent(104.9, 0, 10, 50, 1000, cut_short))
    for sender, sent_at, rtt_s in echoes:
        sent = Request(sender, "B", "echo", sent_at, 0.01)
        if rtt_s is None or rtt_s > 2:
            trace.add(sent)
        if rtt_s is not None:
            trace.add(sent._replace(answered_at=sent_at + rtt_s, as_master=sender == "A"))
    trace.fault("link-congest:A,B:rate=20")
    return trace.report()


def round_trips(*echoes):
    [row] = congested(*echoes).congestion.round_trips
    return row.answered, row.unanswered, row.least_ms, row.median_ms, row.worst_ms


def test_congested_round_trips_are_those_of_the_echoes_sent_under_the_fault():
    sent = (99.6, 5), (101, 0.108), (102, 0.008), (104.9, 0.7), (105.1, 0.001)
    assert round_trips(*(("A", *each) for each in sent)) == (3, 0, 8, 108, 700)
    assert round_trips() == (0, 0, None, None, None)


def test_an_unanswered_echo_is_infinite_and_a_very_late_one_is_counted_once():
    assert round_trips(("A", 101, 0.1), ("A", 102, None)) == (1, 1, 100, 100, None)
    assert round_trips(("A", 101, 0.1), ("A", 102, 2.5)) == (2, 0, 100, 100, 2500)


def test_echoes_of_a_controller_that_is_not_the_master_are_left_out():
    assert round_trips(("A", 101, 0.1), ("D", 102, None), ("D", 103, 3)) == (1, 0, 100, 100, 100)


def test_only_what_happens_under_the_fault_is_laid_to_congestion():
    quiet = congested(events=[Event("A", "links", 99.5, down=[0])]).congestion
    assert (quiet.link_taken_for_dead, quiet.false_suspicions, quiet.offered_mbps) == (False, 0, 20)
    events = [Event("E", "suspected", at, peer="A") for at in (99.5, 101, 102, 106)]
    events += [Event("A", "links", 102, down=[0]), Event("A", "master", 103, "C", 9, 102.9)]
    report = congested(events=events, cut_short=100)
    found = report.congestion
    assert (found.link_taken_for_dead, found.false_suspicions) == (True, 2)
    assert (found.takeovers_from_running, found.offered_mbps) == (1, 18)
    assert report.busy == ("only 90% of the cross traffic was sent",)


def test_what_a_stream_loses_under_a_later_fault_is_listed_by_its_period():
    trace = Trace()
    trace.stream(trace.fault(), (101, 101.1), (102, 102.5)).fault("link-down:F,G", at=102)
    run = trace.run()
    assert [[each.lost for each in fault.streams] for fault in run.faults] == [[20], []]
    assert [period.datagrams_unlisted for period in run.periods] == [0, 0, 100, 0]


def test_a_datagram_of_unknown_fate_is_neither_lost_nor_delivered():
    trace = Trace()
    last = trace.stream(trace.fault(), (101, math.inf)).run().periods[-1]
    assert (last.datagrams_sent, last.datagrams_lost, last.datagrams_unknown) == (398, 200, 198)
    assert losses.packets_in([last])[:2] == (200, 200)


def test_a_site_that_is_starting_up_is_not_out_of_contact_nor_the_next_faults_loss():
    trace = Trace().silent("B", 100, 103).flows(101, 102, None)
    trace.fault("node-down:B", healed=101)
    trace.stream(trace.fault("link-down:F,G", on_path="", at=102), (101.5, 103), start=101.5)
    run = trace.run()
    [found] = run.faults[1].streams
    assert (found.lost, found.out_of_contact, found.powered_off) == (0, 0, 205)
    assert [period.flows_powered_off for period in run.periods] == [0, 0, 100, 0, 0]
    assert [period.interval_ms for period in run.periods[:2]] == [250, 250]
