"""The sentences about a watch, on watches written by hand."""

from emulation.results.motion import OutOfContact, Sample
from emulation.results.periods import Period
from istn.report.blocks import Points
from istn.report.topics.faults.story import details
from istn.report.topics.motion import account, blocks
from istn.results.findings import _joined
from istn.words import handover_line, handover_outage
from tests.results import made
from tests.results.made import handover, watch

NAMES = {site: site for site in ("Porto", "Angra", *(f"sat-0-{n}" for n in range(9)))}


def said(motion):
    (points,) = (block for block in account(motion, NAMES) if isinstance(block, Points))
    return "\n".join(points.lines)


def title(motion):
    return next(account(motion, NAMES))


def test_the_time_between_two_watches_is_not_called_watched():
    first = watch(0, 50, busy=["stalled"], delays_late_p99_ms=30)
    later = watch(200, 250, busy=["stalled"], delays_late_p99_ms=1)
    both = _joined([first, later])
    assert "t = 0 to 250 s of orbit (150 s of it not watched)" in title(both)
    assert (both.busy, both.delays_late_p99_ms) == (["stalled"], 30)
    assert "(160 s of it not watched)" in title(_joined([first, later, watch(260, 270)]))
    assert "not watched" not in title(_joined([watch(0, 50), watch(50, 100)]))


def test_handovers_that_may_count_each_others_losses_say_so():
    def told(*handovers, **fields):
        motion = watch(handovers=[each | {"gateway": "B"} for each in handovers])
        _, points, *_ = blocks(made.run(motion=motion, **fields))
        return "\n".join(points.lines)

    close = handover(524, 992), handover(539, 781)
    assert "may be counted twice: the handovers at t = 524 and 539 s" in told(*close)
    assert "twice" not in told(*close, periods=[Period(from_s=0, to_s=60, shown_in="motion")])
    for later in (handover(539, 0), handover(599, 781)):
        assert "twice" not in told(handover(524, 992), later)


def test_a_handover_at_which_no_switch_was_measured_shows_no_outage_of_zero():
    unseen = handover(524, None) | {"measured": False, "outage_ms": None}
    assert handover_outage(unseen) == "not measured"
    assert handover_line(unseen, NAMES).endswith("not measured. Packets lost: not measured.")


def test_an_island_out_of_contact_is_named_before_the_satellites():
    sites = [*(f"sat-0-{n}" for n in range(9)), "Angra"]
    gaps = [OutOfContact(switch=s, from_s=0, until_s=None, regained_ms=None) for s in sites]
    assert "left no path: Angra; sat-0-0; sat-0-1 and 7 more" in said(watch(out_of_contact=gaps))


def test_samples_with_no_prediction_are_counted_and_keep_their_round_trips():
    def sample(rtt_ms, predicted_ms):
        return Sample(
            switch="Angra", controller="Porto", t_s=1, rtt_ms=rtt_ms, predicted_rtt_ms=predicted_ms
        )

    assert "worst 900.0 ms" in said(watch(samples=[sample(900, None)]))
    assert "leaves out 1 sample" in said(watch(samples=[sample(900, None), sample(51, 50)]))
    assert "leaves out" not in said(watch(samples=[sample(51, 50)]))


def test_a_fault_says_what_the_sky_did_meanwhile():
    def told(**fields):
        return " ".join(details(made.fault(**fields), made.run().names))

    assert "also include" not in told()
    assert "also include planned changes" in told(sky_changes=1)
    assert "also include a handover of: B" in told(sky_changes=2, handovers=("B",))
