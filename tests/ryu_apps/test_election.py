"""The election and membership together, against a switch that follows OpenFlow 1.3, 6.3.4."""

import itertools
import random
from collections import deque

import pytest

from ryu_apps.mastership.election import (
    NO_GENERATION,
    Request,
    Role,
    RoleTracker,
    Terms,
    generation_for,
)
from ryu_apps.mastership.membership import Membership
from tests.ryu_apps.world import config_for

TICK_S, RENEWAL_S, DROP_AFTER_S = 0.02, 0.5, 4
NAMES = ("a", "b", "c", "d")


class Connection:
    """TCP: in order and late, and held up rather than lost while the path is cut."""

    def __init__(self, controller):
        self.controller, self.role = controller, Role.EQUAL
        self.tracker = controller.membership.new_tracker("switch")
        self.up, self.down = deque(), deque()
        self.silent_s = 0.0


class Controller:
    def __init__(self, name, incarnation):
        config = config_for(name, {"switch": NAMES}, [], RENEWAL_S)
        self.name, self.membership = name, Membership(config, incarnation, lambda peer: True)
        self.detector = self.membership.detector
        self.inbox, self.frozen = [], False


class World:
    """One switch and four controllers. Any pair can be cut apart, whatever the other pairs do."""

    def __init__(self, seed):
        self.rng, self.now = random.Random(seed), 1.0
        self.lives = itertools.count()
        self.controllers = {name: Controller(name, next(self.lives)) for name in NAMES}
        self.connections, self.stored = {}, None
        pairs = map(frozenset, itertools.combinations((*NAMES, "switch"), 2))
        self.delay_s = {pair: self.rng.choice([0, 0.005, 0.03, 0.25]) for pair in pairs}
        self.cut, self.loss, self.jitter_s = set(), 0.0, 0.0
        self.makers, self.masters, self.refused_writes = {}, [], 0

    def arrival(self, a, b):
        return self.now + self.delay_s[frozenset((a, b))] + self.rng.random() * self.jitter_s

    def joined(self, a, b):
        return frozenset((a, b)) not in self.cut

    @property
    def master(self):
        names = [name for name, c in self.connections.items() if c.role is Role.MASTER]
        assert len(names) <= 1
        return names[0] if names else None

    def switch_receives(self, connection, message):
        name = connection.controller.name

        def tell(other, method, *arguments):
            other.down.append((self.arrival(other.controller.name, "switch"), method, arguments))

        if message == "write":
            # A switch takes an EQUAL connection's writes beside its master's.
            assert connection.role is not Role.EQUAL
            self.refused_writes += connection.role is Role.SLAVE
            return
        if message.role is not Role.NOCHANGE:
            if self.stored is not None and message.generation < self.stored:
                return tell(connection, "refused")
            self.stored = message.generation
            if message.role is Role.MASTER:
                assert self.makers.setdefault(message.generation, name) == name
                if self.master != name:
                    self.masters.append(name)
                    if old := self.connections.get(self.master):
                        old.role = Role.SLAVE
                        tell(old, "demoted", self.stored)
            connection.role = message.role
        stored = NO_GENERATION if self.stored is None else self.stored
        tell(connection, "answered", connection.role, stored)

    def tick_controller(self, controller):
        name, now = controller.name, self.now
        for beat in [beat for beat in controller.inbox if beat[0] <= now]:
            controller.inbox.remove(beat)
            controller.membership.heard(*beat[1:], now)
        for other, beat in controller.membership.tick(now).beats.items():
            peer = self.controllers.get(other)
            heard = peer and self.joined(name, other) and not peer.frozen
            if heard and self.rng.random() >= self.loss:
                peer.inbox.append((self.arrival(name, other), name, beat))
        if not (connection := self.connections.get(name)):
            return
        # Writing comes before reading, as it does for a controller that has just thawed.
        if connection.tracker.may_write:
            connection.up.append((self.arrival(name, "switch"), "write"))
        while self.joined(name, "switch") and connection.down and connection.down[0][0] <= now:
            _, method, arguments = connection.down.popleft()
            getattr(connection.tracker, method)(*arguments, *[now] * (method == "answered"))
        if request := connection.tracker.step(now, controller.detector.suspected):
            connection.up.append((self.arrival(name, "switch"), request))

    def run(self, seconds):
        for _ in range(round(seconds / TICK_S)):
            self.now += TICK_S
            for name, controller in self.controllers.items():
                reachable = self.joined(name, "switch")
                if reachable and not controller.frozen and name not in self.connections:
                    self.connections[name] = Connection(controller)
                if not controller.frozen:
                    self.tick_controller(controller)
                if connection := self.connections.get(name):
                    while reachable and connection.up and connection.up[0][0] <= self.now:
                        connection.silent_s = 0.0
                        self.switch_receives(connection, connection.up.popleft()[1])
                    connection.silent_s += TICK_S
                    if connection.silent_s > DROP_AFTER_S:
                        del self.connections[name]

    def crash(self, name):
        self.connections.pop(name, None)
        if self.controllers.pop(name, None):
            for peer in self.controllers.values():
                if self.joined(name, peer.name):
                    peer.membership.closed(name, self.now)

    def restore(self, name):
        self.controllers.setdefault(name, Controller(name, next(self.lives))).frozen = False

    def strike(self):
        name, pair = self.rng.choice(NAMES), self.rng.choice(list(self.delay_s))
        what = self.rng.choice(["crash", "freeze", "restore", "restore", "cut", "cut", "reboot"])
        if what == "crash":
            self.crash(name)
        elif what == "freeze" and name in self.controllers:
            self.controllers[name].frozen = True
        elif what == "restore":
            self.restore(name)
        elif what == "cut":
            self.cut ^= {pair}
        elif what == "reboot":
            self.connections, self.stored, self.makers = {}, None, {}

    def rests_with(self, master):
        self.loss = self.jitter_s = 0.0
        self.run(10)
        changes = len(self.masters)
        self.run(3)
        assert (self.master, len(self.masters)) == (master, changes)
        assert self.connections or master is None
        for name, connection in self.connections.items():
            assert connection.tracker.may_write == (name == master)
            assert connection.role is not Role.EQUAL


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.slow
def test_one_master_under_random_delay_loss_and_partitions(seed):
    world = World(seed)
    world.loss, world.jitter_s = world.rng.choice([0, 0.1, 0.5]), world.rng.choice([0, 0.15])
    for _ in range(25):
        world.strike()
        world.run(world.rng.choice([0.02, 0.1, 0.3, 1.5]))
    able = [
        name
        for name in NAMES
        if name in world.controllers
        and not world.controllers[name].frozen
        and world.joined(name, "switch")
    ]
    world.rests_with(able[0] if able else None)
    world.cut.clear()
    for name in NAMES:
        world.restore(name)
    world.rests_with("a")


def test_a_thawed_master_has_its_stale_write_refused_and_then_claims_anew():
    world = World(0)
    world.run(3)
    world.controllers["a"].frozen = True
    world.run(1.5)
    assert world.master == "b"
    refused = world.refused_writes
    world.restore("a")
    world.rests_with("a")
    assert world.refused_writes > refused
    assert world.masters[-3:] == ["a", "b", "a"]


def test_peers_that_cannot_hear_each_other_do_not_duel():
    world = World(1)
    world.delay_s = dict.fromkeys(world.delay_s, 0.005)
    world.run(3)
    before = len(world.masters)
    world.cut.add(frozenset("ab"))
    world.rests_with("a")
    assert world.masters[before:] == []


def test_a_live_master_that_cannot_reach_its_switch_is_replaced():
    world = World(2)
    world.run(3)
    world.cut.add(frozenset(("a", "switch")))
    world.rests_with("b")
    assert "a" not in world.controllers["b"].detector.suspected


def test_a_standby_gives_up_equal_without_disturbing_the_stored_id():
    tracker, stored = RoleTracker("b", NAMES, Terms(), RENEWAL_S), generation_for(7, 0) + 3
    assert tracker.step(0, {}) == Request(Role.NOCHANGE)
    tracker.answered(Role.EQUAL, stored, 0)
    assert not tracker.may_write
    assert tracker.step(0, {}) == Request(Role.SLAVE, stored)


@pytest.mark.parametrize("seed", range(4))
def test_a_new_order_hands_the_switch_over_once(seed):
    world, order = World(seed), list(NAMES)
    world.rests_with("a")
    for leader in world.rng.choices(NAMES, k=3):
        before, old = len(world.masters), order[0]
        order = [leader, *(name for name in order if name != leader)]
        for name in order[1:]:
            world.connections[name].tracker.prefer(order)
        world.run(0.1)
        world.connections[leader].tracker.prefer(order)
        world.rests_with(leader)
        assert world.masters[before:] == [leader] * (leader != old)
    world.crash(order[0])
    world.rests_with(order[1])
