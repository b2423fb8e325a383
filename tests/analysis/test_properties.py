"""What must hold for any trace, over traces drawn at random."""

import copy
import itertools
import math
import random
from collections import defaultdict

import pytest

from emulation.trace.records import Datagram, Event, Flow, Request
from tests import ring
from tests.analysis.traces import START, Trace
from tests.figures import properties

FAULTS = "controller-crash:A", "controller-freeze:D", "link-down:A,B", "node-down:C"
SEEDS = range(12)


def spans(chance, most):
    for _ in range(chance.randint(0, most)):
        start = round(chance.uniform(99.5, 103), 2)
        yield start, math.inf if chance.random() < 0.15 else start + chance.choice([0.02, 0.3, 1.5])


def drawn(seed):
    """Faults that overlap or start together, and damage that pays no heed to them."""
    chance = random.Random(seed)
    trace = Trace(end=106, quick=chance.choice("ABG"))
    for at in chance.sample([100, 100.03, 100.5, 101, 102], chance.randint(0, 3)):
        texts = chance.sample(FAULTS, chance.choice([1, 1, 2]))
        healed = chance.choice([None, at + 0.02, at + 0.4, at + 1.7])
        on_path = [chance.sample("ABCG", 2) for _ in texts]
        numbers = trace.faults(*texts, at=at, healed=healed, closed=104, on_path=on_path)
        trace.stream(numbers[0], *spans(chance, 2), start=99.4, interval_s=0.05)
    for switch in "ABCG":
        for span in spans(chance, 2):
            trace.silent(switch, *span)
        for at in sorted(chance.sample(range(9950, 10400), chance.randint(0, 3))):
            trace.claim(chance.choice("ADE"), switch, at / 100)
        for start in range(99, 104):
            took_s = chance.choice([None, 0.008, 0.008, 0.6])
            trace.flows(start, start + 1, took_s, source=switch, interval_s=0.1)
    return trace


def all_of(kind, batches):
    return [each for batch in batches for part in batch[1:] for each in part if type(each) is kind]


def total(run, name):
    return sum(getattr(period, name) for period in run.periods)


@pytest.mark.parametrize("seed", SEEDS)
def test_periods_cover_the_run_and_their_counts_add_up_to_the_traces(seed):
    trace = drawn(seed)
    run, batches = trace.run(), list(trace.batches())
    assert (run.periods[0].from_s, run.periods[-1].to_s) == (0, trace.end)
    assert all(a.from_s <= a.to_s == b.from_s for a, b in itertools.pairwise(run.periods))

    flows, datagrams = all_of(Flow, batches), all_of(Datagram, batches)
    assert total(run, "flows_sent") == len(flows)
    assert total(run, "flows_unanswered") == sum(flow.arrived_at is None for flow in flows)
    assert total(run, "datagrams_sent") == len(datagrams)
    assert total(run, "datagrams_lost") == sum(each.fate == "lost" for each in datagrams)
    in_streams = sum(stream.lost for fault in run.faults for stream in fault.streams)
    excused = total(run, "datagrams_powered_off")
    assert in_streams + total(run, "datagrams_unlisted") + excused == total(run, "datagrams_lost")
    masters = defaultdict(list)
    for claim in all_of(Event, batches):
        masters[claim.switch].append(claim.controller)
    changes = sum(a != b for each in masters.values() for a, b in itertools.pairwise(each))
    assert total(run, "master_changes") == changes

    in_faults = [period for period in run.periods if period.shown_in == "faults"]
    counted = sum(fault.flows.unanswered for fault in run.faults if fault.flows)
    assert counted == sum(period.flows_unanswered for period in in_faults)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_worst_period_has_the_longest_silence_between_two_answers(seed):
    trace = drawn(seed)
    run, answers = trace.run(), defaultdict(list)
    for each in sorted(all_of(Request, trace.batches()), key=lambda each: each.answered_at):
        answers[each.switch].append(each)
    off = {switch for period in run.periods for switch in period.powered_off}
    dead, longest_s = set(), 0
    for switch in ring.MASTERS.keys() - off:
        due_at = START + 2.25
        for each in answers[switch]:
            longest_s = max(longest_s, each.answered_at - due_at)
            due_at = max(each.answered_at + each.interval_s, due_at * (each.kind == "role"))
        if trace.end - due_at > 0.025:
            dead.add(switch)
    assert {s for period in run.periods for s in period.never_recovered} - off == dead
    if not dead and not off:
        assert max(p.outage_max_ms or 0 for p in run.periods) == pytest.approx(longest_s * 1000)


def worse_traces(trace, chance):
    """Each loses one more thing, at a time when a fault may be in force."""

    def with_one_lost(kind, **lost):
        worse = copy.copy(trace)
        places = [n for n, each in enumerate(trace.records) if type(each) is kind]
        places = [n for n in places if trace.records[n].sent_at < 104]
        worse.records = list(trace.records)
        for place in chance.sample(places, min(5, len(places))):
            worse.records[place] = trace.records[place]._replace(**lost)
        return worse

    yield with_one_lost(Flow, arrived_at=None)
    yield with_one_lost(Datagram, arrived_at=None, fate="lost")


@pytest.mark.parametrize("seed", SEEDS)
def test_a_worse_trace_never_has_a_better_headline(seed):
    trace, chance = drawn(seed), random.Random(seed)
    worse = list(worse_traces(trace, chance))
    for length_s in (0.3, math.inf):
        start = round(chance.uniform(100, 103), 2)
        worse.append(drawn(seed).silent(chance.choice("ABDG"), start, start + length_s))
    properties.assert_no_headline_is_better(trace.run(), *(each.run() for each in worse))


@pytest.mark.parametrize("seed", SEEDS)
def test_all_outputs_agree_however_the_trace_was_cut_into_batches(seed):
    trace = drawn(seed)
    run = trace.run()
    assert trace.run(0.31) == run
    properties.assert_outputs_agree(run)
    properties.assert_cells_are_plain(run)
