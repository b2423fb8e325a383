"""Runs the whole suite in three lanes, which is what `scripts/test.sh` does by default.

First come the testbeds that must run alone, and then the others, side by side. The markers `alone`
and `side_by_side` say which is which. Tests that need no testbed run meanwhile, at a low priority.
"""

import os
import signal
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass

TESTBEDS_PER_CORE = 1.5
"""A small testbed takes a quarter of a core at rest, and a whole one to start or measure."""
MOST_TESTBEDS = 6
# Lanes would overwrite each other's record of the tests that failed last.
PYTEST = sys.executable, "-m", "pytest", "-p", "no:cacheprovider", "--rerun-show-tracebacks"


@dataclass
class Lane:
    title: str
    markers: str
    process: subprocess.Popen | None = None

    def start(self, *arguments, **how):
        self.process = subprocess.Popen([*PYTEST, "-m", self.markers, *arguments], **how)

    def announce(self):
        print(f"\n{self.title} (-m '{self.markers}')", flush=True)

    @property
    def passed(self):
        return self.process is not None and self.process.returncode == 0


def main(arguments):
    alone = Lane("Testbeds that run alone", "alone")
    together = Lane("Testbeds that run side by side", "side_by_side and not alone")
    rest = Lane("The other tests", "not alone and not side_by_side")
    lanes, signals, began = (alone, together, rest), [], time.monotonic()

    def stop(number, frame):
        """A terminal sends Ctrl-C to every lane. A second one would cut short their clean-up."""
        signals.append(number)
        if number != signal.SIGINT:
            for lane in lanes:
                if lane.process:
                    lane.process.send_signal(signal.SIGINT)

    signal.signal(signal.SIGINT, stop)
    signal.signal(signal.SIGTERM, stop)
    workers = min(int(TESTBEDS_PER_CORE * len(os.sched_getaffinity(0))), MOST_TESTBEDS)
    # With work stealing, neighbours stay with one worker, and so can share a module's testbed.
    in_parallel = f"--numprocesses={workers}", "--dist=worksteal"
    with tempfile.TemporaryFile() as output:
        rest.start(*arguments, stdout=output, stderr=output, preexec_fn=lambda: os.nice(10))
        for lane, flags in ((alone, ()), (together, in_parallel)):
            if not signals:
                lane.announce()
                lane.start(*flags, *arguments)
                lane.process.wait()
        rest.announce()
        rest.process.wait()
        output.seek(0)
        sys.stdout.buffer.write(output.read())

    print(f"\nAfter {(time.monotonic() - began) / 60:.1f} minutes:")
    for lane in lanes:
        outcome = "passed" if lane.passed else "stopped" if signals else "FAILED"
        print(f"  {outcome:8} {lane.title}")
    if signals:
        return 128 + signals[0]
    return 0 if all(lane.passed for lane in lanes) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
