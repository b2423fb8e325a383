"""Mastership as the switches themselves tell it, with no word from any controller."""

from __future__ import annotations

import re
from pathlib import Path

from emulation.network.daemons import ovs
from emulation.orchestrator import Orchestrator
from emulation.sandbox.processes import in_parallel, run

_MESSAGE = re.compile(r"\|vconn\|DBG\|tcp:([\d.]+):\d+: (?:received|sent \(.*?\)): (\w+)(.*)")
_WRITES = {"OFPT_FLOW_MOD", "OFPT_GROUP_MOD", "OFPT_PACKET_OUT", "OFPT_PORT_MOD", "OFPT_METER_MOD"}
_ROLES = {"primary": "master", "secondary": "slave"}


class Witness:
    """Reads one switch's log of the OpenFlow messages that it took and sent, in its own order."""

    def __init__(self) -> None:
        self.roles: dict[str, str] = {}
        self.confirmed: set[str] = set()
        """The addresses that it has answered as master since this was last cleared."""
        self.writes = self.refused_writes = 0
        self.broken_rules: list[str] = []
        self._position = 0

    def follow(self, log: Path) -> None:
        with log.open("rb") as file:
            file.seek(self._position)
            text = file.read().rpartition(b"\n")[0]
        self._position += len(text)
        for line in text.decode(errors="replace").splitlines():
            self.read(line)

    def read(self, line: str) -> None:
        if "|vconn|DBG|Dropped" in line:
            self.broken_rules.append(f"the log has a gap: {line}")
        if not (found := _MESSAGE.search(line)):
            return
        address, kind, rest = found.groups()
        if kind == "OFPT_HELLO":
            self.roles[address] = "equal"
        elif kind in ("OFPT_ROLE_REPLY", "ONFT_ROLE_STATUS"):
            role = re.findall(r"role=(\w+)", rest)[0]
            self.roles[address] = _ROLES.get(role, role)
            if self.roles[address] == "master":
                others = [a for a, held in self.roles.items() if held == "master" and a != address]
                self.roles |= dict.fromkeys(others, "slave")
                self.confirmed.add(address)
        elif kind in _WRITES:
            self.writes += 1
            if self.roles.get(address) == "equal":  # A switch refuses a slave's, and not these.
                self.broken_rules.append(f"a write from an EQUAL connection: {line}")
        elif kind == "OFPT_ERROR" and re.search("IS_SECONDARY|IS_SLAVE", rest):
            self.refused_writes += 1


def log_every_message(inside: Orchestrator, sites: list[str]) -> None:
    if "-vvconn:console:dbg" not in ovs.LOGGING:  # For a switch that is restarted.
        ovs.LOGGING.append("-vvconn:console:dbg")

    def switch_on(site: str) -> None:
        for order in (("vlog/disable-rate-limit", "vconn"), ("vlog/set", "vconn:console:dbg")):
            run(inside.fabric.sites[site].command("ovs-appctl", *order))

    in_parallel(switch_on, sites)


def masters_in_databases(inside: Orchestrator) -> dict[str, list[str]]:
    """The controllers that each switch's database calls master. It may be 5 s behind."""
    plan = inside.now.plan
    site_at = {plan.sites[site].controller_address: site for site in plan.controllers}
    query = "--bare", "--columns=target", "find", "Controller", "role=master"
    return {
        site: [site_at[target.split(":")[1]] for target in switch.vsctl(*query).split()]
        for site, switch in inside.services.switches.items()
    }
