"""The conformance suite for a wire, on netem."""

import pytest

from tests.ring import GEO_MS
from tests.testbed import wire_bench
from tests.testbed.test_wires import *  # noqa: F403
from tests.testbed.test_wires import arrived
from tests.testbed.wire_bench import TIME_SCALE


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    with wire_bench.opened("netem", tmp_path_factory.mktemp("wires")) as opened:
        yield opened


def test_one_netem_alone_loses_small_frames_as_our_note_says(bench):
    bench.lay(GEO_MS * TIME_SCALE, 0.3, staged=False)
    bench.send(140, size=100)
    assert 64 <= len(arrived(bench.collect(1))) < 100
