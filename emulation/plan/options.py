"""How a placement is to be deployed. A new option is one more `option` here, and nothing else."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from emulation.plan.declaration import allowing, check_each, declared, fields_from, option
from emulation.plan.slow_motion import AUTO, at_least, number_or_auto, require_factor, suited_factor
from placement.model.queueing import require_rate
from placement.model.statement import Statement
from ryu_apps.config import MISSED_HEARTBEATS
from topologies.errors import InputError

LOAD_DURATION_S = 10.0
_QUICKEST_REAL_HEARTBEAT_MS = 5
"""A controller wakes up to a millisecond late, and that must not pass for a missed heartbeat."""
_LOCAL_PATHS = ("ryu_python", "app_path")
_long_enough = allowing(lambda seconds: 1 <= seconds < math.inf, "1 second or more")


def require_load_duration(seconds: float) -> None:
    _long_enough("--load-duration", seconds)


@dataclass(frozen=True, kw_only=True)
class MotionOptions:
    """For satellites that move. A stored sweep holds its `repr`, and resumes only if that stays."""

    duration_s: float = option(
        600.0,
        "--duration",
        "the seconds of orbit to watch; with --cli or --live, none unless you give this",
        metavar="S",
        check=allowing(lambda s: 0 < s <= 86_400, "seconds above 0, up to one day (86400)"),
        needs="--constellation",
    )
    speed: float = option(
        10.0,
        "--speed",
        "seconds of orbit in one second of the network, from 0.1 to 100; it changes no delay and "
        "no timer",
        metavar="X",
        check=allowing(lambda x: 0.1 <= x <= 100, "0.1 to 100 seconds of orbit a second"),
        needs="--constellation",
    )
    handover: str = option(
        "make-before-break",
        "--handover",
        "how a gateway changes satellite",
        choices=("make-before-break", "break-before-make"),
        needs="--constellation",
    )
    assignment: str = option(
        "fixed",
        "--assignment",
        "fixed: a satellite keeps its master; follow: it changes to the nearest controller",
        choices=("fixed", "follow"),
        needs="--constellation",
    )
    after_s: float = field(default=900.0, compare=False)
    """For how many of the network's seconds the satellites move on after the watch."""

    def __post_init__(self) -> None:
        check_each(self)
        if not 0 <= self.after_s < math.inf:
            raise InputError(f"after_s is {self.after_s:g}; give 0 seconds or more")


@dataclass(frozen=True, kw_only=True)
class Options:
    """`istn.apps.prepare` settles "auto" in `framework` and `flooding`."""

    routing: str = option(
        "ospf",
        "--routing",
        "how control messages are routed; static routes are the model's paths, and do not change "
        "after a failure",
        choices=("ospf", "static"),
    )
    forwarding: str = option(
        "proactive",
        "--forwarding",
        "set up data paths at the start, or at a flow's first packet",
        choices=("proactive", "reactive"),
    )
    delay: str = option(
        "auto",
        "--delay",
        "what delays the links: the kernel's netem, or our own process; auto prefers netem",
        choices=("auto", "netem", "userspace"),
    )
    framework: str = option(
        "auto",
        "--framework",
        "what the controllers run on; auto takes one that can run your app",
        choices=("auto", "os-ken", "ryu"),
    )
    ryu_python: str | None = option(
        None, "--ryu-python", "a Python that has Ryu, or can install it", metavar="PATH"
    )
    apps: tuple[str, ...] = option(
        (),
        "--app",
        "a Ryu app (.py file or module) to run in place of our forwarding",
        metavar="FILE",
    )
    app_config: str | None = option(
        None,
        "--app-config",
        "the app's options, as ryu-manager's --config-file",
        metavar="FILE",
        needs="--app",
    )
    app_packages: tuple[str, ...] = option(
        (),
        "--app-package",
        "install a package, as pip names it, for the app to import; NetworkX and NumPy are "
        "always there",
        metavar="NAME",
        needs="--app",
    )
    app_path: tuple[str, ...] = ()
    """The folders in which `app_packages` were installed."""
    flooding: str = option(
        "auto",
        "--flooding",
        "where an app's floods go: along a tree, or over all links",
        choices=("auto", "tree", "all"),
    )
    mac: bool = option(
        False,
        "--mac",
        "for an app: give hosts the addresses 00:00:00:00:00:01 and so on, as mn --mac does; "
        "always on if the app's code has such an address",
        needs="--app",
    )
    verbose: bool = option(
        False,
        "--verbose",
        "for an app: show what it prints and logs as it runs, debug lines too",
        needs="--app",
    )
    bandwidth_mbps: float | None = option(
        None,
        "--bandwidth",
        "the bandwidth of each link for which the file gives none (default: no limit)",
        metavar="MBPS",
        check=allowing(lambda mbps: 0.001 <= mbps < math.inf, "0.001 Mbit/s or more"),
    )
    control_plane: str = option(
        "out-of-band",
        "--control-plane",
        "in-band: control shares each link's bandwidth and queue with data; "
        "prioritised: it shares the bandwidth, and goes first",
        choices=("out-of-band", "in-band", "prioritised"),
    )
    standbys: int | None = option(
        None,
        "--standbys",
        "the spare controllers that each switch connects to (default: all; 2 above 64 nodes)",
        metavar="N",
        check=allowing(lambda count: count >= 0, "0 or more standbys"),
    )
    pcap: bool = option(False, "--pcap", "save each controller's OpenFlow traffic")
    time_scale: float = option(
        1.0,
        "--time-scale",
        "for a slow machine: multiply timeouts and protocol timers by X, so that failovers take "
        "longer too; links keep their delays",
        metavar="X",
        check=allowing(lambda x: 1 <= x <= 100, "a time scale from 1 to 100"),
    )
    slow_motion: float | str = option(
        1.0,
        "--slow-motion",
        "run the whole network X times slower, so that its figures do not depend on this "
        "machine; times and rates, given or shown, are the network's own; auto chooses X",
        metavar="X|auto",
        parse=number_or_auto,
    )
    heartbeat_ms: float | None = option(
        None,
        "--heartbeat",
        "the time between a controller's heartbeats (default: 20, or more on a large network)",
        metavar="MS",
        check=allowing(lambda ms: 1 <= ms <= 1000, "1 to 1000 ms"),
    )
    missed_heartbeats: int = option(
        MISSED_HEARTBEATS,
        "--missed-heartbeats",
        "how many heartbeats in a row must be missing before a controller is taken for dead",
        metavar="N",
        check=allowing(lambda n: n in range(2, 101), "a whole number from 2 to 100"),
    )
    motion: MotionOptions = field(default_factory=MotionOptions)
    load_per_s: tuple[float, ...] = option(
        (),
        "--load",
        "new flows a second, at all ground sites together",
        metavar="PER_S",
        check=require_rate,
    )
    """Each rate is measured; the last runs under faults."""
    load_duration_s: float = option(
        LOAD_DURATION_S,
        "--load-duration",
        "how long each rate of --load is measured",
        metavar="S",
        check=_long_enough,
        needs="--load",
    )
    controller_rate_per_s: float | None = option(
        None,
        "--controller-rate",
        "the requests that one controller can serve in a second (default: no limit)",
        metavar="PER_S",
        check=require_rate,
    )

    def __post_init__(self) -> None:
        check_each(self)
        require_factor(self.slow_motion, self.routing)
        least_ms = 0 if self.slow_motion == AUTO else _QUICKEST_REAL_HEARTBEAT_MS / self.factor
        if self.heartbeat_ms and self.heartbeat_ms < least_ms:
            raise InputError(
                f"a controller cannot keep to --heartbeat {self.heartbeat_ms:g} on this machine's "
                f"clock; give {least_ms:g} ms or more, or use --slow-motion 8"
            )
        if self.in_band and self.delay == "netem":
            raise InputError(
                f"netem cannot give control and data one queue, as --control-plane "
                f"{self.control_plane} needs; leave out --delay"
            )
        if self.apps and self.forwarding != "proactive":
            raise InputError("an app runs in place of our forwarding; drop --forwarding or --app")
        for_app = [
            each.flag
            for name, each in declared(self).items()
            if each.needs == "--app" and getattr(self, name)
        ]
        if self.flooding == "all":
            for_app.append("--flooding all")
        if for_app and not self.apps:
            raise InputError(f"{for_app[0]} is for your own app; name that with --app FILE")

    def settled(self, problem: Statement) -> Options:
        """With a number for `--slow-motion auto`."""
        if self.slow_motion != AUTO:
            return self
        satellites = len(problem.constellation.ids) if problem.constellation else 1
        for_heartbeat = at_least(_QUICKEST_REAL_HEARTBEAT_MS / (self.heartbeat_ms or math.inf))
        for_size = suited_factor(len(problem.network.nodes) + satellites)
        return replace(self, slow_motion=float(max(for_size, for_heartbeat)))

    @property
    def factor(self) -> int:
        """Of slow motion, once that is `settled`."""
        return int(self.slow_motion)

    @property
    def headroom(self) -> float:
        """How many times more work than in real time the timers and probes may make.

        They take half of what slow motion gains. The other half leaves the processors idle.
        """
        return max(1.0, self.factor / 2)

    @property
    def has_load(self) -> bool:
        return bool(self.load_per_s or self.controller_rate_per_s)

    @property
    def in_band(self) -> bool:
        """Whether control shares each link's bandwidth with data, with priority or without."""
        return self.control_plane != "out-of-band"

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> Options:
        """From one flat mapping, which holds the fields of `motion` too. Others are ignored."""
        motion = MotionOptions(**fields_from(MotionOptions, keywords))
        return cls(**fields_from(cls, {**keywords, "motion": motion}))

    def stored(self, *, moving: bool = True) -> dict[str, Any]:
        """For a result's `environment`. That of a network which is not `moving` has no `motion`."""
        left_out = _LOCAL_PATHS if moving else (*_LOCAL_PATHS, "motion")
        return {name: value for name, value in asdict(self).items() if name not in left_out}

    @classmethod
    def from_stored(cls, environment: Mapping[str, Any]) -> Options:
        """The options of a stored run, which give its plan again on any machine.

        Once a testbed is ready, its `delay` and `framework` are those that were used.
        """
        import msgspec  # `istn place` imports this module, and need not wait for it.

        known = {name: value for name, value in environment.items() if name not in _LOCAL_PATHS}
        if isinstance(framework := known.get("framework"), str):
            known["framework"] = framework.partition(" ")[0]  # Its version follows.
        try:
            return msgspec.convert(known, cls)
        except (msgspec.ValidationError, InputError) as error:
            raise InputError(
                f"the result's environment is damaged ({error}); use the file as the run wrote it"
            ) from None
