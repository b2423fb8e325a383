"""The news is kept once, and within bounds, whatever its readers do."""

import gc
import random
import sys

import pytest

from emulation.analysis.situation import Situation
from emulation.faults.catalogue import parse_fault
from emulation.measure.following import Seen
from emulation.plan.damage import Damage
from emulation.results.happenings import IN_CONTACT, STATES, Happening
from emulation.results.ping import Way
from emulation.trace import marks
from istn.live import feed as module
from istn.live import words
from istn.live.feed import Feed, Place
from istn.report.player.words import Teller
from tests import ring
from tests.live.standin import AT_REST, PLAN

SITES, LINKS = list(PLAN.sites), [(link.a, link.b) for link in PLAN.links]


def new_feed(**how):
    feed = Feed(PLAN, Teller(PLAN.sites), **how)
    feed.add(Seen(0, AT_REST, {}))
    return feed


def anything(chance, at_s):
    aspect = chance.choice(list(STATES))
    kind = chance.choice(STATES[aspect])
    if aspect in ("link", "orbit"):
        return Happening(at_s=at_s, kind=kind, links=tuple(chance.sample(LINKS, 2)))
    controller = chance.choice("ADE") if kind == "master" else None
    return Happening(at_s=at_s, kind=kind, sites=(chance.choice(SITES),), controller=controller)


def picture(situation):
    """What the map shows. Both kinds of being in contact look the same."""
    subjects = {"contact": SITES, "process": SITES, "link": LINKS, "orbit": LINKS}
    states = (situation.state(aspect, each) for aspect in subjects for each in subjects[aspect])
    return [*map(situation.master, SITES), *(state in IN_CONTACT or state for state in states)]


class Reader:
    """It treats the messages as the page does."""

    def __init__(self, feed, place=None):
        self.feed, self.place, self.starts, self.samples = feed, place, 0, []

    def read(self):
        message, self.place = self.feed.read(self.place)
        if "start" in message:
            self.situation, self.lines, self.starts = Situation(), [], self.starts + 1
        for told in message["happenings"]:
            fields = {name: told[name] for name in ("kind", "sites", "links", "controller")}
            self.situation.add(Happening(at_s=told["at"], **fields))
            self.lines += [told["words"]] if "words" in told else []
        self.samples += message["samples"]
        return message

    def catch_up(self):
        assert any(not self.read()["behind"] for _ in range(100))
        return self


def test_a_network_at_rest_has_masters_and_an_empty_log():
    reader = Reader(new_feed()).catch_up()
    assert {site: reader.situation.master(site) for site in SITES} == ring.MASTERS
    assert reader.lines == [] and reader.read()["happenings"] == []


@pytest.mark.parametrize("seed", range(5))
def test_slow_and_late_readers_see_what_one_that_kept_up_sees(seed, monkeypatch):
    monkeypatch.setattr(module, "_AT_ONCE", 7)
    chance, feed, truth = random.Random(seed), new_feed(most_lines=20), Situation()
    quick, slow = Reader(feed).catch_up(), Reader(feed).catch_up()
    for happening in AT_REST:
        truth.add(happening)
    for second in range(1, 200):
        happenings = [anything(chance, second) for _ in range(chance.randrange(5))]
        feed.add(Seen(second, happenings, {"B": (second, 8.0)}))
        for happening in happenings:
            truth.add(happening)
        assert picture(quick.catch_up().situation) == picture(truth)
        if chance.random() < 0.1:
            slow.read()
    for reader in (slow.catch_up(), Reader(feed).catch_up()):
        assert picture(reader.situation) == picture(truth)
        assert reader.lines[-20:] == quick.lines[-20:] != []
        assert reader.samples[-1] == ("B", 199, 8.0)
    assert quick.starts == 1 < slow.starts
    assert [at for _, at, _ in quick.samples] == list(range(1, 200))


def test_a_round_trip_never_comes_before_the_news_of_its_master(monkeypatch):
    monkeypatch.setattr(module, "_AT_ONCE", 2)
    feed = new_feed()
    moves = [Happening(at_s=1, kind="master", sites=("B",), controller=each) for each in "DAE"]
    feed.add(Seen(2, moves, {"B": (1.5, 26.0)}))
    reader = Reader(feed)
    assert reader.read()["behind"] and not reader.samples
    assert not reader.read()["behind"] and reader.samples == [("B", 1.5, 26.0)]
    assert reader.situation.master("B") == "E"


@pytest.mark.parametrize("place", [Place(99, 0), Place(0, 99), Place(99, 99)])
def test_a_place_that_it_never_gave_starts_afresh(place):
    reader = Reader(new_feed(), place).catch_up()
    assert reader.situation.master("B") == "A"


def test_its_memory_stops_growing(monkeypatch):
    monkeypatch.setattr(module, "_MOST_SAMPLES", 100)
    chance, feed = random.Random(0), new_feed(most_lines=100)

    def blocks_after(seconds):
        for second in seconds:
            feed.add(Seen(second, [anything(chance, second)], {"B": (second, 8.0)}))
            feed.say("ping", f"ping {second}")
        gc.collect()
        return sys.getallocatedblocks()

    full = blocks_after(range(500))
    # To keep each second's news would take over ten blocks.
    assert blocks_after(range(500, 2500)) - full < 2000


def test_a_change_that_is_not_probed_says_that_no_figures_will_come():
    feed, fault = new_feed(), parse_fault(PLAN, "link-down:A,B")
    feed.add(marks.FaultArmed(0.5, 1, fault))
    injected = {"at_s": 1, "kind": "injected", "sites": fault.sites, "fault": fault.kind}
    feed.add(Seen(1, [Happening(**injected, number=number) for number in (1, 2)], {}))
    lines = [each for each in feed.read(None)[0]["happenings"] if each["kind"] == "injected"]
    assert ["details" in line for line in lines] == [False, True]


def test_a_pings_way_names_a_link_that_loses_every_packet():
    way, damage = Way(("G", "F", "D"), "delivered"), parse_fault(PLAN, "link-blackhole:D,F").damage
    assert "F–D loses every packet" in words.of_way(way, PLAN, damage)
    assert words.of_way(way, PLAN, Damage()) == "G → F → D"
