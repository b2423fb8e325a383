"""`--pcap` says when a file lacks packets."""

import contextlib
import os
import re
import signal
from pathlib import Path

import istn
from tests import ring


def writer_of(file):
    def writes(pid):
        with contextlib.suppress(OSError):  # It may end at any moment.
            return file.samefile(f"/proc/{pid}/fd/1")

    (pid,) = filter(writes, (path.name for path in Path("/proc").glob("[0-9]*")))
    return int(pid)


def test_only_the_capture_that_fell_behind_is_named(tmp_path):
    with istn.deploy(ring.placement(), out=tmp_path, pcap=True, routing="static") as testbed:
        tcpdump = writer_of(tmp_path / "pcap/s4-openflow.pcap")
        os.kill(tcpdump, signal.SIGSTOP)
        try:
            testbed.load(350, duration_s=3)
        finally:
            os.kill(tcpdump, signal.SIGCONT)
    (note,) = (note for note in ring.result_in(tmp_path)["notes"] if "pcap" in note)
    missed = re.match(r"pcap/s4-openflow.pcap is not complete: .* up to ([\d,]+) of", note)
    # D got 600 requests and answered each, and tcpdump's buffer holds about 500 packets.
    assert int(missed[1].replace(",", "")) >= 600
