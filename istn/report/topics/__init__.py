"""What the page says of each topic. A stage that did not run has no section.

To add a topic, write a module with `blocks(run)`, and add a line to TOPICS. Its `findings` and
`tiles` stand in the verdict, at the top of the page. Each yields nothing for a run without it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from istn.report.blocks import Block, Section, Tile
from istn.report.topics import (
    apps,
    comparison,
    faults,
    latency,
    load,
    motion,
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
    Topic("Validation", validation.blocks, validation.findings, validation.tiles),
    Topic("Latency", latency.blocks, latency.findings, latency.tiles),
    Topic("In motion", motion.blocks, motion.findings, motion.tiles),
    Topic("Load", load.blocks, load.findings, load.tiles),
    Topic("Faults", faults.blocks, faults.findings, faults.tiles),
)


def sections(result: Run | Comparison) -> list[Section]:
    if isinstance(result, Run):
        parts = {topic.title: topic.blocks(result) for topic in TOPICS}
    else:
        parts = {
            "Errors in apps": comparison.for_each_run(result, lambda run, _: apps.blocks(run)),
            "Comparison": comparison.figures(result),
            "Placements": comparison.placements(result),
            "In motion": comparison.for_each_run(result, motion.blocks),
            "Faults": comparison.for_each_run(result, faults.blocks),
        }
    parts["Repeat this run"] = provenance.blocks(result)
    found = (Section(title, list(blocks)) for title, blocks in parts.items())
    return [section for section in found if section.blocks]
