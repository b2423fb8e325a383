import pytest

from emulation.faults.catalogue import parse_fault
from emulation.faults.fault import Step, Timeline
from emulation.measure.cues import cues


@pytest.mark.parametrize(
    ("steps", "closed_s"),
    [
        ([(0, 7), (0.2, 0.2)], [7, 0.4]),
        ([(0, None), (1, None), (2, None)], [1, 2, 10]),
        ([(0, None), (0, None), (3, 1)], [10, 10, 4]),
        ([(0, 6), (1, 1), (3, 2), (4, 4)], [3, 2, 4, 8]),
        ([(0, 1), (5, 1)], [1, 6]),
    ],
)
def test_a_fault_is_probed_until_it_can_never_again_be_the_newest(plan, steps, closed_s):
    fault = parse_fault(plan, "link-down:A,B")
    timeline = Timeline("test", tuple(Step(at_s, fault, lasts_s) for at_s, lasts_s in steps), 10)
    found = cues(timeline, lead_s=1)
    closed = {place: at_s for at_s, cue in found for place in cue["close"]}
    assert closed == dict(enumerate(closed_s))
    assert (found[0][0], found[-1][0]) == (-1, 10)
