"""The options as keywords of a Python function."""

from __future__ import annotations

import inspect
from collections.abc import Collection, Iterable
from dataclasses import fields
from typing import Any

from emulation.plan.declaration import declared
from emulation.plan.options import MotionOptions, Options
from istn.usage import guess


def show_options(function: Any) -> None:
    """Let `help` and `inspect.signature` show each option in place of the function's `**`."""
    keywords = {
        each.name: inspect.Parameter(
            each.name, inspect.Parameter.KEYWORD_ONLY, default=each.default, annotation=each.type
        )
        for kind in (Options, MotionOptions)
        for each in fields(kind)
        if each.name in declared(kind)
    }
    # A script measures its loads with `Testbed.load`. It gives only the one that runs in faults.
    del keywords["load_duration_s"]
    keywords["load_per_s"] = keywords["load_per_s"].replace(default=None, annotation="float | None")
    signature = inspect.signature(function)
    *own, _ = signature.parameters.values()
    function.__signature__ = signature.replace(parameters=[*own, *keywords.values()])


def require_keywords(function: str, given: Iterable[str], known: Collection[str]) -> None:
    """Raise the `TypeError` that Python would, had the function spelled its keywords out."""
    for name in given:
        if name not in known:
            advice = guess(name, known) or f"see help(istn.{function})"
            raise TypeError(f"{function}() got an unexpected keyword argument {name!r}; {advice}")
