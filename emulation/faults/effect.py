"""Whether a fault can still do anything, given what is broken already."""

from __future__ import annotations

from emulation.faults.fault import Fault
from emulation.plan.damage import Damage, Impairment, least_bandwidth
from emulation.plan.plan import Plan
from topologies.errors import InputError


def require_effect(plan: Plan, standing: Damage, fault: Fault) -> None:
    """Raise if all that the fault strikes is beyond harm: its figures would mean nothing."""
    new = fault.damage
    if new.crashed or new.frozen or new.switches_off or new.links_down:
        if (
            new.crashed <= standing.crashed
            and new.frozen <= standing.crashed | standing.frozen
            and new.switches_off <= standing.switches_off
            and new.links_down <= standing.links_down
        ):
            state = "frozen" if new.frozen - standing.crashed else "down"
            raise InputError(_already(plan, fault, state))
    elif new.impaired and new.impaired.keys() <= standing.cut:
        raise InputError(_already(plan, fault, "cut"))
    for number, how in new.impaired.items():
        now_mbps = least_bandwidth(
            plan.links[number].bandwidth_mbps, standing.impairment(number).bandwidth_mbps
        )
        only_bandwidth = how == Impairment(bandwidth_mbps=how.bandwidth_mbps)
        if only_bandwidth and now_mbps and (how.bandwidth_mbps or 0) >= now_mbps:
            raise InputError(
                f"that would do nothing: the link carries at most {now_mbps:g} Mbit/s already; "
                "give a lower bandwidth"
            )


def _already(plan: Plan, fault: Fault, state: str) -> str:
    where = ", ".join(map(plan.title, fault.sites[:4]))
    return (
        f"{fault.kind} would do nothing: its target at {where} is already {state}; "
        "heal it first. At the prompt, `fault` lists the faults in place, and `heal` ends them"
    )
