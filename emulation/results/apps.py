"""What went wrong in users' apps."""

from __future__ import annotations

from dataclasses import dataclass

from emulation.results.values import Count


@dataclass(frozen=True, kw_only=True)
class AppError:
    """The exceptions that the apps of one controller did not catch, over all its restarts."""

    controller: str
    count: Count
    last: str
    """The last one's traceback."""
