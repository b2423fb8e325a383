"""The sentences about a watch, on watches written by hand."""

from emulation.results.motion import OutOfContact, Sample, Watched
from istn.results import motion as words
from istn.results.sentences import details
from tests.results import made

NAMES = {site: site for site in ("Porto", "Angra", *(f"sat-0-{n}" for n in range(9)))}


def watch(start_s=0, end_s=600, **found):
    how = {"speed": 10, "handover": "break-before-make", "assignment": "fixed", "at_s": 1}
    return Watched(start_s=start_s, end_s=end_s, **how, **found)


def handover(t_s, lost):
    ends = {"gateway": "Porto", "t_s": t_s, "from": "sat-0-0", "to": "sat-0-1"}
    return ends | {"outage_ms": 0.0, "lost": lost, "sent": 900, "switches": [], "streams": []}


def said(motion):
    return "\n".join(words.lines(motion, NAMES))


def test_the_time_between_two_watches_is_not_called_watched():
    first = watch(0, 50, busy=["stalled"], delays_late_p99_ms=30)
    both = words.joined(first, watch(200, 250, busy=["stalled"], delays_late_p99_ms=1))
    assert "t = 0 to 250 s of orbit (150 s of it not watched)" in words.title(both)
    assert (both.busy, both.delays_late_p99_ms) == (["stalled"], 30)
    assert "(160 s of it not watched)" in words.title(words.joined(both, watch(260, 270)))
    assert "not watched" not in words.title(words.joined(watch(0, 50), watch(0, 100)))


def test_handovers_that_may_count_each_others_losses_say_so():
    close = watch(handovers=[handover(524, 992), handover(539, 781)])
    assert "may be counted twice: the handovers at t = 524 and 539 s" in said(close)
    for later in (handover(539, 0), handover(599, 781)):
        assert "twice" not in said(watch(handovers=[handover(524, 992), later]))


def test_a_handover_at_which_no_switch_was_measured_shows_no_outage_of_zero():
    unseen = handover(524, None) | {"measured": False, "outage_ms": None}
    assert words.handover_cells(unseen, NAMES)[4] == "–"
    assert words.handover_line(unseen, NAMES).endswith("No switch was measured.")


def test_an_island_out_of_contact_is_named_before_the_satellites():
    sites = [*(f"sat-0-{n}" for n in range(9)), "Angra"]
    gaps = [OutOfContact(switch=s, from_s=0, until_s=None, regained_ms=None) for s in sites]
    assert "no failure: Angra; sat-0-0; sat-0-1 and 7 more" in said(watch(out_of_contact=gaps))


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
