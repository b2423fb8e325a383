"""A fault that is ready to inject, and the description of a kind of fault."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from emulation.plan.damage import Damage
from emulation.plan.plan import Plan

Sites = tuple[str, ...]


@dataclass(frozen=True)
class Fault:
    kind: str
    sites: Sites
    settings: dict[str, float]
    damage: Damage

    @property
    def target(self) -> str:
        return ",".join(self.sites)


@dataclass(frozen=True)
class Kind:
    busiest: Callable[[Plan], Sites]
    check: Callable[[Plan, Sequence[str]], Sites]
    """Raises InputError for sites that this kind cannot strike."""
    damage: Callable[..., Damage]
    """Takes the plan, the sites and each setting by name."""
    settings: Mapping[str, float | None] = field(default_factory=dict)
    """The settings it takes, with their defaults. One with None is left out unless it is given."""
    follows_role: bool = False
    """Whether it strikes a controller or a gateway, and so another site in each placement."""
    units: Mapping[str, str] = field(default_factory=dict)
    """Of the settings whose unit differs from kind to kind."""


@dataclass(frozen=True)
class Step:
    """A fault on a timeline. With no duration it lasts to the end."""

    at_s: float
    fault: Fault
    duration_s: float | None = None

    @property
    def until_s(self) -> float:
        return self.at_s + (self.duration_s or math.inf)


@dataclass(frozen=True)
class Timeline:
    name: str
    steps: tuple[Step, ...]
    duration_s: float
