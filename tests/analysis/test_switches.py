"""One switch's figures, from traces whose truth is known."""

import random

import pytest

from emulation.analysis.switches import SwitchHistory, with_claim
from emulation.analysis.trace import Event, Request
from tests.analysis.traces import INTERVAL_S, START, claim, echoes, in_order, window


def outcome(records, during=None, *, interval_s=INTERVAL_S, now=106.0):
    holder = Event("A", "master", 50.0, "B", 1, 49.9)
    history = SwitchHistory(during or window(), holder, START, interval_s)
    for record in in_order(*records):
        history.add(record)
    return history.outcome("B", now)


@pytest.mark.parametrize("rtt_s", [0.0, 0.008, 0.245])
def test_when_nothing_happens_distance_adds_to_the_first_answer_and_not_to_the_outage(rtt_s):
    found = outcome(echoes("A", "B", rtt_s=rtt_s))
    assert (found.outage_ms, found.master_changes, found.lost_control) == (0, 0, False)
    assert (found.new_master, found.failover_ms) == ("A", None)
    assert found.first_answer_ms == 10 + rtt_s * 1000


@pytest.mark.parametrize("rtt_s", [0.008, 0.245])
def test_a_silence_of_300_ms_is_an_outage_of_300_ms(rtt_s):
    before, after = echoes("A", "B", end=100, rtt_s=rtt_s), echoes("A", "B", 100.3, rtt_s=rtt_s)
    found = outcome(before + after)
    assert (found.outage_ms, found.master_changes, found.lost_control) == (300, 0, True)


def test_only_an_echo_of_its_own_shows_that_a_switch_is_being_probed():
    holder, role_reply = claim("A", "B", START + 0.25, 1, rtt_s=0.245)
    history = SwitchHistory(window(), holder, START, INTERVAL_S)
    for record in (*echoes("A", "B", START - 0.1, START, rtt_s=0.245), role_reply):
        history.add(record)
    assert history.silences.answering(START + 0.25) and not history.is_probed
    history.add(echoes("A", "B", START + 0.1, rtt_s=0.245)[0])
    assert history.is_probed


def test_the_longest_silence_counts_though_the_first_answer_came_at_once():
    parts = (START, 100.5), (100.6, 101), (103, 106)
    found = outcome([echo for part in parts for echo in echoes("A", "B", *part)])
    assert (found.outage_ms, found.first_answer_ms) == (2000, 18)
    # The last answer before it came at 100.998.
    assert found.outage_from_ms == 1008


def test_a_reply_that_was_already_under_way_is_not_the_first_answer():
    found = outcome(echoes("A", "B", end=100) + echoes("A", "B", 100.08))
    assert found.first_answer_ms == 88


def test_a_role_reply_ends_an_outage_and_is_the_failover():
    records = echoes("A", "B", end=100) + claim("E", "B", 100.05, 2) + echoes("E", "B", 100.05)
    found = outcome(records)
    assert (found.old_master, found.new_master, found.master_changes) == ("A", "E", 1)
    # The last answer came at 99.998, so the next was due at 100.008.
    assert (found.failover_ms, found.outage_ms) == (50, 42)


def test_there_and_back_is_two_changes():
    records = echoes("A", "B") + claim("E", "B", 100.1, 2) + claim("A", "B", 100.4, 3)
    found = outcome(records)
    assert (found.new_master, found.master_changes, found.failover_ms) == ("A", 2, None)
    assert found.takeovers == (("E", 100), ("A", 400))


def test_a_master_that_raises_its_own_generation_is_no_change():
    assert outcome(echoes("A", "B") + claim("A", "B", 100.1, 2)).master_changes == 0


def test_answers_to_a_standby_do_not_end_an_outage():
    to_standby = Request("E", "B", "echo", 101.0, INTERVAL_S, 101.01, as_master=False)
    found = outcome([*echoes("A", "B", end=100), to_standby])
    assert found.new_master is found.outage_ms is found.first_answer_ms is None
    assert found.lost_control


def test_a_switch_that_answers_and_then_dies_never_recovered():
    found = outcome(echoes("A", "B", end=101))
    assert (found.first_answer_ms, found.outage_ms, found.new_master) == (18, None, None)


def test_a_silence_belongs_whole_to_the_window_in_which_it_began():
    records = echoes("A", "B", end=101) + claim("E", "B", 103, 2) + echoes("E", "B", 103)
    first = outcome(records, window(100, 102, next_is_a_fault=True))
    second = outcome(records, window(102, 105, after=100))
    assert (first.outage_ms, first.master_changes) == (1992, 1)
    assert (second.outage_ms, second.master_changes, second.old_master) == (0, 0, "E")


def test_a_fault_is_not_blamed_for_the_next_one():
    records = echoes("A", "B", end=102) + echoes("A", "B", 104)
    assert outcome(records, window(100, 102, next_is_a_fault=True)).outage_ms == 0
    assert outcome(records, window(102, 105, after=100)).outage_ms == 2000


def test_a_switch_that_an_older_fault_keeps_silent_is_not_reported_again():
    assert outcome(echoes("A", "B", end=100), window(102, 105, after=100)) is None


def test_a_silence_that_only_healing_ended_says_so():
    healed = window(100, 102)
    healed.healed_at = 102
    found = outcome(echoes("A", "B", end=100) + echoes("A", "B", 102.5), healed)
    assert (found.outage_ms, found.until_healed) == (2500, True)


def test_each_silence_is_counted_in_exactly_one_of_two_windows():
    chance = random.Random(1)
    for _ in range(40):
        begins, length_ms = chance.randrange(10_000, 10_400) / 100, chance.randrange(5, 100) * 10
        records = echoes("A", "B", end=begins) + echoes("A", "B", begins + length_ms / 1000)
        windows = window(100, 102, next_is_a_fault=True), window(102, 105, after=100)
        assert sorted(outcome(records, w).outage_ms for w in windows) == [0, length_ms]


def test_claims_stand_in_the_order_in_which_the_switch_took_them():
    late_reply = Event("D", "master", 102.0, "B", generation=8, asked_at=100.1)
    newer = Event("E", "master", 100.5, "B", generation=9, asked_at=100.4)
    after_restart = Event("D", "master", 103.0, "B", generation=1, asked_at=102.9)
    assert with_claim([newer], late_reply) == [late_reply, newer]
    assert with_claim([newer], after_restart) == [newer, after_restart]
