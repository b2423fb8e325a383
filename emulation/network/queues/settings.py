"""What a switch's database asks of its ports, and what to tell the user where that cannot be."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import Any

from emulation.network.queues.database import Tables
from emulation.network.queues.scheduler import DEFAULT_QUEUE, UNLIMITED, PortRates, QueueRates

OURS = "istn-queues"
"""The name of our mirror, and a key in the `external_ids` of the rows that we add."""
_SHAPED = ("linux-htb", "linux-hfsc")
_IDLE = ("", "linux-noop")
_QUEUE_NUMBERS = 0xF000
"""Open vSwitch makes no queue with this number or a higher one."""
_MARKS = (*range(63, 0, -2), *range(62, -1, -2))
"""Odd ones first, which packets seldom have. A copy keeps its own if its queue was never made."""


class Settings:
    def __init__(self, tables: Tables, switch: str, has_qdisc: Callable[[str], bool]) -> None:
        self.ports: dict[str, PortRates] = {}
        self.notes: list[str] = []
        self._tables, self._switch, self._has_qdisc = tables, switch, has_qdisc
        for port in tables["Port"].values():
            for qos in (tables["QoS"][uuid] for uuid in port["qos"]):
                self._read_port(port["name"], qos)
        numbers = sorted({DEFAULT_QUEUE}.union(*(port.queues for port in self.ports.values())))
        self.marks = dict(zip(numbers, _MARKS, strict=False)) if self.ports else {}
        """By queue, the DSCP of its copies."""
        if len(numbers) > len(_MARKS):
            self.notes.append(
                f"{switch} has {len(numbers)} different queue numbers, and can tell only "
                f"{len(_MARKS)} apart. Those from {numbers[len(_MARKS)]} on do not work."
            )
        self.notes += [
            f"ingress_policing_rate does nothing on {interface['name']}, because the switch reads "
            "frames before the kernel can drop them. Use an OpenFlow meter, or a queue."
            for interface in tables["Interface"].values()
            if interface["ingress_policing_rate"]
        ]

    def _read_port(self, name: str, qos: Mapping[str, Any]) -> None:
        kind = qos["type"]
        if OURS in qos["external_ids"] or (kind in _IDLE and not qos["queues"]):
            return
        if name == self._switch:
            self.notes.append(f"{name} is the switch's local port, which cannot have queues here.")
        elif kind in _SHAPED:
            self.ports[name] = self._rates(name, qos)
            if not self._has_qdisc(kind):
                self.notes.append(
                    f"The queues of {name} keep their rates, but the switch will not list them or "
                    f"count their frames, because this kernel lacks {kind}."
                )
        elif kind not in _IDLE and self._has_qdisc(kind):
            self.notes.append(
                f"{name} has QoS of type {kind}, which is left to the kernel: it has no numbered "
                "queues, and ignores the link's bandwidth and slow motion. For rates, use "
                "type=linux-htb."
            )
        else:
            self.notes.append(
                f"The QoS of {name} limits nothing, because its type is {kind or 'not set'}, "
                "which has no queues on this machine. Use type=linux-htb."
            )

    def _rates(self, name: str, qos: Mapping[str, Any]) -> PortRates:
        queues = {}
        for number, uuid in qos["queues"].items():
            if number >= _QUEUE_NUMBERS:
                self.notes.append(
                    f"Queue {number} of {name} does not work; use a number below {_QUEUE_NUMBERS}."
                )
                continue
            keys = "min-rate", "max-rate", "burst", "priority"
            found = self._numbers(f"Queue {number} of {name}", self._tables["Queue"][uuid], *keys)
            least, most, burst, priority = found
            queues[number] = QueueRates(least, most or UNLIMITED, burst, priority)
        (most,) = self._numbers(f"The QoS of {name}", qos, "max-rate")
        return PortRates(most or UNLIMITED, queues)

    def _numbers(self, owner: str, row: Mapping[str, Any], *keys: str) -> list[int]:
        """0 for one that is missing. Open vSwitch takes any key and value without a word."""
        numbers = dict.fromkeys(keys, 0)
        for key, text in row["other_config"].items():
            if key not in keys:
                self.notes.append(f"{owner} ignores {key}; it knows {', '.join(keys)}.")
            elif re.fullmatch("[0-9]{1,19}", text):
                numbers[key] = int(text)
            else:
                example = ", such as 1000000 for 1 Mbit/s" if key.endswith("rate") else ""
                self.notes.append(f"{owner} ignores {key}={text}; give a whole number{example}.")
        return list(numbers.values())

    def mirror_commands(self) -> list[str]:
        """Commands of `ovs-vsctl` that bring our mirror and marks up to date, if they are not."""
        tables, switch = self._tables, self._switch
        uuids = {port["name"]: uuid for uuid, port in tables["Port"].items()}
        if switch not in uuids:  # The user has deleted the bridge.
            return []
        watched = sorted(uuids[name] for name in self.ports)
        mirrors = {uuid: row for uuid, row in tables["Mirror"].items() if row["name"] == OURS}
        ours = {uuid: row for uuid, row in tables["QoS"].items() if OURS in row["external_ids"]}
        in_use = ours.keys() & tables["Port"][uuids[switch]]["qos"]
        marks = {
            number: tables["Queue"][queue]["dscp"]
            for uuid in in_use
            for number, queue in ours[uuid]["queues"].items()
        }
        mirrored = sorted(port for row in mirrors.values() for port in row["select_dst_port"])
        if (mirrored, marks) == (watched, {n: [mark] for n, mark in self.marks.items()}):
            return []
        commands = [f"remove Bridge {switch} mirrors {uuid}" for uuid in mirrors]
        for uuid, row in ours.items():
            commands += [f"remove Port {switch} qos {uuid}", f"destroy QoS {uuid}"]
            commands += [f"destroy Queue {queue}" for queue in row["queues"].values()]
        if self.ports:
            label = f"external_ids:{OURS}=mark"
            queues = " ".join(f"queues:{number}=@q{number}" for number in self.marks)
            commands += [
                *(f"--id=@q{n} create Queue dscp={m} {label}" for n, m in self.marks.items()),
                f"--id=@marks create QoS type=linux-noop {queues} {label}",
                f"set Port {switch} qos=@marks",
                f"--id=@mirror create Mirror name={OURS} output_port={uuids[switch]}"
                f" select_dst_port={','.join(watched)}",
                f"add Bridge {switch} mirrors @mirror",
            ]
        return commands
