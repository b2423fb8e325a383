"""Where the floods of a user's app may go."""

from __future__ import annotations

from emulation.network.emulation import Emulation
from emulation.plan.prediction import Prediction


def confine_floods(net: Emulation, site: str) -> None:
    """An app that floods would start a storm on a network with loops; keep it to one tree."""
    root, routes = net.plan.controllers[0], Prediction(net.plan).routes

    def hangs_from(child: str, parent: str) -> bool:
        return (routes.path(root, child) or ())[-2:-1] == (parent,)

    net.switches[site].wait_ready()
    for neighbour, link in net.plan.links_at[site].items():
        if not (hangs_from(site, neighbour) or hangs_from(neighbour, site)):
            net.switches[site].stop_flooding(link.port(site))
