"""The HTML page: one file that loads nothing else."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence

import jinja2
from markupsafe import Markup

from istn.display.terminal import plain
from istn.report import player
from istn.report.blocks import Block, Figure, Replay, Section
from istn.report.topics import sections
from istn.report.topics.placement import map_figure
from istn.report.verdict import Verdict, comparison_verdict, run_verdict
from istn.results.types import Comparison, Run
from placement.stored import StoredPlacement
from topologies.wording import counted

REPORT_MARK = '<meta name="generator" content="istn report">'
_WIDE_PX, _HALF_PX, _PHONE_PX = 900, 410, 358


def report_page(result: Run | Comparison) -> str:
    if isinstance(result, Run):
        placement, verdict = result.placement, run_verdict(result)
        title, line = placement.topology.name, _line(placement, placement.algorithm)
    else:
        title, line, verdict = "Comparison", "", comparison_verdict(result)
        if runs := result.runs:
            placement = runs[0].result.placement
            title = f"{placement.topology.name}: {counted(len(runs), 'placement')} compared"
            others = [run.result.placement for run in runs]
            line = _line(placement, ", ".join(run.name for run in runs), others)
    return page(title, line, verdict, sections(result))


def map_page(placement: StoredPlacement) -> str:
    """A page with the map alone."""
    parts = [Section("Map", [map_figure(placement)])]
    return page(placement.topology.name, _line(placement, placement.algorithm), None, parts)


def _line(
    placement: StoredPlacement, algorithms: str, others: Sequence[StoredPlacement] = ()
) -> str:
    everyone = placement, *others
    counts = {
        "site": {len(placement.topology.nodes)},
        "link": {len(placement.topology.links)},
        "gateway": {len(each.gateways) for each in everyone},
        "controller": {len(each.controllers) for each in everyone},
    }
    parts = [
        counted(max(found), noun) if len(found) == 1 else f"{min(found)} to {max(found)} {noun}s"
        for noun, found in counts.items()
        if max(found)
    ]
    if stored := placement.constellation:
        parts.append(f"{counted(len(stored.constellation().ids), 'satellite')} of {stored.name}")
    if placement.gateways or placement.controllers:
        parts += [algorithms, f"seed {placement.seed}"]
    return " · ".join(parts)


def _asset(name: str) -> Markup:
    return Markup(player.asset(__package__, f"templates/{name}"))


def _drawn(figure: Figure) -> list[tuple[str, Markup]]:
    """A wide figure is drawn again for phones, where shrinking would make its text too small."""
    widths = {"desk": _WIDE_PX, "phone": _PHONE_PX} if figure.wide else {"any": _HALF_PX}
    return [(screen, Markup(figure.svg(width))) for screen, width in widths.items()]


def _as_text(value: object) -> object:
    return value if isinstance(value, Markup) else plain(value)


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True,
        finalize=_as_text,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    shared = {
        "drawn": _drawn,
        "report_mark": Markup(REPORT_MARK),
    }
    return environment.from_string(str(_asset("page.html")), shared)


def page(title: str, line: str, verdict: Verdict | None, parts: Sequence[Section]) -> str:
    script, style = _asset("page.js"), _asset("page.css")
    if scenes := list(dict.fromkeys(_scenes(parts))):
        script += Markup(player.script()) + _asset("replays.js")
        style += Markup(player.style())
    return _template().render(
        title=title,
        line=line,
        verdict=verdict,
        sections=parts,
        scenes=scenes,
        script=script,
        style=style,
        policy=Markup(player.policy_for(script)),
    )


def _scenes(blocks: Sequence[Block]) -> Iterator[str]:
    for block in blocks:
        if isinstance(block, Replay):
            yield block.scene
        elif isinstance(block, Section):
            yield from _scenes(block.blocks)
