"""What the model expects of a plan under some damage. Nothing here is a measurement."""

from __future__ import annotations

from emulation.plan.damage import Damage
from emulation.plan.paths import LeastDelay
from emulation.plan.plan import Path, Plan


class Prediction:
    def __init__(self, plan: Plan, damage: Damage | None = None) -> None:
        self.plan = plan
        self.damage = damage or Damage()
        self._cut = self.damage.cut | plan.off
        # Routing goes by a link's configured delay, and does not notice a degraded one.
        self.routes = LeastDelay(plan.sites, (k for k in plan.links if k.number not in self._cut))

    def intact(self, path: Path) -> bool:
        return self.damage.isolated.isdisjoint(path) and self._cut.isdisjoint(
            link.number for link in self.plan.links_on(path)
        )

    def control_path(self, controller: str, site: str) -> Path | None:
        if self.plan.options.routing == "static":
            path = self.plan.pinned.get((controller, site))
        else:
            path = self.routes.path(controller, site)
        return path if path and self.intact(path) else None

    def delay_ms(self, path: Path) -> float:
        links = self.plan.links_on(path)
        return sum(k.delay_ms + self.damage.impairment(k.number).delay_ms for k in links)

    def rtt_ms(self, controller: str, site: str) -> float | None:
        path = self.control_path(controller, site)
        return None if path is None else 2 * self.delay_ms(path)

    def host_delay_ms(self, source: str, target: str) -> float | None:
        """One way, between the hosts of two sites."""
        path = self.routes.path(source, target)
        if path is None or not self.intact(path):
            return None
        return self.delay_ms(path) + sum(map(self.plan.access_delay_ms, (source, target)))

    def reachable_controllers(self, site: str) -> list[str]:
        return [
            controller
            for controller in self.plan.sites[site].ranking
            if controller not in self.damage.silent_controllers
            and self.control_path(controller, site)
        ]

    def masters(self) -> dict[str, str]:
        """The best-ranked live controller that each switch can reach, where there is one."""
        reachable = {site: self.reachable_controllers(site) for site in self.plan.sites}
        return {site: controllers[0] for site, controllers in reachable.items() if controllers}
