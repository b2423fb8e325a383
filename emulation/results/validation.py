"""What one trial of `istn validate` found."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

from msgspec import Meta

from emulation.results.values import SiteId


@dataclass(frozen=True, kw_only=True)
class Trial:
    """One draw of failures: what was lost in the testbed, and what the model says is lost."""

    failed_nodes: list[SiteId]
    failed_links: list[list[SiteId]]
    probed: Annotated[int, Meta(gt=0)]
    lost: list[str]
    """Switches, or paths. A path is named by its switch, or `sat:GATEWAY`."""
    model_lost: list[str]
