from emulation.measure.following import Follower, Seen
from emulation.results.happenings import Happening
from emulation.trace.records import Batch, Request


def echo(at, rtt_s, *, as_master=True):
    return Request("A", "B", "echo", at - rtt_s, 0.01, at, as_master)


def test_round_trips_wait_and_the_slowest_to_a_master_is_kept():
    follower = Follower()
    assert follower.add(Batch(0.05, requests=[echo(0.02, 0.008), echo(0.04, 0.03)]), []) is None
    later = [echo(0.21, 0.009), echo(0.22, 0.1, as_master=False)]
    assert follower.add(Batch(0.25, requests=later), []) == Seen(0.25, [], {"B": (0.04, 30)})
    assert follower.add(Batch(0.5), []) == Seen(0.5, [], {})


def test_a_happening_does_not_wait():
    news = [Happening(at_s=0.01, kind="crashed", sites=("A",))]
    assert Follower().add(Batch(0.05), news) == Seen(0.05, news, {})
