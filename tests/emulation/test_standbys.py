"""Standbys with room for a crashed controller's switches, against enumeration."""

import itertools
import random
from collections import Counter

import pytest

import istn
from emulation.plan.damage import Damage
from emulation.plan.options import Options
from emulation.plan.planner import make_plan
from emulation.plan.prediction import Prediction
from emulation.plan.standbys import Limit, heirs
from tests import ring


def random_case(seed):
    rng = random.Random(seed)
    controllers, switches = "WXYZ"[: rng.randint(2, 4)], "abcdefghi"
    costs = {pair: rng.uniform(1, 30) for pair in itertools.product(controllers, switches)}
    rankings = {s: tuple(sorted(controllers, key=lambda c: costs[c, s])) for s in switches}
    asks = {s: rng.randint(0, 9) for s in switches}
    share = rng.uniform(0.95, 1.4) / (len(controllers) - 1)
    limits = [Limit(asks, share * sum(asks.values())), Limit(dict.fromkeys(switches, 1), 9 * share)]
    return rankings, limits[: rng.randint(1, 2)], costs


def fits(rankings, limits, moved):
    """A controller that was over a limit before may stay so, but takes nothing more."""
    masters = {switch: ranking[0] for switch, ranking in rankings.items()} | moved
    return all(
        sum(asks[other] for other in masters if masters[other] == heir) <= most
        for asks, most in limits
        for switch, heir in moved.items()
        if asks[switch]
    )


def test_the_heirs_are_the_cheapest_that_fit_and_none_only_if_none_do():
    outcomes = Counter()
    for seed in range(80):
        rankings, limits, costs = random_case(seed)
        orphans = [switch for switch, ranking in rankings.items() if ranking[0] == "W"]
        every = itertools.product(*(rankings[switch][1:] for switch in orphans))
        choices = (dict(zip(orphans, each, strict=True)) for each in every)
        best = min(
            (choice for choice in choices if fits(rankings, limits, choice)),
            key=lambda choice: sum(costs[c, s] for s, c in choice.items()),
            default=None,
        )
        assert heirs(rankings, "W", limits, lambda c, s, costs=costs: costs[c, s]) == best, seed
        nearest = {switch: rankings[switch][1] for switch in orphans}
        outcomes["none" if best is None else "nearest" if best == nearest else "other"] += 1
    assert min(outcomes[each] for each in ("none", "nearest", "other")) >= 8


def loaded(rate, **options):
    """Each of the ring's seven sites asks 100 times a second. A has two, D four and E one."""
    return make_plan(
        ring.placement(), Options(load_per_s=(700,), controller_rate_per_s=rate, **options)
    )


def after_crash(plan, controller):
    masters = Prediction(plan, Damage(crashed=frozenset(controller))).masters()
    return Counter(master for switch, master in masters.items() if switch != "sat")


def test_with_room_to_spare_nothing_changes():
    plan, usual = loaded(1000), make_plan(ring.placement(), Options())
    assert (plan.sites, plan.notes) == (usual.sites, ())


@pytest.mark.parametrize("standbys", [None, 1])
def test_no_crash_overloads_a_controller_where_that_can_be_had(standbys):
    usual, plan = make_plan(ring.placement(), Options()), loaded(450, standbys=standbys)
    assert max(after_crash(usual, "E").values()) == 5
    assert [max(after_crash(plan, c).values()) for c in "ADE"] == [4, 4, 4]
    assert {id_: site.master for id_, site in plan.sites.items()} == ring.MASTERS
    [note] = plan.notes
    assert "leave room after a crash under --controller-rate 450" in note


def test_the_run_says_which_crashes_no_ranking_survives():
    note = loaded(340).notes[0]
    assert note.startswith("If the controller at A or D or E crashes, another will be overloaded")
    # A rate of 400 is no capacity for a load of 400: its queue grows without end.
    assert "will be overloaded" in loaded(400).notes[0]


def test_a_limit_on_switches_holds_after_a_crash_only_under_load():
    problem = istn.build_problem(
        istn.load_network(ring.FILE), 2, 3, objective="avg-latency", capacity=4
    )
    placement = istn.score(problem, gateways=["B", "F"], controllers=list("ADE"))
    assert max(after_crash(make_plan(placement, Options()), "E").values()) == 5
    plan = make_plan(placement, Options(load_per_s=(7,), controller_rate_per_s=1000))
    assert [max(after_crash(plan, c).values()) for c in "ADE"] == [4, 4, 4]
