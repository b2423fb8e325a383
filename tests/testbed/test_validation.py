"""A dead daemon must not pass for a result."""

import pytest

import istn
from emulation.measure.validation import failover_trials, static_trials
from tests import ring

pytestmark = pytest.mark.side_by_side


def kill_the_switch(net, site):
    net.switches[site].daemons["ovs-vswitchd"].kill()


def test_both_kinds_of_trial_fail_if_a_daemon_has_died_unbidden(tmp_path):
    with istn.deploy(ring.placement("B", "A"), out=tmp_path, routing="static") as testbed:
        remote = testbed._session.remote
        remote.call(kill_the_switch, "C")
        for trials in (static_trials, failover_trials):
            with pytest.raises(istn.TestbedError, match="s3-ovs-vswitchd"):
                list(remote.stream(trials, 1, 0))
