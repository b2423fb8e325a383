"""Tells whether AppArmor is why a daemon failed. It only reads: no profile is ever changed."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

_ENABLED = Path("/sys/module/apparmor/parameters/enabled")
_PROFILES = Path("/sys/kernel/security/apparmor/profiles")
_AUDIT_LOG = Path("/var/log/audit/audit.log")
_AUDIT_TAIL_BYTES = 1 << 20
_COMM_LENGTH = 15
_SHOWN = 3


def explanation(command: Sequence[str], since: float, output: str) -> str:
    """Lines to add to the error of a command that began at wall-clock time `since`, or none."""
    with contextlib.suppress(OSError):
        if _ENABLED.read_text().startswith("Y"):
            programs = {Path(word).name[:_COMM_LENGTH] for word in command}
            return denials(_records(), programs, since) or _suspicion(programs, output)
    return ""


def denials(records: Iterable[str], programs: set[str], since: float) -> str:
    """What the kernel's audit records say was denied to these programs, and how to allow it."""
    denied: dict[str, str] = {}
    for record in records:
        fields = dict(re.findall(r'(\w+)="([^"]*)"', record))
        moment = re.search(r"audit\((\d+\.\d+):", record)
        # The record's clock is a coarse one, and lags.
        if not moment or float(moment[1]) < since - 0.1:
            continue
        if fields.get("apparmor") == "DENIED" and fields.get("comm") in programs:
            thing = fields.get("name") or fields.get("capname") or fields.get("family", "")
            action = f"{fields['comm']}: {fields.get('operation', 'use')} {thing}".strip()
            denied[action] = fields.get("profile", "")
    if not denied:
        return ""
    last = list(denied)[-_SHOWN:]
    lines = "".join(f"\n  {action}" for action in last)
    return f"\nAppArmor denied this:{lines}\n{_fix(denied[last[-1]])}"


def _suspicion(programs: set[str], output: str) -> str:
    """The kernel drops records when many come, and a `deny` rule makes none."""
    if re.search("Permission denied|Operation not permitted", output):
        for profile in re.findall(r"^(.+) \(enforce\)$", _PROFILES.read_text(), re.MULTILINE):
            if Path(profile).name in programs:
                return f"\nAppArmor confines this program, and may be the cause.\n{_fix(profile)}"
    return ""


def _fix(profile: str) -> str:
    return (
        f"Allow it in the profile {profile}, under /etc/apparmor.d, or stop enforcing that profile "
        "with `sudo aa-complain PROGRAM` (package apparmor-utils)."
    )


def _records() -> Iterator[str]:
    """They go to auditd's log if it runs, and otherwise to the kernel's."""
    with contextlib.suppress(OSError), _AUDIT_LOG.open("rb") as log:
        log.seek(max(0, log.seek(0, os.SEEK_END) - _AUDIT_TAIL_BYTES))
        yield from log.read().decode(errors="replace").splitlines()
    with contextlib.suppress(OSError), open("/dev/kmsg", "rb", buffering=0) as kernel:
        os.set_blocking(kernel.fileno(), False)
        while record := kernel.read(8192):
            yield record.decode(errors="replace")
