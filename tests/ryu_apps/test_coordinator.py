"""One coordinator, told of events by hand: what it asks for, and what it writes to the trace.

Controllers A and B share the switches of the line A - B - C. A ranks first at A and C.
"""

import dataclasses
import logging
import math

import pytest

from ryu_apps.config import Config, LinkConfig, SwitchConfig, TimetableEntry
from ryu_apps.coordinator import Coordinator
from ryu_apps.mastership.election import UNANSWERED_S, Request, Role, generation_for, term_of
from ryu_apps.mastership.membership import REPORT_LASTS_S, Heartbeat
from ryu_apps.measurement.journal import EventLog
from tests.ryu_apps.world import HEARTBEAT_S, World

RANKINGS = {"A": ["A", "B"], "B": ["B", "A"], "C": ["A", "B"], "D": ["A"]}
CONFIG = Config(
    site="A",
    controllers={"A": "10.1.0.1", "B": "10.1.0.2"},
    switches={
        site: SwitchConfig(f"{site}-town", f"10.2.0.{n}", "", "", ranking, f"s{n}")
        for n, (site, ranking) in enumerate(RANKINGS.items(), 1)
    },
    links=[LinkConfig("A", 2, "B", 2, 1.0), LinkConfig("B", 3, "C", 2, 1.0)],
    heartbeat_s=HEARTBEAT_S,
    renewal_s=1.0,
    forwarding="proactive",
    apps=[],
    framework="os-ken",
    trace_file="",
)
FIRST = generation_for(term=1, rank=0)
STEPS = "heartbeat", "closed", "claimed", "refused"


class Rig:
    """All that surrounds a coordinator. `done` lists its requests and events, in order.

    `steps` has what is traced only for the replay, with its time.
    """

    incarnation = 7

    def __init__(self, site, **changes):
        config = dataclasses.replace(CONFIG, site=site, **changes)
        self.now, self.peer, self.sequence = 100.0, "B" if site == "A" else "A", 0
        self.done, self.queued, self.beats, self.watched = [], [], [], set()
        self.steps = []
        self.log = EventLog(config, trace=self)
        self.coordinator = Coordinator(config, switches=self, peers=self, log=self.log)

    def request_role(self, switch, request):
        self.done.append(("ask", switch, request))

    def adopt(self, switch, now):
        self.done.append(("adopt", switch))

    def release(self, switch):
        self.done.append(("release", switch))

    def reroute(self, links_down):
        self.done.append(("reroute", links_down))

    def write(self, kind, event, now, details):
        assert kind == "event"
        if event in STEPS:
            self.steps.append((event, now, details))
        else:
            assert now == self.now
            self.done.append((event, details))

    def has_route(self, peer):
        return True

    def send(self, beats, urgent_for):
        self.beats += beats.values()

    def heartbeats(self):
        queued, self.queued = self.queued, []
        return queued

    def watch(self, peer, incarnation):
        self.watched.add((peer, incarnation))

    def tell(self, method, *arguments):
        """What the coordinator does on one call."""
        self.done, self.steps = [], []
        self.returned = getattr(self.coordinator, method)(*arguments, self.now)
        return self.done

    def queue_heartbeat(self, *, age_s=0.0, incarnation=1, term=1, links_down=(), missed=None):
        self.sequence += 1
        sent_at = self.now - 1.5 * HEARTBEAT_S
        beat = Heartbeat(incarnation, self.sequence, term, list(links_down), missed, sent_at)
        self.queued.append((self.peer, age_s, beat))

    def look(self):
        self.coordinator.look_now()
        return self.tell("look_at_peers")

    def hear(self, **heartbeat):
        self.queue_heartbeat(**heartbeat)
        return self.look()

    def wait(self, seconds):
        """What it does, and how long from now, if it is woken whenever it asks to be."""
        start, found = self.now, []
        while self.now < start + seconds:
            found += [(self.now - start, *each) for each in self.tell("look_at_peers")]
            self.now = min(max(self.now, self.returned), start + seconds)
        return found


def master_of_c(**changes):
    rig = Rig("A", **changes)
    rig.tell("connected", "C")
    rig.tell("role_replied", "C", Role.MASTER, FIRST)
    rig.hear()
    return rig


def standby_of_c(**changes):
    rig = Rig("B", **changes)
    rig.tell("connected", "C")
    rig.tell("role_replied", "C", Role.EQUAL, FIRST)
    rig.tell("role_replied", "C", Role.SLAVE, FIRST)
    rig.hear()
    return rig


def claim(term, rank):
    return "ask", "C", Request(Role.MASTER, generation_for(term, rank))


# Connections and roles


@pytest.mark.parametrize(
    ("address", "switch"),
    [("10.2.0.3", "C"), ("10.1.0.2", "B"), ("10.2.0.4", None), ("10.9.9.9", None)],
    ids=["a switch", "its own site", "not its switch", "a stranger"],
)
def test_a_switch_is_known_by_its_address(address, switch):
    assert Rig("B").coordinator.switch_at(address) == switch


def test_the_planned_master_claims_at_once_and_writes_only_after_the_reply():
    rig = Rig("A")
    assert rig.tell("connected", "C") == [claim(1, 0), ("connected", {"switch": "C"})]
    assert not rig.returned.may_write
    rig.now += 0.004
    assert rig.tell("role_replied", "C", Role.MASTER, FIRST) == [
        ("master", {"switch": "C", "generation": FIRST, "asked_at": 100.0}),
        ("adopt", "C"),
    ]


def test_a_standby_reads_the_id_and_becomes_a_slave_with_it():
    rig = Rig("B")
    assert rig.tell("connected", "C")[0] == ("ask", "C", Request(Role.NOCHANGE))
    replied = rig.tell("role_replied", "C", Role.EQUAL, FIRST)
    assert replied == [("ask", "C", Request(Role.SLAVE, FIRST))]
    assert rig.tell("role_replied", "C", Role.SLAVE, FIRST) == []


def renewing():
    rig = Rig("A", controllers={"A": "10.1.0.1"})
    rig.tell("connected", "C")
    rig.tell("role_replied", "C", Role.MASTER, FIRST)
    [(after_s, *asked)] = rig.wait(1.1)
    assert 1 <= after_s <= 1 + HEARTBEAT_S
    assert asked == ["ask", "C", Request(Role.MASTER, FIRST + 1)]
    return rig


def test_a_renewal_is_no_event():
    assert renewing().tell("role_replied", "C", Role.MASTER, FIRST + 1) == []


def test_a_refused_renewal_ends_mastership():
    assert renewing().tell("role_refused", "C") == [
        ("ask", "C", Request(Role.NOCHANGE)),
        ("demoted", {"switch": "C", "generation": FIRST}),
        ("release", "C"),
    ]


def test_a_refused_claim_is_made_again_above_the_stored_id():
    rig = Rig("A")
    rig.tell("connected", "C")
    assert rig.tell("role_refused", "C") == [("ask", "C", Request(Role.NOCHANGE))]
    assert rig.tell("role_replied", "C", Role.EQUAL, generation_for(5, 1)) == [claim(6, 0)]


def test_a_demoted_first_choice_claims_its_switch_back_before_it_logs():
    theirs = generation_for(2, 1)
    assert master_of_c().tell("demoted", "C", theirs) == [
        claim(3, 0),
        ("demoted", {"switch": "C", "generation": theirs}),
        ("release", "C"),
    ]


def test_a_lost_switch_is_released_and_forgotten_until_it_connects_again():
    rig = master_of_c()
    assert rig.tell("disconnected", "C") == [("release", "C"), ("disconnected", {"switch": "C"})]
    assert [each for each in rig.wait(2) if each[1] == "ask"] == []
    assert rig.tell("connected", "C")[0][2].role is Role.MASTER
    assert not rig.returned.may_write


# Peers


def test_a_crashed_master_is_replaced_with_no_wait():
    rig = standby_of_c()
    rig.tell("peer_died", "A")
    assert rig.tell("look_at_peers") == [claim(2, 1), ("suspected", {"peer": "A"})]


def test_peers_are_told_the_term_of_a_claim_at_once():
    rig = standby_of_c()
    rig.tell("peer_died", "A")
    rig.tell("look_at_peers")
    assert rig.returned <= rig.now
    rig.tell("look_at_peers")
    assert rig.beats[-1].term == 2


@pytest.mark.parametrize(("age_s", "intervals"), [(0, 4), (HEARTBEAT_S / 2, 3.5), (3600, 3)])
def test_a_silent_master_is_replaced_four_intervals_after_its_heartbeat_came(age_s, intervals):
    """An age of an hour means that the wall clock was set."""
    rig = standby_of_c()
    rig.hear(age_s=age_s)
    after_s = pytest.approx(intervals * HEARTBEAT_S)
    assert rig.wait(0.2) == [(after_s, *claim(2, 1)), (after_s, "suspected", {"peer": "A"})]


def test_a_claim_waits_for_the_defence_of_a_distant_master_and_no_longer():
    far = [LinkConfig("A", 2, "B", 2, 101.0), LinkConfig("B", 3, "C", 2, 50.0)]
    rig = standby_of_c(links=[*far, LinkConfig("A", 3, "C", 3, 60.0)])
    [(suspected_s, event, _), (claimed_s, *asked)] = rig.wait(0.5)
    assert (event, tuple(asked)) == ("suspected", claim(2, 1))
    # 101 ms for A to learn of it, 10 ms farther to C, and two intervals that have passed already.
    assert claimed_s - suspected_s == pytest.approx(0.101 + 0.010 - 2 * HEARTBEAT_S)


def test_a_peer_that_comes_back_is_trusted_and_its_new_life_is_watched():
    rig = master_of_c()
    rig.tell("peer_died", "B")
    rig.look()
    assert rig.hear(incarnation=2) == [("trusted", {"peer": "B"})]
    assert rig.watched == {("B", 1), ("B", 2)}


def test_a_master_that_is_missed_defends_its_switch_with_no_event():
    rig = master_of_c()
    [(_, switch, request)] = rig.hear(missed=1)
    assert (switch, request.role, term_of(request.generation)) == ("C", Role.MASTER, 2)
    assert rig.tell("role_replied", "C", Role.MASTER, request.generation) == []


def test_heartbeats_go_out_once_an_interval():
    rig = standby_of_c()
    rig.tell("peer_died", "A")
    rig.wait(0.1)
    rig.beats.clear()
    rig.wait(50 * HEARTBEAT_S)
    assert len(rig.beats) == 50
    assert {beat.incarnation for beat in rig.beats} == {Rig.incarnation}


def test_its_own_pause_is_recorded_and_not_held_against_a_peer():
    rig = standby_of_c()
    rig.now += 0.5
    assert rig.look() == [("paused", {"duration_ms": pytest.approx(480)})]


# Links


def test_a_dead_port_takes_its_link_down_until_it_is_live_again():
    rig = master_of_c()
    assert rig.tell("ports_changed", "C", {1: False, 2: True}) == []
    assert rig.tell("ports_changed", "C", {2: False}) == [
        ("links", {"down": [1]}),
        ("reroute", {1}),
    ]
    assert rig.tell("ports_changed", "C", {2: False}) == []
    rig.wait(1.1 * HEARTBEAT_S)
    assert rig.beats[-1].links_down == [1]
    assert rig.tell("ports_changed", "C", {2: True}) == [
        ("links", {"down": []}),
        ("reroute", set()),
    ]


def links_events(found):
    return [(each[0], each[2]["down"]) for each in found if each[1] == "links"]


def test_a_peers_report_of_a_link_is_used_but_not_passed_on_and_expires():
    rig = master_of_c()
    assert rig.hear(links_down=[1]) == [("links", {"down": [1]}), ("reroute", {1})]
    assert links_events(rig.wait(3)) == [(pytest.approx(REPORT_LASTS_S, abs=HEARTBEAT_S), [])]
    assert {link for beat in rig.beats for link in beat.links_down} == set()


def test_the_ports_of_a_switch_that_has_gone_count_no_more():
    rig = master_of_c()
    rig.tell("ports_changed", "C", {2: False})
    rig.tell("disconnected", "C")
    assert rig.look() == [("links", {"down": []}), ("reroute", set())]


def test_the_ports_of_a_switch_that_does_not_answer_count_no_more():
    rig = Rig("A")
    rig.tell("connected", "C")
    rig.tell("ports_changed", "C", {2: False})
    assert links_events(rig.wait(2)) == [(pytest.approx(UNANSWERED_S, abs=HEARTBEAT_S), [])]


# The timetable

HANDOVER = [TimetableEntry(0.01, [], {"C": ["B", "A"]})]


def test_the_timetable_waits_for_the_clock_to_start():
    rig = standby_of_c(timetable=HANDOVER)
    assert (rig.tell("follow_timetable"), rig.returned) == ([], math.inf)


def test_a_planned_change_of_master_is_claimed_on_time():
    rig = standby_of_c(timetable=HANDOVER, clock_started_at=100.0)
    assert (rig.tell("follow_timetable"), rig.returned) == ([], 100.01)
    rig.now = rig.returned
    assert (rig.tell("follow_timetable"), rig.returned) == ([claim(2, 1)], math.inf)


def test_the_old_master_does_not_claim_back_after_a_planned_change():
    rig = master_of_c(timetable=HANDOVER, clock_started_at=99.0)
    rig.tell("follow_timetable")
    assert [each[0] for each in rig.tell("demoted", "C", generation_for(2, 1))] == [
        "demoted",
        "release",
    ]


def test_a_switch_that_connects_after_a_planned_change_gets_the_new_ranking():
    rig = Rig("B", timetable=HANDOVER, clock_started_at=0.0)
    assert rig.tell("follow_timetable") == []
    assert rig.tell("connected", "C")[0] == claim(1, 1)


def test_a_link_that_the_orbits_switch_off_changes_routes_but_has_not_failed():
    rig = master_of_c(timetable=[TimetableEntry(0, [(1, None)])], clock_started_at=100.0)
    assert rig.tell("follow_timetable") == [("reroute", set())]
    assert rig.tell("ports_changed", "C", {2: False}) == []


# Events


def test_rest_and_the_log_get_each_event_with_names(caplog):
    rig = master_of_c()
    with caplog.at_level(logging.INFO):
        rig.tell("ports_changed", "C", {2: False})
    assert caplog.messages == ["100.000000 links down=s2-s3"]
    connected, _, links = rig.log.journal.since(0)["records"]
    assert connected["switch_name"] == "s3 (C-town, id C)"
    assert links == {"event": "links", "at": 100.0, "down": [1], "down_name": "s2-s3"}


@pytest.mark.parametrize("fault", [World.crash, World.freeze])
@pytest.mark.parametrize("seed", range(3))
def test_on_a_whole_network_the_events_tell_just_what_the_switches_did(seed, fault):
    world = World(seed)
    failed = world.masters["0"]
    fault(world, failed)
    world.run(0.5)
    assert world.changes
    for site in world.controllers.keys() - {failed}:
        taken = [("master", switch) for switch, heir, _ in world.changes if heir == site]
        assert sorted(world.controllers[site].events) == sorted([*taken, ("suspected", failed)])


# Steps for the replay


def test_a_claim_is_traced_once_with_the_time_that_it_left():
    rig = Rig("A")
    rig.tell("connected", "C")
    assert rig.steps == []
    rig.now += 0.001
    rig.look()
    assert rig.steps == [("claimed", 100.0, {"switch": "C"})]
    rig.look()
    assert rig.steps == []


def test_a_refused_claim_is_traced_with_both_its_times_and_is_not_logged():
    rig = Rig("A")
    rig.tell("connected", "C")
    rig.now = 100.004
    rig.tell("role_refused", "C")
    assert rig.steps == [("refused", 100.004, {"switch": "C", "asked_at": 100.0})]
    assert [each["event"] for each in rig.log.journal.since(0)["records"]] == ["connected"]


def test_a_refused_request_to_be_a_slave_is_no_refused_claim():
    rig = Rig("B")
    rig.tell("connected", "C")
    rig.tell("role_replied", "C", Role.EQUAL, FIRST)
    rig.tell("role_refused", "C")
    assert rig.steps == []


@pytest.mark.parametrize(("age_s", "came_at"), [(0.005, 100.005), (0.025, 99.985), (3600, 99.98)])
def test_a_heartbeat_is_traced_when_it_came_and_never_before_it_was_sent(age_s, came_at):
    """An age of an hour means that the wall clock was set."""
    rig = standby_of_c()
    rig.now = 100.01
    rig.hear(age_s=age_s)
    rig.hear()  # An urgent one comes several times.
    rig.tell("peer_died", "A")
    rig.look()
    details = {"peer": "A", "asked_at": pytest.approx(99.98)}
    beats = [each for each in rig.steps if each[0] == "heartbeat"]
    assert beats[1:] == [("heartbeat", pytest.approx(came_at), details)]


def test_heartbeats_and_renewals_at_peace_are_not_traced():
    world = World(0)
    world.run(2.5)
    assert [each.notes for each in world.controllers.values()] == [[], [], []]


@pytest.mark.parametrize("fault", [World.crash, World.freeze])
@pytest.mark.parametrize("seed", range(3))
def test_on_a_whole_network_each_step_is_traced_at_its_true_time(seed, fault):
    world = World(seed)
    failed, failed_at = world.masters["0"], world.now
    fault(world, failed)
    world.run(0.5)
    for site in world.controllers.keys() - {failed}:
        notes, apart_s = world.controllers[site].notes, world.delay_s(failed, site)
        closed = [at for event, at, _ in notes if event == "closed"]
        assert closed == pytest.approx([failed_at + apart_s] * (fault is World.crash))

        beats = [(more["asked_at"], at) for event, at, more in notes if event == "heartbeat"]
        assert [came - sent for sent, came in beats] == pytest.approx([apart_s] * 3)
        assert failed_at - HEARTBEAT_S < beats[-1][0] <= failed_at

        claims = [(more["switch"], at) for event, at, more in notes if event == "claimed"]
        arrived = {(switch, round(at + world.delay_s(site, switch), 9)) for switch, at in claims}
        assert arrived == {(s, round(at, 9)) for s, heir, at in world.changes if heir == site}
