"""What the prompt makes of `heal`, and of habits from plain Mininet."""

import pytest

import istn
from emulation.faults.catalogue import parse_fault
from emulation.plan.options import Options
from emulation.plan.planner import make_plan
from istn.prompt import healing, hints

FAULTS = (
    "controller-crash:Atlanta",
    "link-down:Atlanta,Houston",
    "link-degrade:New York,Chicago",
    "link-down:New York,Chicago",
    "partition:Seattle,Sunnyvale,Denver",
)
SWITCHES = ["s1", "s2"]


@pytest.fixture(scope="module")
def meant():
    problem = istn.build_problem(istn.load_network("Abilene"), 0, 1, objective="avg-latency")
    plan = make_plan(istn.score(problem, gateways=[], controllers=["Atlanta"]), Options())
    faults = [parse_fault(plan, text) for text in FAULTS]
    return lambda line: 1 + faults.index(healing.meant(plan, faults, line))


@pytest.mark.parametrize(
    ("line", "number"),
    [
        ("atlanta", 1),
        ("c0", 1),
        ("controller-crash", 1),
        ("Houston", 2),
        ("Houston Atlanta", 2),
        ("link-down Atlanta–Houston", 2),
        ("link-down:Atlanta", 2),
        ('link-degrade "New York" s2', 3),
        ("link-down Chicago,New York", 4),
        ("4", 4),
        ("Denver", 5),
    ],
)
def test_heal_finds_the_one_fault_that_fits(meant, line, number):
    assert meant(line) == number


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("New York Chicago", "several.*: 3. link-degrade New York–Chicago; 4. link-down [^;]*$"),
        ("Kansas City", "no fault fits.*1. controller-crash Atlanta"),
        ("0", "there is no fault 0"),
        ("Atlantis", "Atlanta"),
    ],
)
def test_heal_says_what_to_do_if_several_fit_or_none(meant, line, said):
    with pytest.raises(istn.InputError, match=said):
        meant(line)


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("ovs-ofctl -O OpenFlow13 dump-flows s2", "`s2 ovs-ofctl -O OpenFlow13 dump-flows s2`"),
        ("sudo /usr/bin/ovs-vsctl list port s2-eth1", "`s2 /usr/bin/ovs-vsctl list port s2-eth1`"),
        ("sudo -E h1 ping h2", "`h1 ping h2`"),
        ("sudo tcpdump", "`h1 tcpdump`"),
        ("sudo mn -c", "`exit`"),
        ("ryu-manager app.py", "`reload`"),
        ("sudo xterm h2", "istn exec h2 -- bash"),
        ("sudo scripts/istn status", "another terminal"),
    ],
)
def test_a_habit_gets_the_line_that_works(line, advice):
    assert advice in hints.for_unknown(line, SWITCHES, ["h1"])


@pytest.mark.parametrize(
    ("line", "at"),
    [
        ("ovs-ofctl dump-flows s2 | grep s1", "s2"),
        ("ovs-vsctl show", "s2"),
        ("ovs-ofctl --version", None),
        ("ovs-ofctl show unix:/run/s1.mgmt", None),
        ("man ovs-ofctl", None),
        ("sudo ls", "h1"),
    ],
)
def test_what_works_is_let_through(line, at):
    assert hints.for_command(line, SWITCHES, at) is None
