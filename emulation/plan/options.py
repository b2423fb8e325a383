"""How a placement is to be deployed."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from placement.model.queueing import require_rate
from topologies.errors import InputError

CHOICES = {
    "routing": ("ospf", "static"),
    "forwarding": ("proactive", "reactive"),
    "delay": ("auto", "netem", "userspace"),
    "framework": ("auto", "os-ken", "ryu"),
    "flooding": ("auto", "tree", "all"),
    "control_plane": ("out-of-band", "in-band", "prioritised"),
}
LOAD_DURATION_S = 10.0
MOTION_CHOICES = {
    "handover": ("make-before-break", "break-before-make"),
    "assignment": ("fixed", "follow"),
}
_FASTEST, _LONGEST_S = 100, 86_400


@dataclass(frozen=True, kw_only=True)
class MotionOptions:
    """For satellites that move."""

    duration_s: float = 600.0
    """The seconds of orbit to watch."""
    speed: float = 10.0
    """Seconds of orbit in a real second. It never changes a link's delay."""
    handover: str = "make-before-break"
    assignment: str = "fixed"
    after_s: float = field(default=900.0, compare=False)
    """For how many real seconds the satellites move on after the watch."""

    def __post_init__(self) -> None:
        for name, allowed in MOTION_CHOICES.items():
            if (value := getattr(self, name)) not in allowed:
                raise InputError(f"{name} cannot be {value!r}; use {' or '.join(allowed)}")
        if not 0 < self.duration_s <= _LONGEST_S:
            raise InputError(
                f"the duration is {self.duration_s:g} s of orbit; give above 0, "
                f"up to one day ({_LONGEST_S})"
            )
        if not 0.1 <= self.speed <= _FASTEST:
            raise InputError(
                f"the speed is {self.speed:g}; give 0.1 to {_FASTEST} seconds of orbit a second"
            )


def require_load_duration(seconds: float) -> None:
    if not 1 <= seconds < math.inf:
        raise InputError(f"--load-duration is {seconds:g}; give 1 second or more")


@dataclass(frozen=True, kw_only=True)
class Options:
    routing: str = "ospf"
    forwarding: str = "proactive"
    delay: str = "auto"
    framework: str = "auto"
    """`istn.apps.prepare` settles "auto", here and in `flooding`."""
    ryu_python: str | None = None
    apps: tuple[str, ...] = ()
    app_config: str | None = None
    app_packages: tuple[str, ...] = ()
    app_path: tuple[str, ...] = ()
    """The folders in which `app_packages` were installed."""
    flooding: str = "auto"
    mac: bool = False
    """Whether hosts have the MAC addresses that `mn --mac` gives."""
    bandwidth_mbps: float | None = None
    control_plane: str = "out-of-band"
    standbys: int | None = None
    pcap: bool = False
    time_scale: float = 1.0
    """Stretches timeouts and protocol timers for a slow machine; never a link's delay."""
    motion: MotionOptions = field(default_factory=MotionOptions)
    load_per_s: tuple[float, ...] = ()
    """New flows at all ground sites together. Each rate is measured; the last runs under faults."""
    load_duration_s: float = LOAD_DURATION_S
    controller_rate_per_s: float | None = None

    @property
    def has_load(self) -> bool:
        return bool(self.load_per_s or self.controller_rate_per_s)

    def __post_init__(self) -> None:
        for name, allowed in CHOICES.items():
            if (value := getattr(self, name)) not in allowed:
                raise InputError(f"{name} cannot be {value!r}; use {' or '.join(allowed)}")
        if self.bandwidth_mbps is not None and not 0.001 <= self.bandwidth_mbps < math.inf:
            raise InputError(f"the bandwidth is {self.bandwidth_mbps}; give 0.001 Mbit/s or more")
        if self.in_band and self.delay == "netem":
            raise InputError(
                f"netem cannot give control and data one queue, as --control-plane "
                f"{self.control_plane} needs; leave out --delay"
            )
        if self.standbys is not None and self.standbys < 0:
            raise InputError(f"a switch cannot have {self.standbys} standbys; give 0 or more")
        if not 1 <= self.time_scale <= 100:
            raise InputError(f"the time scale is {self.time_scale}; give a number from 1 to 100")
        for rate in self.load_per_s:
            require_rate("--load", rate)
        require_rate("--controller-rate", self.controller_rate_per_s)
        require_load_duration(self.load_duration_s)
        if self.apps and self.forwarding != "proactive":
            raise InputError("an app runs in place of our forwarding; drop --forwarding or --app")
        for flag, given in (
            ("--app-config", self.app_config),
            ("--app-package", self.app_packages),
            ("--flooding all", self.flooding == "all"),
            ("--mac", self.mac),
        ):
            if given and not self.apps:
                raise InputError(f"{flag} is for your own app; name that with --app FILE")

    @property
    def in_band(self) -> bool:
        """Whether control shares each link's bandwidth with data, with priority or without."""
        return self.control_plane != "out-of-band"
