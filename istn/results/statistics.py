"""The shared figures and sentences for istn.report, which reads a result as plain dicts."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import msgspec

from emulation.results import Latency
from istn.results import figures, sentences
from istn.results.averages import median as median
from topologies.network import Node, display_names

Result = Mapping[str, Any]


def site_names(result: Result) -> dict[str, str]:
    return display_names(msgspec.convert(result["placement"]["topology"]["nodes"], list[Node]))


def fault_title(fault: Result, names: sentences.Names) -> str:
    return sentences.fault_title(fault["kind"], fault["sites"], names)


def error_ms(row: Result) -> float | None:
    return figures.error_ms(msgspec.convert(row, Latency))
