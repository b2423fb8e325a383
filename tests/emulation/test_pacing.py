import itertools
import random
from collections import Counter

import pytest

import istn
from emulation.faults.catalogue import parse_fault
from emulation.measure.exposure import Route
from emulation.measure.pacing import Pacing, State
from emulation.plan.options import Options
from emulation.plan.planner import make_plan
from emulation.plan.prediction import Prediction
from tests import ring


def states(plan, fault):
    return [State(Prediction(plan, damage)) for damage in (None, parse_fault(plan, fault).damage)]


def test_short_paths_are_probed_at_full_speed_and_every_switch_slowly(plan):
    routes = [Route("A", "B"), Route("A", None)]
    pace = Pacing(plan, states(plan, "link-down:A,B")).pace("B", "BG", routes)
    assert [pace.echoes_s[switch] for switch in "BGC"] == [0.01, 8 / 400, 0.25]
    assert (pace.jittered, pace.streams_s) == ({"G"}, [0.005, 0.005])
    assert pace.echoes_s.keys() == plan.sites.keys()


def test_a_long_detour_slows_the_probes_that_will_take_it(tmp_path):
    file = tmp_path / "circle.csv"
    links = (f"n{n},n{(n + 1) % 41},1\n" for n in range(41))
    file.write_text("source,target,delay_ms\n" + "".join(links))
    plan = make_plan(ring.placement(["n20"], ["n0"], istn.load_network(file)), Options())
    quick = {f"n{n}" for n in range(1, 21)}
    pace = Pacing(plan, states(plan, "link-down:n0,n1")).pace(quick, (), [Route("n0", "n1")])
    assert pace.streams_s == [pytest.approx(0.02)]
    # The other way round, n1 to n20 are 40 to 21 hops from their master: 610 in all.
    assert pace.echoes_s["n1"] == pytest.approx(610 / 2000)


@pytest.mark.parametrize(("streams", "interval_s"), [(6, 0.005), (24, 0.02), (200, 0.05)])
def test_the_streams_of_faults_that_come_close_together_share_the_processors(
    plan, streams, interval_s
):
    pace = Pacing(plan, states(plan, "link-down:A,B")).pace((), (), [Route("A", "B")] * streams)
    assert pace.streams_s == pytest.approx([interval_s] * streams)


@pytest.mark.parametrize("seed", range(20))
def test_probes_take_at_most_5_percent_of_any_link_before_a_fault_or_after(seed):
    chance = random.Random(seed)
    mbps = chance.choice([0.05, 0.5, 2, 10])
    plan = make_plan(ring.placement(), Options(bandwidth_mbps=mbps, control_plane="in-band"))
    fault = chance.choice(
        ["controller-crash:D", "link-down:A,B", "link-degrade:D,F:bandwidth=0.02"]
    )
    quick, sampled = (chance.sample(list(plan.sites), chance.randint(0, 8)) for _ in range(2))
    routes = [Route(chance.choice("ABF"), chance.choice(["G", "sat", None])) for _ in range(4)]
    both = states(plan, fault)
    pace = Pacing(plan, both).pace(quick, sampled, routes)
    for state in both:
        frames = [(state.paths[s], 74 + 66, gap_s, True) for s, gap_s in pace.echoes_s.items()]
        for (source, target, _), gap_s in zip(routes, pace.streams_s, strict=True):
            if target:
                frames.append((state.model.routes.path(source, target), 58, gap_s, False))
            else:
                frames.append((state.paths[source], 166 + 66, gap_s, True))
        bits_per_s = Counter()
        for path, size, gap_s, answered in frames:
            for a, b in itertools.pairwise(path):
                bits_per_s.update(dict.fromkeys([(a, b), (b, a)][: 1 + answered], 8 * size / gap_s))
        for hop, taken in bits_per_s.items():
            thin = state is both[1] and "degrade" in fault and set(hop) == {"D", "F"}
            assert taken <= 0.05 * (0.02 if thin else mbps) * 1e6 * (1 + 1e-9), hop


def test_echoes_out_of_band_are_not_slowed_by_a_thin_data_link():
    plan = make_plan(ring.placement(), Options(bandwidth_mbps=0.5))
    pace = Pacing(plan, states(plan, "link-down:A,B")).pace("B", (), [Route("A", "B")])
    assert pace.echoes_s["B"] == 0.01
    assert pace.streams_s == [pytest.approx(60 * 8 / (0.05 * 500_000))]
