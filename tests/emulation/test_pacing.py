import pytest

import istn
from emulation.analysis.streams import Route
from emulation.faults.catalogue import parse_fault
from emulation.measure.pacing import Pacing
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
