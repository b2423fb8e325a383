"""tests/stock_kernel shows that these hosts also stay outside the kernel's limit on neighbours."""

import pytest

from tests.testbed import host_bench

pytestmark = pytest.mark.side_by_side


def test_arp_fills_in_the_entries_that_many_hosts_are_given(tmp_path):
    assert host_bench.resolved_pairs(17, tmp_path) == 17 * 16
