"""A real deployment of three sites, which shows what no single probe can: that it all works."""

from __future__ import annotations

import json
import statistics
import tempfile
from dataclasses import dataclass
from pathlib import Path

from istn.setup.steps import attempt
from topologies.errors import IstnError

_NETWORK = "source,target,delay_ms\nA,B,5\nB,C,5\n"
_FLAGS = "--objective avg-latency -k 0 --controllers A --fault none --samples 5"
_LINES_SHOWN = 12


@dataclass(frozen=True)
class Trial:
    """The round trip between the controller at one end and the switch at the other."""

    rtt_ms: float
    predicted_rtt_ms: float


def deploy(python: str) -> Trial:
    """Run `istn deploy` on `python`, in a temporary folder. Raise `IstnError` if it fails."""
    with tempfile.TemporaryDirectory(prefix="istn-doctor-") as folder:
        Path(folder, "trial.csv").write_text(_NETWORK)
        command = [python, "-m", "istn", "deploy", "--topo", "trial.csv", "--out", "out"]
        done = attempt(
            [*command, *_FLAGS.split()], env={"PYTHONDONTWRITEBYTECODE": "1"}, cwd=Path(folder)
        )
        if done.returncode != 0:
            raise IstnError(_complaint(done.stdout) or f"it ended with status {done.returncode}")
        result = json.loads(Path(folder, "out", "result.json").read_text(encoding="utf-8"))
    for row in result["latency"]:
        if row["switch"] == "C" and row["rtt_ms"]:
            return Trial(statistics.median(row["rtt_ms"]), row["predicted_rtt_ms"])
    raise IstnError("the network was built, but the far switch answered no echo request")


def _complaint(output: str) -> str:
    """The command's own error message, or else the end of its traceback."""
    _, found, message = f"\n{output}".rpartition("\nerror: ")
    lines = message.strip().splitlines()
    return "\n".join(lines[:_LINES_SHOWN] if found else lines[-_LINES_SHOWN:])
