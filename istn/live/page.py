"""The live page: one file that loads nothing else, so that one token guards all of it."""

from __future__ import annotations

from typing import NamedTuple

from markupsafe import Markup

from emulation.plan.plan import Plan
from istn.report import player
from istn.report.player.films import as_json
from istn.report.player.scene import orbits, scene
from istn.results.types import Run


class Page(NamedTuple):
    html: bytes
    policy: str


def _asset(name: str) -> str:
    return player.asset(__package__, f"assets/{name}")


def live_page(run: Run, plan: Plan) -> Page:
    setting = {"scene": scene(run), "factor": plan.options.factor}
    if motion := plan.motion:
        tracks = orbits(motion.contacts.constellation, motion.start_s, motion.end_s)
        setting["orbits"] = tracks | {"speed": motion.options.speed}
    script = f'"use strict";\n{player.script()}{_asset("details.js")}{_asset("live.js")}'
    html = Markup(_asset("live.html")).format(
        setting=as_json(setting),
        style=Markup(player.style() + _asset("live.css")),
        script=Markup(script),
    )
    others = "connect-src 'self'; frame-ancestors 'none'; base-uri 'none'; form-action 'none'"
    return Page(html.encode(), f"{player.policy_for(script)}; {others}")
