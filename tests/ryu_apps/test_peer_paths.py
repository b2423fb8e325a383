"""The standby S judges the master M. Delays are in ms.

M ──10── R ──10── S, with a detour M ──30── Q ──30── S, and X ──1── M
"""

from dataclasses import replace

import pytest

from ryu_apps.config import LinkConfig
from ryu_apps.mastership.peer_paths import PeerPaths
from tests.ryu_apps.world import config_for

LINKS = [("M", "R", 10), ("R", "S", 10), ("M", "Q", 30), ("Q", "S", 30), ("X", "M", 1)]
M_R, R_S, M_Q, Q_S, X_M = range(5)


def paths(has_route=True, **changes):
    links = [LinkConfig(a, 0, b, 0, ms) for a, b, ms in LINKS]
    config = replace(config_for("S", {"X": ["M", "S"]}, links), **changes)
    return PeerPaths(config, lambda peer: has_route)


def test_a_cut_excuses_silence_for_the_healing_the_next_heartbeat_and_the_detour():
    assert paths().rerouting("M", {M_R: 0}, 0.2 + 0.03 + 0.06 - 0.001)
    assert not paths().rerouting("M", {M_R: 0}, 0.2 + 0.03 + 0.06 + 0.001)


@pytest.mark.parametrize("down", [[], [X_M], [Q_S], [M_R, Q_S], [M_R, X_M]])
def test_nothing_is_excused_by_a_cut_elsewhere_or_with_no_detour_or_like_a_loss_of_power(down):
    assert not paths().rerouting("M", dict.fromkeys(down, 0), 0.1)


def test_nothing_is_excused_where_no_new_route_will_come():
    assert not paths(reroutes=False).rerouting("M", {M_R: 0}, 0.1)
    assert not paths(has_route=False).rerouting("M", {M_R: 0}, 0.1)


def test_it_follows_delays_that_change():
    moved = paths()
    moved.redraw({M_R: 100, R_S: 10, M_Q: 35, Q_S: 35})
    assert moved.rerouting("M", {Q_S: 0}, 0.1) and not moved.rerouting("M", {R_S: 0}, 0.1)
    assert not moved.rerouting("M", {X_M: 0}, 0.1)


def test_a_head_start_is_given_only_to_a_defence_that_would_come_late():
    """M may learn of trouble 70 ms after S, and is as far from Q. The timeout spares 40 ms."""
    moved = paths()
    assert moved.head_start_s("X", "M") == moved.head_start_s("Q", "M") == 0
    moved.redraw({M_R: 35, R_S: 35, M_Q: 40, Q_S: 40, X_M: 1})
    assert moved.head_start_s("Q", "M") == pytest.approx(0.07 - 0.04)
