"""What is said of each topic, in the terminal and on the page. One that did not run says nothing.

To add a topic, write a module with `blocks(run)`, and add a line to TOPICS. Put what only the page
has room for in a `Detail`. A topic's `findings` and `tiles` stand at the top of the page.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from istn.report.blocks import Block, Section, Tile, with_detail
from istn.report.topics import (
    apps,
    comparison,
    faults,
    latency,
    load,
    motion,
    periods,
    placement,
    provenance,
    validation,
)
from istn.results.types import Comparison, Run


def _nothing(run: Run) -> tuple[()]:
    return ()


@dataclass(frozen=True)
class Topic:
    title: str
    blocks: Callable[[Run], Iterable[Block]]
    findings: Callable[[Run], Iterable[str]] = _nothing
    tiles: Callable[[Run], Iterable[Tile]] = _nothing


TOPICS = (
    Topic("Errors in apps", apps.blocks),
    Topic("Placement", placement.blocks, tiles=placement.tiles),
    Topic("Faults", faults.blocks, faults.findings, faults.tiles),
    Topic("Load", load.blocks, load.findings, load.tiles),
    Topic("In motion", motion.blocks, motion.findings, motion.tiles),
    Topic("Periods of the run", periods.blocks),
    Topic("Validation", validation.blocks, validation.findings, validation.tiles),
    Topic("Latency", latency.blocks, latency.findings, latency.tiles),
)


def sections(result: Run | Comparison) -> list[Section]:
    """Those of the page."""
    if isinstance(result, Run):
        parts = {topic.title: topic.blocks(result) for topic in TOPICS}
    else:
        parts = {
            "Errors in apps": comparison.for_each_run(result, lambda run, _: apps.blocks(run)),
            "Comparison": comparison.figures(result),
            "Placements": comparison.placements(result),
            "Faults": comparison.for_each_run(result, faults.blocks),
            "In motion": comparison.for_each_run(result, motion.blocks),
            "Periods": comparison.for_each_run(result, lambda run, _: periods.blocks(run)),
        }
    parts["Repeat this run"] = provenance.blocks(result)
    found = (Section(title, with_detail(blocks)) for title, blocks in parts.items())
    return [section for section in found if section.blocks]
