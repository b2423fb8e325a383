// What the running testbed says of the chosen site or link, and what can be done to it.
class Details {
  constructor(link, player, chosen) {
    Object.assign(this, { link, player, chosen, film: player.film });
    this.sites = chosen.site ? [chosen.site] : player.film.links.get(chosen.link);
    const part = (what = "div") => make(what);
    this.parts = { facts: part(), heal: part("div.row"), offers: part(), pinged: part(), tables: part() };
    this.problem = make("p.problem", { role: "alert" });
    const { facts, heal, offers, pinged, tables } = this.parts;
    this.acts = make("fieldset", {}, make("h4", {}, "Break it"), heal, offers, this.problem, chosen.site ? [this.pingForm(), pinged] : []);
    const present = make("small.present", {}, "What follows is of the present, and not of the replay.");
    this.element = make("div", {}, present, facts, this.acts, tables, chosen.site && this.linkButtons());
    this.refresh();
  }

  label(id) {
    return this.film.sites.get(id).label;
  }

  async attempt(action) {
    write(this.problem, "");
    try {
      return await action();
    } catch (error) {
      write(this.problem, error.message);
      this.problem.scrollIntoView({ block: "nearest" });
    }
  }

  async refresh() {
    const [a, b] = this.sites;
    const route = b ? `link?${new URLSearchParams({ a, b })}` : `site?${new URLSearchParams({ id: a })}`;
    const found = await this.link.ask("GET", route).catch((error) => write(this.problem, error.message));
    if (!found || !this.element.isConnected) return;
    this.parts.facts.replaceChildren(facts(b ? this.linkFacts(found) : this.siteFacts(found)));
    refill(this.parts.offers, found.offers, () => this.offers(found.offers));
    if (!b) this.tables(found);
    if (!b && !this.parts.pinged.hasChildNodes()) this.trace(found.control_path, found.path_back);
    this.update();
  }

  // After each message from the testbed.
  update() {
    const { faults, stage, mayAct } = this.link.status;
    const own = faults.filter(({ sites }) => this.sites.every((id) => sites.includes(id)));
    const heal = ({ number, title }) => make("button.main", { onclick: () => this.attempt(() => this.link.heal(number)) }, `Heal ${title}`);
    refill(this.parts.heal, own, () => own.map(heal));
    set(this.acts, { hidden: !mayAct, disabled: Boolean(stage), title: stage && `Not yet. ${stage}` });
  }

  // It is still in the log.
  forgetPing() {
    this.parts.pinged.replaceChildren();
    this.trace(null, null);
  }

  trace(there, back) {
    const differs = there && back && String([...back].reverse()) !== String(there);
    this.player.ways = [there && { sites: there, style: "there" }, differs && { sites: back, style: "return" }].filter(Boolean);
    this.player.redraw();
  }

  siteFacts({ roles, control_path: there, path_back: back, host_address }) {
    const path = (sites) => sites.map((id) => this.label(id)).join(" → ");
    const holders = (role) => Object.keys(roles).filter((id) => roles[id] === role).map((id) => this.label(id)).join("; ");
    const row = (role) => holders(role) && make("div", {}, `${role?.toUpperCase() ?? "Out of reach"}: ${holders(role)}`);
    return [
      ["Roles", make("div", {}, ["master", "slave", "equal", null].map(row))],
      ["Control path", there ? (there.length > 1 ? path(there) : "within this site") : "none"],
      ["And back", back && String([...back].reverse()) !== String(there) && path(back)],
      ["Host", host_address],
    ];
  }

  linkFacts({ delay_ms, jitter_ms, loss, bandwidth_mbps, control_of }) {
    const switches = control_of.map((id) => this.film.sites.get(id).name).join(", ");
    return [
      ["Delay", `set to ${milliseconds(delay_ms)} each way${jitter_ms ? `, ± ${milliseconds(jitter_ms)}` : ""}`],
      ["Loss", loss > 0 && `${+(loss * 100).toPrecision(4)}%`],
      ["Bandwidth", bandwidth_mbps && `${bandwidth_mbps} Mbit/s`],
      ["Carries", switches ? `the control traffic of ${switches}` : "no switch's traffic to its master"],
    ];
  }

  // The plain faults share a row. One with settings has a row of its own.
  offers(offers) {
    const row = (group) => make("div.row", {}, group.flatMap(({ kind, settings, not }) => {
      const inputs = settings.map(([name, value]) => make("input", { type: "number", min: 0, step: "any", name, value }));
      const values = () => Object.fromEntries(inputs.filter((each) => each.value !== "").map((each) => [each.name, each.value]));
      const inject = () => {
        if (inputs.some((each) => each.validity.badInput)) throw new Error("Give each setting as a number.");
        this.player.goLive();
        return this.link.ask("POST", "faults", { fault: kind, sites: this.sites, settings: values() });
      };
      const onclick = () => (not ? write(this.problem, not) : this.attempt(inject));
      const fields = not ? [] : settings.map(([name, , unit], n) => make("label", {}, `${name} `, inputs[n], ` ${unit}`));
      return [make("button", { onclick, "aria-disabled": not && "true", title: not }, kind), ...fields];
    }));
    const hasFields = (offer) => offer.settings.length && !offer.not;
    return [offers.filter((offer) => !hasFields(offer)), ...offers.filter(hasFields).map((offer) => [offer])].map(row);
  }

  pingForm() {
    const [source] = this.sites;
    const others = this.film.scene.sites.filter((site) => site.id !== source);
    const target = make("select", { "aria-label": "Host to ping" }, others.map((site, value) => make("option", { value }, `${site.host} (${site.label})`)));
    const ping = async () => {
      this.player.goLive();
      this.parts.pinged.replaceChildren("Pinging…");
      const found = await this.attempt(() => this.link.ask("POST", "ping", { source, target: others[target.value].id }));
      this.parts.pinged.replaceChildren(...(found ? [found.words, facts([["There", found.there.words], ["Back", found.back.words]])] : []));
      if (!found || !this.element.isConnected) return;
      this.trace(found.there.sites, found.back.sites);
      this.parts.pinged.scrollIntoView({ block: "nearest" });
    };
    const title = make("h4", {}, `Ping from ${this.film.sites.get(source).host}`);
    return make("div", {}, title, make("div.row", {}, target, make("button", { onclick: ping }, "Ping")));
  }

  tables({ flows, groups }) {
    const { tables } = this.parts;
    if (!tables.firstChild) tables.append(make("details", {}, make("summary", { onclick: () => this.refresh() }), make("div")));
    const [summary, lines] = tables.firstChild.children;
    write(summary, flows ? `Flow table (${flows.length} lines)` : "Flow table (the switch does not answer)");
    lines.replaceChildren(...[...(flows ?? []), ...(groups ?? [])].map((line) => make("pre", {}, line)));
  }

  // A keyboard reaches the links from here.
  linkButtons() {
    const { film, player, sites: [id] } = this;
    const own = [...film.links].filter(([key, ends]) => ends.includes(id) && film.linkState(key, player.t) !== "link off");
    const button = ([link, ends]) => make("button", { onclick: () => player.choose({ link }, true) }, this.label(ends.find((end) => end !== id)));
    return make("div", {}, make("h4", {}, "Its links"), make("div.row", {}, own.map(button)));
  }
}
