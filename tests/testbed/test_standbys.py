"""Standbys that were ranked for capacity, on real controllers under load."""

from collections import Counter

import pytest

import istn
from tests import ring


@pytest.mark.slow
def test_a_crash_overloads_no_standby_where_the_nearest_would_be(tmp_path):
    """Each site asks 20 times a second. E's nearest standby, D, has four sites of its own."""
    options = {"load_per_s": 140, "controller_rate_per_s": 90, "routing": "static"}
    with istn.deploy(ring.placement(""), out=tmp_path, **options) as testbed:
        report = testbed.inject("controller-crash", "E")
        masters = testbed.masters()
        notes = testbed.result["notes"]
    assert Counter(masters.values()) == {"A": 3, "D": 4}
    assert [(switch.switch, switch.new_master) for switch in report.switches] == [("E", "A")]
    assert report.load
    assert not any(each.dropped for each in report.load)
    assert any("leave room after a crash" in note for note in notes)
