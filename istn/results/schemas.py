"""The JSON Schemas in docs/schemas. `python -m istn.results.schemas docs/schemas` renews them."""

from __future__ import annotations

import json
import sys
from pathlib import Path

import msgspec

from istn.results.types import TYPES
from placement.stored import FORMAT, StoredPlacement


def schema_files() -> dict[str, str]:
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return {
        f"{format_}.json": json.dumps(dialect | msgspec.json.schema(type_), indent=1) + "\n"
        for format_, type_ in {**TYPES, FORMAT: StoredPlacement}.items()
    }


if __name__ == "__main__":
    for name, text in schema_files().items():
        Path(sys.argv[1], name).write_text(text)
