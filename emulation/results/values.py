"""The kinds of value in a result, with the limits that are checked when a stored one is opened."""

from __future__ import annotations

from typing import Annotated

from msgspec import Meta

_LARGEST = 10**12

Number = Annotated[float, Meta(ge=-_LARGEST, le=_LARGEST)]
"""Unlike a plain float, it is never NaN or infinite."""
Amount = Annotated[float, Meta(ge=0, le=_LARGEST)]
Share = Annotated[float, Meta(ge=0, le=1)]
Count = Annotated[int, Meta(ge=0, le=_LARGEST)]
SiteId = Annotated[str, Meta(description="The id of a site", extra={"site": True})]
SiteIds = Annotated[tuple[SiteId, ...], Meta(min_length=1)]
