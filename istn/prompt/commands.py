"""The commands that we add to Mininet's prompt. Their docstrings are their help."""

from __future__ import annotations

import shlex
import threading
from pathlib import Path

from emulation.commands import AskRoles, Heal, Inject, MeasureLatency, Reload
from emulation.faults.catalogue import BUSIEST, KINDS, parse_fault
from emulation.faults.effect import require_effect
from istn.apps.prepare import outgrown
from istn.display.terminal import out, plain, say, table
from istn.prompt import healing
from istn.prompt.apps import show_log
from istn.prompt.proxy import WriteReport
from istn.prompt.sky import SkyCommands
from istn.report.summary import print_fault, print_round
from istn.words import fault_title, listed
from ryu_apps import clock
from topologies.errors import InputError

_SAMPLES = 20
_SILENT_S = 4.0
"""By the machine's clock. Most reloads are over by then."""


class TestbedCommands(SkyCommands):
    folder: Path

    def _sites(self, line: str) -> list[str]:
        """The one site that the line names, or all."""
        plan = self.now.plan
        return [plan.resolve(line.strip("\"' "))] if line.strip() else list(plan.sites)

    def do_placement(self, line: str) -> None:
        """Show each site's names, addresses, role and controllers. Usage: placement [SITE]"""
        plan, rows = self.now.plan, []
        for site in (plan.sites[id_] for id_ in self._sites(line)):
            role = "gateway" if site.id in plan.gateways else ""
            if site.id in plan.controllers:
                role = f"{plan.controller_names[site.id]} {site.controller_address}"
            master = plan.describe(site.master)
            rows.append(
                (site.label, site.id, site.name, site.host_name, site.host_address, role, master)
            )
        out.print(
            table(["Site", ">Id", "Switch", "Host", "Address", "Role", "Planned master"], rows)
        )

    def do_roles(self, line: str) -> None:
        """Show the role that each controller holds on each switch. Usage: roles [SITE]"""
        plan, held = self.now.plan, self.session.do(AskRoles()).held

        def role(controller: str, switch: str) -> str:
            found = held[controller].get(switch, "–") if controller in held else "(down)"
            return "MASTER" if found == "master" else found

        rows = [
            (plan.describe(site), plan.sites[site].name, *(role(c, site) for c in plan.controllers))
            for site in self._sites(line)
        ]
        headings = (
            f"{name} {plain(plan.describe(c))}" for c, name in plan.controller_names.items()
        )
        out.print(table(["Site", "Switch", *headings], rows))

    def do_latency(self, line: str) -> None:
        """Measure echo round trips between each switch and its master. Usage: latency [SITE]"""
        plan, wanted = self.now.plan, self._sites(line)
        measured = self.session.do(MeasureLatency(_SAMPLES))
        print_round(measured, plan.names, wanted, plan.options.factor)
        self.name_the_factor()

    def do_fault(self, line: str) -> None:
        """Inject a fault, show what it did, and leave it in place until `heal`.

        Usage: fault KIND [TARGET] [NAME=VALUE ...]   or `fault` alone to list those in place
               fault controller-crash New York
               fault link-degrade s1,s4 loss=5 delay=20
        TARGET is a site, A,B for a link, several sites for a partition, or busiest (the default).
        """
        if not line.strip():
            self._list_faults()
            return
        kind, *words = line.replace('"', "").split()
        settings = [word for word in words if "=" in word]
        parts = kind, " ".join(word for word in words if word not in settings), ",".join(settings)
        fault = parse_fault(self.now.plan, ":".join(filter(None, parts)))
        require_effect(self.now.plan, self.now.damage, fault)
        before, factor = len(self.now.faults), self.now.plan.options.factor
        title = fault_title(fault.kind, fault.sites, self.now.plan.names)
        slowly = f", which takes {factor} times as long in slow motion" if factor > 1 else ""
        say(f"*** Injecting {title}, and measuring what it does{slowly}")
        try:
            report = self.session.do(Inject(fault))
        except KeyboardInterrupt:
            outcome = "was not injected"
            if len(self.now.faults) > before:
                outcome = "is in place until `heal`. The result has what was measured so far"
            say("", f"Interrupted. The fault {outcome}.")
            raise
        print_fault(report, self.now.plan.names, self.now.plan.options.factor)
        self.name_the_factor()

    def _list_faults(self) -> None:
        lines = healing.numbered(self.now.plan, list(self.now.faults.values()))
        say(*lines or [f"No fault is in place. The kinds are {', '.join(KINDS)}."])

    def heal(self, line: str) -> None:
        plan, faults = self.now.plan, list(self.now.faults.values())
        fault = healing.meant(plan, faults, line) if line else None
        what = f" {fault_title(fault.kind, fault.sites, plan.names)}" if fault else ""
        seconds = self.session.do(Heal(fault))
        if seconds is None:
            say(f"Healed{what}, but the network has not recovered yet.")
        elif faults:
            say(f"Healed{what}. The network recovered in {seconds:.1f} s.")
            self.name_the_factor()
        else:
            say("No fault is in place.")

    def do_reload(self, line: str) -> None:
        """Restart your app from its files as they are now, on the same network.

        Usage: reload        empties the switches' flow, group and meter tables first
               reload keep   leaves the entries there, as restarting ryu-manager does
        If the edited app does not load, the old one goes on running. Faults stay in place.
        """
        if line.strip() not in ("", "keep"):
            raise InputError("usage: reload [keep]; it restarts the apps that you gave to --app")
        plan, keep = self.now.plan, bool(line.strip())
        say(*outgrown(plan.options))
        most_s = clock.real(plan.timers.patience_s)
        waiting = f"*** Still reloading. The app has up to {most_s:.0f} s to load; Ctrl-C gives up."
        reminder = threading.Timer(_SILENT_S, say, [waiting])
        try:
            reminder.start()
            done = self.session.do(Reload(keep_flows=keep))
        except KeyboardInterrupt:
            say("", "Interrupted. The old app or the new one runs; `reload` again to be sure.")
            raise
        finally:
            reminder.cancel()
        tables = "Old flow entries were kept." if keep else "All old flow entries were deleted."
        if done.after_s is None:
            say(f"Reloaded, but some switches are not back yet; see `roles` and `log`. {tables}")
        else:
            say(f"Reloaded. The switches were back in {done.after_s:.1f} s. {tables}")
            self.name_the_factor()
        if stopped := sorted(self.now.damage.silent_controllers.intersection(plan.controllers)):
            say(f"After `heal`, the new app will also run at {listed(stopped, plan.names)}.")
        if done.masterless:
            say(f"These switches reach no controller now: {listed(done.masterless, plan.names)}.")

    def do_report(self, line: str) -> None:
        """Write report.html with all that has been measured so far. Usage: report"""
        say(f"Written to {self.session.do(WriteReport())}")

    def do_log(self, line: str) -> None:
        """Show what your app prints and logs, and follow it until Enter. Usage: log [SITE]

        SITE is a controller, or a switch for its master. Without it, all controllers are shown.
        """
        plan = self.now.plan
        wanted = self._sites(line) if line.strip() else list(plan.controllers)
        if wanted[0] not in plan.controllers:
            masters = self.session.do(AskRoles()).masters
            wanted = [masters.get(wanted[0], plan.sites[wanted[0]].master)]
        show_log(plan, self.folder, wanted)

    def _complete_site(self, text: str, typed: str, *extra: str) -> list[str]:
        """Readline completes one word, and a label may be several: match on all that was typed."""
        sites = self.now.plan.sites.values()
        names = [*extra, *(plain(site.label) for site in sites), *(site.name for site in sites)]
        names += self.now.plan.controller_names.values()
        typed = typed.lstrip('" ')
        done = len(typed) - len(text)
        return sorted(
            {name[done:] for name in names if name.casefold().startswith(typed.casefold())}
        )

    def complete_roles(self, text: str, line: str, begin: int, end: int) -> list[str]:
        return self._complete_site(text, line[:end].partition(" ")[2])

    complete_heal = complete_roles
    complete_latency = complete_placement = complete_switch = complete_log = complete_roles

    def complete_link(self, text: str, line: str, begin: int, end: int) -> list[str]:
        names = self._complete_site(text, text, "down", "up")
        return [shlex.quote(name) for name in names]

    complete_iperf = complete_link

    def complete_fault(self, text: str, line: str, begin: int, end: int) -> list[str]:
        _, kind, *target = line[:end].split(" ", 2)
        if not target:
            return [name[len(kind) - len(text) :] for name in KINDS if name.startswith(kind)]
        last = target[0].rpartition(",")[2]
        return self._complete_site(text, target[0], BUSIEST) or self._complete_site(text, last)
