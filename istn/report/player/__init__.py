"""The map that plays a run: as it happens on the live page, and afterwards in the report.

Python says what there is (`scene`) and what happened (`words`). The scripts in `assets/` draw it.
"""

from __future__ import annotations

import base64
import hashlib
from importlib import resources

_SCRIPTS = "dom film layout marks names gestures messages map strip log player"


def asset(package: str, name: str) -> str:
    return (resources.files(package) / name).read_text("utf-8")


def script() -> str:
    return "".join(asset(__package__, f"assets/{name}.js") for name in _SCRIPTS.split())


def style() -> str:
    return asset(__package__, "assets/player.css")


def policy_for(script: str) -> str:
    """A Content-Security-Policy under which a page runs this script, and loads nothing."""
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    own = f"style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    return f"default-src 'none'; img-src data:; {own}"
