"""No stray change of master, and no slower failover, on seeded random networks."""

import itertools

import pytest

from ryu_apps.mastership.election import Terms
from tests.nonempty import some
from tests.ryu_apps.world import HEARTBEAT_S, World

SEEDS = range(8)


def under_heartbeats(world):
    pairs = list(itertools.combinations(world.controllers, 2))
    return world.rng.choice([k for k in world.links if any(world.crosses(*p, k) for p in pairs)])


def strays(seed, loss):
    """OSPF leaves a blackhole after a second, and stays on a link that is only lossy."""
    world = World(seed)
    link = under_heartbeats(world)
    spared = some(s for s, master in world.masters.items() if not world.crosses(master, s, link))
    world.lose(link, loss)
    world.run(1)
    if loss == 1:
        world.reroute([link])
    world.run(0.6)
    return [change for change in world.changes if change[0] in spared]


@pytest.mark.parametrize("loss", [0.2, 0.4, 0.7, 0.9, 1])
def test_a_lossy_or_dead_link_moves_no_switch_whose_path_avoids_it(loss):
    assert {seed: found for seed in SEEDS if (found := strays(seed, loss))} == {}


def strays_behind_a_queue(seed):
    """A link's delay jumps up and falls back, as its queue fills and drains."""
    world = World(seed)
    link = under_heartbeats(world)
    spared = some(s for s, master in world.masters.items() if not world.crosses(master, s, link))
    for _ in range(4):
        world.graph.edges[link]["weight"] = world.rng.choice([1, 40, 100, 300])
        world.run(0.3)
    return [change for change in world.changes if change[0] in spared]


def test_heartbeats_that_are_held_up_move_no_switch_whose_path_is_clear():
    assert {seed: found for seed in SEEDS if (found := strays_behind_a_queue(seed))} == {}


def test_without_the_defence_the_same_blackholes_do_move_them(monkeypatch):
    monkeypatch.setattr(Terms, "defend", lambda terms, peers: None)
    assert any(strays(seed, 1) for seed in SEEDS)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_cut_that_heals_within_200_ms_moves_nothing(seed):
    world = World(seed)
    world.cut([under_heartbeats(world)], healed_after_s=world.rng.choice([0.05, 0.12, 0.2]))
    world.run(1)
    assert world.changes == []


def lateness_s(world, fault, *arguments):
    """For each orphan, how long after the news could have reached its heir the heir claimed it."""
    site, began = world.masters["0"], world.now
    heirs = {s: ranking[1] for s, ranking in world.rankings.items() if ranking[0] == site}
    floors_s = {s: world.delay_s(site, heir) + world.delay_s(heir, s) for s, heir in heirs.items()}
    fault(site, *arguments)
    world.run(0.8)
    taken_at = {switch: at for switch, master, at in world.changes if master == heirs.get(switch)}
    assert {switch: world.masters[switch] for switch in heirs} == heirs
    return [taken_at[switch] - began - floors_s[switch] for switch in heirs]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_crashed_master_is_replaced_at_the_speed_of_light(seed):
    world = World(seed)
    assert max(lateness_s(world, world.crash)) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_frozen_master_is_replaced_after_the_timeout_and_any_head_start(seed):
    world = World(seed)
    site = world.masters["0"]
    head_start_s = max(
        world.controllers[ranking[1]].coordinator.trackers[switch].orphaned_at({site: 0})
        for switch, ranking in world.rankings.items()
        if ranking[0] == site
    )
    late_s = lateness_s(world, world.freeze)
    assert 3 * HEARTBEAT_S <= min(late_s) <= max(late_s) <= 4 * HEARTBEAT_S + head_start_s


@pytest.mark.parametrize("fault", ["freeze", "crash"])
@pytest.mark.parametrize("seed", SEEDS[:4])
def test_a_master_that_fails_after_defending_is_still_replaced(seed, fault):
    """At once if it crashes, and otherwise when its id lapses."""
    world = World(seed, controllers=2)
    site, link = world.masters["0"], under_heartbeats(world)
    world.lose(link, 1)
    world.run(0.3)
    getattr(world, fault)(site)
    world.lose(link, 0)
    world.run(0.5 if fault == "crash" else 5)
    assert site not in world.masters.values()
