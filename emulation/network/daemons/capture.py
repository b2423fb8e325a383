"""`--pcap`: a tcpdump that saves one controller's OpenFlow traffic."""

from __future__ import annotations

import re
import select
import signal
import subprocess
from typing import Any

from emulation.errors import TestbedError
from emulation.network.nodes import SiteSwitch
from emulation.sandbox.processes import NICE_SWITCH, Daemon, Logs
from ryu_apps.config import OPENFLOW_PORT

# The buffer has a slot of the full length for each packet, so this one holds only 500.
_BUFFERING = ("-U", "--immediate-mode", "-B", "32768", "-s", "65000")


class Capture:
    """It leaves out the traffic that only passes through the controller's site."""

    def __init__(self, node: SiteSwitch, files: Logs, logs: Logs) -> None:
        name = f"{node.name}-openflow.pcap"
        self._title = f"{files.folder.name}/{name}"
        wanted = f"tcp port {OPENFLOW_PORT} and host {node.site.controller_address}"
        command = ["tcpdump", "-i", "any", *_BUFFERING, "-Z", "root", "-w", "-", wanted]
        with node.inside(), files.open(name) as file:
            # A pipe for its messages, since AppArmor lets tcpdump write to no file but a capture.
            streams: dict[str, Any] = {"stdout": file, "stderr": subprocess.PIPE, "bufsize": 0}
            self.daemon = Daemon(f"{node.name}-tcpdump", command, logs, NICE_SWITCH, **streams)
        said = b""
        for said in self.daemon.process.stderr or ():
            if b"listening on" in said:
                return
        reason = said.decode(errors="replace").strip()
        raise TestbedError(f"tcpdump did not start: {reason}{self.daemon.denials(reason)}")

    def _dropped(self, timeout_s: float) -> int | None:
        """On SIGUSR1, tcpdump prints its counts so far. None if it does not."""
        messages = self.daemon.process.stderr
        assert messages
        self.daemon.process.send_signal(signal.SIGUSR1)
        while select.select([messages], [], [], timeout_s)[0] and (said := messages.readline()):
            if found := re.search(rb"(\d+) packets? dropped by kernel", said):
                return int(found[1])
        return None

    def note(self, timeout_s: float) -> str | None:
        """What the user should know, if the file may not be whole."""
        dropped = self._dropped(timeout_s)
        if dropped is None:
            return f"{self._title} may lack packets: its tcpdump stopped or did not answer."
        if not dropped:
            return None
        return (
            f"{self._title} is not complete: tcpdump fell behind, and missed up to {dropped:,} of "
            "the packets. The network did not lose them, and no figure comes from this file."
        )
