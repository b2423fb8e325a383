"""The conformance suite for a wire, on netem."""

import pytest

from tests.ring import GEO_MS
from tests.testbed import wire_bench
from tests.testbed.test_wires import *  # noqa: F403
from tests.testbed.test_wires import arrived


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    with wire_bench.opened("netem", tmp_path_factory.mktemp("wires")) as opened:
        yield opened


def test_one_netem_alone_loses_small_frames_as_our_note_says(bench):
    bench.lay(GEO_MS, 1, staged=False)
    bench.send(500, size=100, gap_s=0.05, burst=50)
    assert 64 <= len(arrived(bench.collect(1))) < 450
