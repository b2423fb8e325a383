// The map, the log and the strip, at one moment: the present, or any earlier one.
const SPEEDS = [["Auto speed", 0], ["Real time", 1], ["10× slower", 0.1], ["100× slower", 0.01], ["1,000× slower", 0.001]];
const REPLAY_TAKES_S = 14;
const LIVE_WINDOW_S = 120;
const UNSEEN_PX = 0.4;
const BETWEEN_FRAMES_MS = 33; // Of which drawing, and waiting for the screen, take about 12.

class Player {
  // `live` is null for a stored film. Otherwise it has `now()`, `factor` and `panel(chosen)`.
  constructor(film, { title, live = null, takesWheel = true }) {
    Object.assign(this, { film, live, mode: live ? "live" : "paused", t: film.start, cause: null, chosen: null, ways: [] });
    this.span = [film.start, film.end];
    const changed = () => this.redraw();
    this.map = new MapView(film, { choose: (...what) => this.choose(...what), changed, takesWheel });
    this.strip = new Strip(film, changed);
    this.log = new Log(film, (line) => (line.level === "cause" ? this.replay(line) : this.pauseAt(line.at, this.cause ?? film.causeAt(line.at), line)));
    const button = (words, onclick, more) => make("button", { onclick, ...more }, words);
    this.parts = {
      badge: make("span.mode", { role: "status" }),
      clock: make("span.clock"),
      extras: make("div.extras"),
      caption: make("span"),
      heading: make("h3", { tabindex: -1 }),
      facts: make("div"),
      more: make("div"),
      everything: make("input", { type: "checkbox", onchange: changed }),
      slider: make("input", { type: "range", step: "any", "aria-label": "Time", oninput: ({ target }) => this.pauseAt(target.valueAsNumber) }),
      play: button("", () => this.toggle(), { class: "play", title: "Space" }),
      back: button("‹", () => this.step(-1), { "aria-label": "Previous message", title: "Previous message (,)" }),
      on: button("›", () => this.step(1), { "aria-label": "Next message", title: "Next message (.)" }),
      replay: button(live ? "Replay last event" : "Replay", () => this.replay(), { title: "R" }),
      chapters: make("select", { "aria-label": "Event to replay", onchange: ({ target }) => this.chooseChapter(target.value) }),
      speed: make("select", { "aria-label": "Speed", onchange: changed }, SPEEDS.map(([words, value]) => make("option", { value }, words))),
      live: live && button("Back to live", () => this.goLive(), { class: "main", title: "L" }),
      legend: make("span.legend"),
    };
    const p = this.parts;
    this.panel = make("section.panel", { hidden: true, "aria-label": "Details" },
      make("div.top", {}, p.heading, button("×", () => this.choose(null, true), { "aria-label": "Close the details" })), p.facts, p.more);
    this.element = make("div.player", { "data-moves": Boolean(film.orbits) }, make("div.frame", {},
      make("header", {}, make("h2", {}, title), p.badge, p.clock, p.extras),
      make("div.stage", {}, make("p.caption", {}, p.caption), this.map.element, this.map.key),
      make("aside", {}, this.panel, make("section.log", {},
        make("div.top", {}, make("h3", {}, "What happened"), make("label", {}, p.everything, "Every message")), this.log.element), this.map.troubles),
      make("footer", {}, this.strip.element, make("div.track", {}, p.slider),
        make("div.controls", {}, p.play, p.back, p.on, p.replay, p.chapters, p.speed, p.live, p.legend))));
    this.element.addEventListener("keydown", (event) => this.key(event));
  }

  key(event) {
    const { key, target, ctrlKey, metaKey, altKey } = event;
    if (ctrlKey || metaKey || altKey) return;
    const isTyping = target.matches("select, input:not([type=range])");
    const isSlider = target === this.parts.slider;
    const nudge = (side) => this.pauseAt(this.t + (side * (this.span[1] - this.span[0])) / 100);
    const action = key === "Escape" ? this.chosen && (() => this.choose(null, true)) : !isTyping && {
      " ": !target.matches("button, summary") && (() => this.toggle()),
      ",": () => this.step(-1),
      ".": () => this.step(1),
      r: () => this.replay(),
      l: this.live && (() => this.goLive()),
      ArrowLeft: isSlider && (() => nudge(-1)),
      ArrowRight: isSlider && (() => nudge(1)),
    }[key];
    if (!action) return;
    event.preventDefault();
    action();
  }

  choose(chosen, byKeyboard = false) {
    this.chosen = chosen;
    this.ways = [];
    this.panel.hidden = !chosen;
    this.parts.more.replaceChildren(...(chosen && this.live ? [this.live.panel(chosen)] : []));
    if (chosen?.site) this.map.makeCurrent(this.map.byId.get(chosen.site));
    this.draw();
    if (byKeyboard) (chosen ? this.parts.heading : this.map.current.group).focus();
  }

  goLive() {
    Object.assign(this, { mode: "live", cause: null, stepped: null });
    this.log.follows = true;
    this.draw();
  }

  // With a `cause`, the slider covers that event alone, if the moment lies in it.
  pauseAt(t, cause, stepped = null) {
    if (cause) this.enter(cause);
    if (cause && t > this.span[1]) this.enter(null);
    Object.assign(this, { mode: "paused", stepped, t: clamp(t, this.span[0], Math.min(this.span[1], this.film.end)) });
    this.draw();
  }

  enter(cause) {
    this.cause = cause;
    this.log.follows = true;
    this.span = cause ? this.film.chapter(cause) : [this.film.start, this.film.end];
  }

  chooseChapter(number) {
    if (this.film.causes[number]) return this.replay(this.film.causes[number]);
    this.enter(null);
    this.pauseAt(this.t);
  }

  replay(cause = this.cause ?? this.film.causeAt(this.t) ?? this.film.causes[0]) {
    if (!cause) return;
    this.enter(cause);
    this.t = this.span[0];
    this.play();
  }

  play() {
    if (this.t >= this.span[1]) this.t = this.span[0];
    Object.assign(this, { mode: "playing", stepped: null, playedAt: performance.now() });
    this.draw();
  }

  toggle() {
    if (this.mode === "paused") this.play();
    else this.pauseAt(this.t);
  }

  // Lines can share a moment, so a step remembers its line. A run of new routes is one step.
  step(side) {
    const { lines } = this.film;
    let n = this.stepped ? lines.indexOf(this.stepped) : countUntil(lines, this.t) - 1;
    if (this.stepped || side > 0 || lines[n]?.at === this.t) n += side;
    while (lines[n]?.kind === "rerouted" && lines[n + 1]?.kind === "rerouted") n += side;
    const line = lines[n];
    if (!line) return;
    const isOutside = this.cause && (line.at < this.span[0] || line.at > this.span[1]);
    if (isOutside) this.pauseAt(line.at);
    else this.pauseAt(line.at, this.cause ? undefined : this.film.causeAt(line.at), line);
  }

  // Seconds of the film for each second of the viewer's.
  get rate() {
    const chosen = this.mode !== "live" && Number(this.parts.speed.value);
    if (chosen) return chosen;
    if (this.live && !this.cause) return 1 / this.live.factor;
    const rate = (this.span[1] - this.span[0]) / REPLAY_TAKES_S;
    return Number((this.cause ? Math.min(rate, 1) : rate).toPrecision(2)) || 1;
  }

  advance() {
    const { film, live } = this;
    if (this.mode === "playing") {
      const now = performance.now();
      this.t += (Math.min(now - this.playedAt, 200) / 1000) * this.rate;
      this.playedAt = now;
      const rejoins = live && !this.cause;
      if (rejoins) this.span[1] = Math.max(this.span[1], film.end);
      if (this.t >= (rejoins ? film.end : this.span[1])) [this.mode, this.t] = [rejoins ? "live" : "paused", this.span[1]];
    }
    if (this.mode === "live") {
      this.t = live.now();
      const length = LIVE_WINDOW_S / Math.sqrt(live.factor);
      this.span = [Math.max(film.start, film.end - length), Math.max(film.end, film.start + length / 4)];
    }
  }

  redraw() {
    this.frame ||= requestAnimationFrame(() => this.draw());
  }

  draw() {
    cancelAnimationFrame(this.frame);
    clearTimeout(this.timer);
    this.frame = null;
    this.advance();
    const { film, t, cause, chosen, rate, span, mode } = this;
    const isLive = mode === "live";
    this.map.draw(t, { chosen, ways: isLive ? this.ways : [], rate, isLive });
    this.drawLog();
    this.strip.draw(span, chosen?.site, cause);
    this.drawCaption(this.lines);
    this.drawControls();
    if (chosen) this.drawFacts();
    // The browser may share its processors with the testbed, so it draws only what can be seen to move.
    if (mode === "playing") this.timer = setTimeout(() => this.redraw(), this.live ? BETWEEN_FRAMES_MS - 12 : 0);
    else if (isLive && film.orbits && this.map.em) {
      const sinceMs = performance.now() - (this.drawnAt ?? 0);
      if (sinceMs > 15) this.waitMs = clamp((sinceMs * UNSEEN_PX) / (this.map.jump || 1e-3), BETWEEN_FRAMES_MS, 250);
      this.timer = setTimeout(() => this.redraw(), this.waitMs - 12);
    }
    this.drawnAt = performance.now();
  }

  drawLog() {
    const { film, t, cause, stepped, span } = this;
    const everything = Boolean(cause || stepped) || this.parts.everything.checked;
    const shown = [film.stamp(t), cause, stepped, everything];
    if (shown.every((each, n) => each === this.logged?.[n])) return;
    this.logged = shown;
    this.lines = this.log.lines(cause ? span[0] : -Infinity, t, everything);
    if (this.lines.includes(stepped)) this.lines.length = this.lines.indexOf(stepped) + 1;
    this.log.draw(this.lines, cause, everything);
  }

  drawCaption(lines) {
    const { cause, parts, t } = this;
    const together = this.stepped ? [] : lines.filter((each) => each.at === lines.at(-1).at);
    const line = together.findLast((each) => each.level === "figures") ?? together.find((each) => each.level !== "message") ?? lines.at(-1);
    const isFresh = line && (cause || this.stepped || !this.live || line.at > t - (line.kind === "figures" ? 60 : 15));
    const idle = this.live ? "Click a site or a link to look inside it, or to break it." : "";
    write(parts.caption, isFresh ? this.log.words(line) : cause ? "Just before" : idle);
    set(parts.caption, { "data-kind": isFresh && line.kind });
  }

  drawControls() {
    const { film, t, cause, parts, rate, span, mode, live } = this;
    const pace = rate < 0.95 ? `${fixed(1 / rate, rate > 0.15 ? 1 : 0)} times slower` : rate > 1.05 ? `${fixed(rate, 1)} times faster` : "real time";
    write(parts.badge, { live: live?.status(), paused: "Paused", playing: `Replay, ${pace}` }[mode]);
    set(this.element, { "data-mode": mode, "data-samples": film.samples.length > 0 });
    const orbit = film.orbits ? ` · t = ${fixed(film.orbitTime(t), 0)} s of orbit` : "";
    write(parts.clock, (cause ? offset(t - cause.at) : `${fixed(t, mode === "live" ? 0 : 2)} s`) + orbit);
    set(parts.slider, { min: span[0], max: span[1], "aria-valuetext": parts.clock.textContent });
    const shown = mode === "live" ? film.end : t;
    if (parts.slider.valueAsNumber !== shown) parts.slider.value = shown;
    write(parts.play, mode === "paused" ? "Play" : "Pause");
    refill(parts.chapters, [film.causes.length, film.causes[0]?.at], () => [
      make("option", { value: -1 }, live ? "The whole run" : "All of it"),
      ...film.causes.map((each, value) => make("option", { value }, `${each.words} (${fixed(each.at, 1)} s)`)),
    ]);
    if (document.activeElement !== parts.chapters) parts.chapters.value = film.causes.indexOf(cause);
    set(parts.replay, { disabled: !film.causes.length });
    set(parts.everything.parentNode, { hidden: Boolean(cause) });
    if (live) set(parts.live, { "aria-disabled": String(mode === "live") });
    const who = this.chosen?.site ? `${film.sites.get(this.chosen.site).name} in black` : "each switch to its master";
    write(parts.legend, film.samples.length ? `Dots: round trips, ${who}` : "");
  }

  drawFacts() {
    const { film, t, chosen: { site: id, link }, parts } = this;
    const label = (site) => film.sites.get(site).label;
    if (link) {
      write(parts.heading, film.links.get(link).map(label).join(" – "));
      const state = LINK_LOOKS[film.linkState(link, t)][2];
      return refill(parts.facts, state, () => [facts([["State", state]])]);
    }
    const [site, hosted, master] = [film.sites.get(id), film.controllers.get(id), film.master(id, t)];
    const sample = master && film.lastSample(id, t);
    const pairs = [
      ["Master", master ? `${label(master.id)} (${master.name})` : this.map.masterInWords(id, t)],
      ["Round trip", master && film.samples.length && (sample?.master === master.id ? `${milliseconds(sample.ms)}, measured` : "not measured yet")],
      ["Controller", hosted && `${hosted.name}, ${film.state("process", id, t)}`],
      ["Gateway", site.gateway && "to the satellites"],
    ];
    write(parts.heading, `${site.label}: ${site.name}, ${site.host}`);
    refill(parts.facts, pairs, () => [facts(pairs)]);
  }
}
