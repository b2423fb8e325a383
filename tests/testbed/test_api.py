import re

import pytest

import istn
from tests import ring

pytestmark = pytest.mark.side_by_side


def test_the_documented_example_runs(tmp_path, monkeypatch, capsys):
    page = (ring.ROOT / "docs/api.md").read_text()
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(re.findall(r"(?s)```python\n(.*?)```", page)[0], names)
    assert " went to " in (printed := capsys.readouterr().out) and "2 received" in printed
    stored = istn.load_result(names["testbed"].folder)
    assert not stored["partial"] and len(stored["latency"]) == 11 and len(stored["faults"]) == 1
    with pytest.raises(istn.TestbedError, match="has ended"):
        names["testbed"].masters()
