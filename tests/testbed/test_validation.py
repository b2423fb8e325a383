"""A dead daemon must not pass for a result."""

import pytest

import istn
from emulation import commands
from emulation.measure.validation import failover_trials
from tests import ring

pytestmark = pytest.mark.side_by_side


def kill_the_switch(inside, site):
    inside.services.switches[site].daemons["ovs-vswitchd"].kill()


def run_a_failover_trial(inside):
    return list(failover_trials(inside.observer, inside.injector, inside.settling, 1))


def test_both_kinds_of_trial_fail_if_a_daemon_has_died_unbidden(tmp_path):
    with istn.deploy(ring.placement("B", "A"), out=tmp_path, routing="static") as testbed:
        session = testbed._session
        session.remote.call(kill_the_switch, "C")
        with pytest.raises(istn.TestbedError, match="s3-ovs-vswitchd"):
            session.do(commands.RunTrials(1))
        with pytest.raises(istn.TestbedError, match="s3-ovs-vswitchd"):
            session.remote.call(run_a_failover_trial)
