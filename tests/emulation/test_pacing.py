import pytest

import istn
from emulation.analysis.streams import Route
from emulation.faults.catalogue import parse_fault
from emulation.faults.fault import Step, Timeline
from emulation.measure.pacing import Pacing, shares
from emulation.plan.options import Options
from emulation.plan.planner import make_plan
from emulation.plan.prediction import Prediction
from tests import ring


def under(plan, fault):
    return Pacing(plan, Prediction(plan), Prediction(plan, parse_fault(plan, fault).damage))


def test_short_paths_are_probed_at_full_speed(plan):
    pacing = under(plan, "link-down:A,B")
    intervals_s = pacing.echo_intervals_s({"B"})
    assert (intervals_s["B"], intervals_s["C"]) == (0.01, 0.25)
    assert pacing.stream_interval_s(Route("A", "B")) == 0.005
    assert pacing.stream_interval_s(Route("A", None)) == 0.005


def test_a_long_detour_slows_the_probes_that_will_take_it(tmp_path):
    file = tmp_path / "circle.csv"
    links = (f"n{n},n{(n + 1) % 41},1\n" for n in range(41))
    file.write_text("source,target,delay_ms\n" + "".join(links))
    plan = make_plan(ring.placement(["n20"], ["n0"], istn.load_network(file)), Options())
    pacing = under(plan, "link-down:n0,n1")
    assert pacing.stream_interval_s(Route("n0", "n1")) == pytest.approx(0.02)
    # The other way round, n1 to n20 are 40 to 21 hops from their master: 610 in all.
    intervals_s = pacing.echo_intervals_s({f"n{n}" for n in range(1, 21)})
    assert intervals_s["n1"] == pytest.approx(610 / 2000)


@pytest.mark.parametrize(
    ("moments", "expected"),
    [
        (range(10), [1] * 10),
        ([0, 0, 0], [1] * 3),
        ([n / 20 for n in range(12)] + [9], [0.25] * 12 + [1]),
        ([0] * 100, [0.1] * 100),
    ],
)
def test_faults_that_come_close_together_share_the_probes(plan, moments, expected):
    fault = parse_fault(plan, "link-down:A,B")
    steps = tuple(Step(at_s, fault, 0.8) for at_s in moments)
    assert shares(Timeline("test", steps, 10), lead_s=1) == expected


def test_a_share_slows_the_quick_probes_only(plan):
    pacing = Pacing(plan, Prediction(plan), Prediction(plan), share=0.25)
    intervals_s = pacing.echo_intervals_s({"B"})
    assert (intervals_s["B"], intervals_s["C"]) == (0.04, 0.25)
    assert pacing.stream_interval_s(Route("A", "B")) == 0.02
