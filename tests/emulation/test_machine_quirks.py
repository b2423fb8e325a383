"""What differs between machines: FRR's version, netem's modules, and AppArmor's denials."""

import pytest

from emulation import errors
from emulation.network import wires
from emulation.network.daemons import frr
from emulation.network.daemons.ospf import ospfd_config
from emulation.network.wires import netem
from emulation.plan.options import Options
from emulation.plan.planner import make_plan
from emulation.sandbox.apparmor import denials
from tests import ring


def test_frr_is_judged_by_its_version():
    versions = ["7.2.1", "7.5.1", "8.0", "8.4.4", "10.3-dev_git", "unknown"]
    assert [v for v in versions if frr.is_before_8(v)] == ["7.2.1", "7.5.1"]
    with pytest.raises(errors.TestbedError, match=r"has 6\.0\.2.*--routing static"):
        frr.is_before_8("6.0.2")


def test_an_old_ospfd_gets_only_lines_that_it_knows():
    plan = make_plan(ring.placement(), Options())
    old, new = (set(ospfd_config(plan, "A", before_8=b).splitlines()) for b in (True, False))
    assert new - old == {" maximum-paths 1", " ip ospf retransmit-interval 1"}
    assert old - new == {" ip ospf retransmit-interval 3"}


@pytest.mark.parametrize(
    ("modules", "asked", "chosen", "said"),
    [
        ("all", "auto", "netem", ""),
        ("none", "auto", "userspace", ""),
        ("netem", "auto", "userspace", "The wires use the delay line, because netem loses small"),
        ("netem", "netem", "netem", "You chose netem. Unlike the delay line, it loses small"),
    ],
)
def test_netem_is_passed_over_where_it_would_differ(monkeypatch, modules, asked, chosen, said):
    def kernel_can(setting):
        return modules == "all" or (modules == "netem" and not setting.bandwidth_mbps)

    for module in (wires, netem):
        monkeypatch.setattr(module, "kernel_can", kernel_can)
    found, notes = wires.choose_wires(make_plan(ring.placement(), Options(delay=asked)), None)
    assert found.name == chosen
    assert [note[: len(said)] for note in notes] == ([said] if said else [])


def test_links_that_can_fill_take_the_delay_line(monkeypatch):
    for module in (wires, netem):
        monkeypatch.setattr(module, "kernel_can", lambda _: True)
    plan = make_plan(ring.placement(), Options(bandwidth_mbps=5))
    found, (note,) = wires.choose_wires(plan, None)
    assert found.name == "userspace" and "because netem lets small frames into" in note


def record(at, comm, verdict="DENIED"):
    return (
        f'5,600,1,-;audit: type=1400 audit({at}.500:7): apparmor="{verdict}" operation="mknod" '
        f'profile="{comm}" name="/run/{comm}.pid" pid=9 comm="{comm}" denied_mask="c"'
    )


def test_only_this_programs_denials_since_it_began_are_blamed():
    others = [record(90, "ospfd"), record(101, "cupsd"), record(101, "ospfd", "ALLOWED"), "noise"]
    assert denials(others, {"ospfd"}, since=100) == ""
    said = denials([*others, *2 * [record(101, "ospfd")]], {"ospfd"}, since=100)
    assert said.count("ospfd: mknod /run/ospfd.pid") == 1 and "profile ospfd" in said
