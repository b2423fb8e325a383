"""`deploy --cli`: Mininet's prompt runs inside the sandbox, and the launcher keeps the record."""

from __future__ import annotations

import os
import signal
from typing import Any

from istn.display.terminal import say
from istn.results.motion import joined
from istn.session import Session, write_report


def _converse(net: Any) -> Any:
    from istn.prompt.shell import converse  # Mininet is imported only inside the sandbox.

    return converse(net)


def interact(session: Session) -> None:
    """Return when the user leaves. Meanwhile Ctrl-C belongs to whatever runs at the prompt."""
    record, remote = session.record, session.remote
    before = signal.signal(signal.SIGINT, lambda *_: os.kill(remote.agent_pid, signal.SIGINT))
    try:
        while True:
            # The prompt hands control back whenever it has something to save.
            news = remote.call(_converse)
            if news is None:
                return
            if "fault" in news:
                record.add("faults", news["fault"])
            elif "motion" in news:
                record.save(motion=joined(record.result.motion, news["motion"]))
            elif "report" in news:
                session.look_at_apps()
                say(f"Written to {write_report(record)}")
            else:
                session.keep_latency(news["latency"])
    finally:
        signal.signal(signal.SIGINT, before)
