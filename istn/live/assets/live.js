// Keeps the player up to date with the running testbed.
const MOST_LINES_KEPT = 30000;
const MOST_SAMPLES_KEPT = 60000;
const SILENT_MS = 4000;
const SETTLED_MS = 1000;

class TestbedLink {
  constructor({ scene, factor, orbits }) {
    this.token = new URLSearchParams(location.search).get("token");
    Object.assign(this, { factor, status: { faults: [], measuring: [] }, place: "", lead: -Infinity });
    this.film = new Film(scene, { orbits });
    const live = { factor, now: () => this.now(), status: () => this.statusInWords(), panel: (chosen) => this.panel(chosen) };
    this.player = new Player(this.film, { title: scene.title, live });
    this.doing = make("span.doing", { role: "status" });
    this.faults = make("div.faults");
    this.stop = make("button", { hidden: true, onclick: () => this.askToStop() }, "Stop");
    this.banner = make("p.gone", { role: "alert", hidden: true });
    this.player.parts.extras.append(this.doing, this.faults, this.stop);
    this.player.map.element.append(this.banner);
    document.title = `${scene.title}, live · istn-testbed`;
    document.body.append(this.player.element);
    document.addEventListener("keydown", (event) => event.target === document.body && this.player.key(event));
    // A browser allows six connections to one server, so a hidden tab gives its own up.
    document.addEventListener("visibilitychange", () => this.connect());
    this.connect();
  }

  async ask(method, route, body) {
    const headers = { Authorization: `Bearer ${this.token}` };
    // Under the page's own policy of sending no referrer, some browsers would hide the origin too.
    const how = { method, headers, body: body && JSON.stringify(body), referrerPolicy: "origin" };
    const answer = await fetch(`api/${route}`, how).catch(() => {
      throw new Error("The testbed does not answer.");
    });
    const found = await answer.json();
    if (!answer.ok) throw new Error(found.error);
    return found;
  }

  heal(number) {
    this.player.goLive();
    return this.ask("DELETE", `faults/${number}`);
  }

  askToStop() {
    if (confirm("End the testbed, and save its results?")) this.ask("POST", "stop").catch(() => {});
  }

  panel(chosen) {
    this.details = new Details(this, this.player, chosen);
    return this.details.element;
  }

  connect() {
    this.source?.close();
    clearTimeout(this.watchdog);
    if (document.hidden || this.status.end) return;
    this.source = new EventSource(`api/events?${new URLSearchParams({ token: this.token, after: this.place })}`);
    this.source.onmessage = ({ data, lastEventId }) => {
      this.place = lastEventId;
      this.hear(JSON.parse(data));
    };
    this.source.onerror = () => this.lost();
    this.expectMore();
  }

  expectMore() {
    clearTimeout(this.watchdog);
    this.watchdog = setTimeout(() => {
      this.lost();
      this.connect();
    }, SILENT_MS);
  }

  lost() {
    this.show("The testbed does not answer. It has gone, or the connection to it is broken. The map shows the last that was known.");
  }

  show(trouble) {
    this.trouble = trouble;
    write(this.banner, trouble ?? "");
    set(this.banner, { hidden: !trouble });
    set(this.player.element, { "data-gone": Boolean(trouble) });
    this.drawStatus();
    this.player.draw(); // At once, so that no part of the page is behind another.
  }

  hear(message) {
    const { film, player } = this;
    const wasMeasuring = this.status.measuring.length;
    this.status = message;
    if ("start" in message) {
      film.clear();
      film.start = message.start;
      player.goLive();
    }
    film.add(message.happenings, message.samples);
    film.end = message.now;
    if (film.orbits) film.orbits.at = message.skyStartedAt;
    if (film.samples.length > MOST_SAMPLES_KEPT) film.samples.splice(0, MOST_SAMPLES_KEPT / 4);
    // The message that came quickest tells the testbed's clock best.
    this.lead = Math.max(this.lead, message.now - performance.now() / 1000 / this.factor);
    this.expectMore();
    if (message.behind) return;
    this.show(message.end);
    if (message.happenings.some((each) => each.level !== "figures") || wasMeasuring) this.refreshSoon();
    if (message.happenings.some(({ kind }) => kind === "injected" || kind === "healed")) this.details?.forgetPing();
    if (film.lines.length > MOST_LINES_KEPT && player.mode === "live") this.place = "";
    if (message.end || !this.place) this.connect();
  }

  // Asking the controllers takes processor time, so a site waits until a failover is over.
  refreshSoon() {
    this.settling ??= setTimeout(() => {
      this.settling = null;
      if (this.details?.element.isConnected && !this.trouble) this.details.refresh();
    }, this.player.chosen?.link ? SETTLED_MS / 8 : SETTLED_MS);
  }

  // Between two messages the satellites move on, but never far ahead of what is known.
  now() {
    const { end } = this.film;
    return this.trouble ? end : clamp(this.lead + performance.now() / 1000 / this.factor, end, end + 1 / this.factor);
  }

  statusInWords() {
    if (this.trouble) return this.status.end ? "Ended" : "No answer";
    return this.factor > 1 ? `Live, in slow motion ×${this.factor}` : "Live";
  }

  drawStatus() {
    const { film, status: { faults, measuring, stage, mayAct } } = this;
    const acts = mayAct && !this.trouble;
    const still = film.orbits && film.orbitTime(film.end) >= film.orbits.end && "The timetable has ended: the satellites stand still";
    write(this.doing, (!this.trouble && (stage || (measuring.length && "Measuring…") || still)) || "");
    refill(this.faults, [faults, acts && !stage], () => faults.map(({ number, title }) => {
      const heal = make("button", { "aria-label": `Heal ${title}`, onclick: () => this.heal(number).catch(() => {}) }, "Heal");
      return make("span.fault", { title }, make("span", {}, title), acts && !stage && heal);
    }));
    set(this.stop, { hidden: !acts });
    if (this.details?.element.isConnected) this.details.update();
  }
}

const testbed = new TestbedLink(JSON.parse(document.body.dataset.setting));
