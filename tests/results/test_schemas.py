import json
from pathlib import Path

import jsonschema
import pytest

from scripts.reference import RENEW, schemas

ROOT = Path(__file__).parents[2]
STORED = sorted(
    [*ROOT.glob("tests/report/fixtures/*.json"), *ROOT.glob("tests/release/*/[cpr]*.json")]
)


def test_the_published_schemas_follow_the_types():
    published = {path.name: path.read_text() for path in (ROOT / "docs/schemas").iterdir()}
    assert published == schemas(), f"the schemas are out of date; run {RENEW}"


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_stored_files_fit_their_schema_and_damaged_ones_do_not(path):
    stored = json.loads(path.read_text())
    schema = json.loads((ROOT / f"docs/schemas/{stored['format']}.json").read_text())
    validator = jsonschema.Draft202012Validator(schema)
    validator.validate(stored)
    assert not validator.is_valid(stored | {"version": "one"})
