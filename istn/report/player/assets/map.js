// The map of one moment. Coasts lie in an SVG of their own, so that motion never repaints them.
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const MOST_NAMED_SATELLITES = 40;

class MapView {
  // `choose` gets {site} or {link}, or null. `changed` asks for a new drawing.
  constructor(film, { choose, changed, takesWheel }) {
    Object.assign(this, { film, choose, changed, camera: new Camera(film.scene), links: new Map() });
    const { land, title, reach } = film.scene;
    this.land = land && make("path", { d: land.path });
    this.sea = land && make("path.sea", { d: land.sea });
    this.layers = Object.fromEntries(["ways", "links", "trails", "names", "sites", "messages"].map((name) => [name, make(`g.${name}`)]));
    this.svg = make("svg.network", { role: "group", "aria-label": `Map of ${title}. Arrow keys move between sites.` }, Object.values(this.layers));
    this.sites = film.scene.sites.map((site) => this.siteFor(site));
    this.byId = new Map(this.sites.map((each) => [each.site.id, each]));
    this.layers.sites.append(...[...this.sites].sort((a, b) => a.rank - b.rank).map((each) => each.group));
    this.makeCurrent(this.sites.find((each) => each.site.place));
    const zoom = (factor) => this.move(factor, [this.camera.width / 2, this.camera.height / 2]);
    this.buttons = make("div.zoom", {},
      make("button", { "aria-label": "Zoom in", onclick: () => zoom(1.6) }, "+"),
      make("button", { "aria-label": "Zoom out", onclick: () => zoom(1 / 1.6) }, "−"),
      make("button", { onclick: () => this.fit(false) }, "Fit"),
      reach > 0 && make("button", { onclick: () => this.fit(true) }, "World"));
    this.troubles = make("p.key.troubles");
    const earth = make("svg.earth", { "aria-hidden": true }, this.sea, this.land);
    this.element = make("div.map", { "data-takes-wheel": takesWheel }, earth, this.svg, this.buttons);
    this.key = make("p.key");
    followGestures(this.svg, (...how) => this.move(...how), takesWheel);
    this.svg.addEventListener("click", (event) => event.target === this.svg && choose(null));
    new ResizeObserver(() => this.resized()).observe(this.element);
  }

  siteFor(site) {
    const hosted = this.film.controllers.get(site.id);
    const each = { site, hosted, rank: (hosted ? 2 : 0) + site.gateway, moves: !site.place && this.film.scene.reach > 0 };
    const onclick = () => this.choose({ site: site.id });
    each.group = make("g.site", { role: "button", tabindex: -1, "data-site": site.id, onclick, onkeydown: (event) => this.keyAt(each, event) });
    each.name = make("g.name", { onclick });
    this.layers.names.append(each.name);
    return each;
  }

  // One site takes the Tab key, and the arrow keys move on from it.
  makeCurrent(each) {
    this.current?.group.setAttribute("tabindex", -1);
    (this.current = each).group.setAttribute("tabindex", 0);
  }

  keyAt(from, event) {
    const arrow = ARROWS[event.key];
    if (!arrow && event.key !== "Enter") return;
    event.preventDefault();
    event.stopPropagation();
    if (!arrow) return this.choose({ site: from.site.id }, true);
    const far = ({ at }) => {
      const [dx, dy] = [at[0] - from.at[0], at[1] - from.at[1]];
      const ahead = dx * arrow[0] + dy * arrow[1];
      return ahead > 0 && this.camera.holds(at) ? ahead + 2 * Math.abs(dx * arrow[1] + dy * arrow[0]) : Infinity;
    };
    this.makeCurrent(this.sites.reduce((best, each) => (far(each) < far(best) ? each : best), from));
    this.current.group.focus();
  }

  resized() {
    const { clientWidth: width, clientHeight: height } = this.element;
    if (!width || !height) return;
    if (!this.camera.moved) return this.fit(this.camera.whole);
    Object.assign(this.camera, { width, height });
    this.move(1, [0, 0]);
  }

  fit(whole) {
    const { clientWidth: width, clientHeight: height } = this.element;
    const em = (this.usualEm = parseFloat(getComputedStyle(this.element).fontSize));
    const hasGeo = this.sites.some((each) => !each.site.place && !each.moves);
    this.camera.whole = whole;
    this.camera.fit(width, height, [Math.min(10 * em, 0.14 * width), Math.min((hasGeo ? 6 : 3) * em, height / 4), 2.6 * em]);
    this.laidOut = false;
    this.changed();
  }

  move(...how) {
    this.camera.move(...how);
    this.laidOut = false;
    this.changed();
  }

  layOut() {
    const { camera, film: { scene }, usualEm } = this;
    const ground = this.sites.filter((each) => each.site.place);
    ground.forEach((each) => (each.at = camera.pixel(each.site.place)));
    const seen = ground.filter((each) => camera.holds(each.at));
    const extent = (axis) => Math.max(...seen.map(({ at }) => at[axis])) - Math.min(...seen.map(({ at }) => at[axis]));
    const room = seen.length > 1 ? Math.hypot(extent(0), extent(1)) / Math.sqrt(seen.length) : Infinity;
    const em = (this.em = usualEm * clamp(Math.sqrt(room / usualEm / 8.5), 0.8, 1.25));
    const radius = clamp(room / 14, 0.3 * em, 0.6 * em);
    this.svg.style.fontSize = `${em}px`;
    this.svg.style.setProperty("--wire", `${radius / 3}px`);
    for (const each of this.sites) {
      const aloft = clamp((camera.scale * 14) / Math.sqrt(this.sites.length), 0.2 * em, 0.55 * em);
      each.radius = each.site.place ? radius : each.moves ? aloft : 0.6 * em;
      each.reach = each.radius * (each.hosted ? 2.9 : each.site.gateway ? 2 : 1.5);
    }
    spread(ground);
    const geo = this.sites.find((each) => !each.site.place && !each.moves);
    if (geo) {
      const xs = ground.filter((each) => each.site.gateway).map(({ at }) => at[0]);
      const below = scene.geoLongitude !== null && scene.geographic;
      const x = below ? camera.pixel([scene.geoLongitude, 0])[0] : xs.reduce((a, b) => a + b) / xs.length;
      Object.assign(geo, { at: [clamp(x, 3 * em, camera.width - 7 * em), 1.9 * em], reach: 3.6 * geo.radius });
    }
    if (this.land) {
      const scale = camera.scale / scene.land.pixelsPerDegree;
      set(this.land, { transform: `translate(${camera.x} ${camera.y}) scale(${scale * scene.squeeze} ${scale})` });
      set(this.sea, { transform: this.land.getAttribute("transform") });
    }
    const still = this.sites.filter((each) => !each.moves);
    const lines = scene.links.map((ends) => ends.map((id) => this.byId.get(id).at));
    const { offsetLeft: left, offsetTop: top, offsetWidth, offsetHeight } = this.buttons;
    this.labeller = new Labeller(camera, still, lines, [[left, top, left + offsetWidth, top + offsetHeight]]);
    nameSites(still, this.labeller, this.svg, room < 4.5 * em);
    this.laidOut = true;
  }

  // `ways` are lists of sites to trace, each with a class. `rate` is film time for each second shown.
  draw(t, { chosen, ways, rate, isLive }) {
    if (!this.usualEm) return;
    const { film, camera } = this;
    const stamp = JSON.stringify([film.stamp(t), chosen]);
    const hasChanged = !this.laidOut || stamp !== this.stamp; // If not, only satellites have moved.
    this.stamp = stamp;
    if (!this.laidOut) this.layOut();
    this.jump = 0;
    for (const each of this.sites.filter(({ moves }) => moves || hasChanged)) {
      each.place = film.place(each.site, t);
      if (each.moves) {
        const [before, at] = [each.at ?? [0, 0], camera.pixel(each.place)];
        const px = camera.holds(at) && camera.holds(before) ? Math.hypot(at[0] - before[0], at[1] - before[1]) : 0;
        if (px < camera.around / 2) this.jump = Math.max(this.jump, px);
        each.at = at;
      }
      const isSeen = camera.holds(each.at, 60);
      const isDue = hasChanged || isSeen || each.wasSeen;
      each.wasSeen = isSeen;
      if (isDue) set(each.group, { transform: `translate(${each.at.map((value) => value.toFixed(1))})` });
    }
    if (hasChanged) this.restyle(t, chosen);
    for (const link of this.links.values()) if (hasChanged || link.moves) this.placeLink(link);
    this.nameSatellites(chosen);
    const paths = ways.map(({ sites, style }) => [style, sites.slice(1).map((id, n) => camera.path(this.linkPoints([sites[n], id]))).join("")]);
    refill(this.layers.ways, paths, () => paths.map(([style, d]) => make(`path.${style}`, { d })));
    drawMessages(this, t, rate, isLive);
  }

  restyle(t, chosen) {
    const { film } = this;
    const [counts, states] = [new Map(), new Set()];
    for (const each of this.sites) {
      const { site, hosted, group } = each;
      const [contact, process] = [film.state("contact", site.id, t), film.state("process", site.id, t)];
      const master = (each.master = film.master(site.id, t));
      if (master) counts.set(master.id, (counts.get(master.id) ?? 0) + 1);
      else states.add(WITHOUT_MASTER[contact] ? contact : "none");
      if (PROCESS_LOOKS[process]) states.add(process);
      const crowd = film.state("host", site.id, t) === "crowd";
      if (crowd) states.add("crowd");
      const wings = !site.place && (!each.moves || each.radius > 0.45 * this.em);
      const halo = () => make("circle.halo", { r: Math.max(site.place ? each.reach : 2 * each.radius, 11) });
      const marks = () => siteMarks({ master, contact, hosted, process, gateway: site.gateway, wings, crowd }, each.radius);
      refill(group, [master?.id, contact, process, crowd, each.radius], () => [halo(), ...marks()]);
      set(group, {
        "aria-label": `${site.label}, ${site.name}: ${this.masterInWords(site.id, t)}`,
        "aria-pressed": String(chosen?.site === site.id),
        "data-master": master?.id ?? "",
      });
    }
    for (const [key, ends] of film.links) states.add(this.styleLink(key, ends, t, chosen?.link === key));
    ["link up", "link off"].forEach((usual) => states.delete(usual));
    refill(this.key, [...counts], () => mapKey(film, counts));
    refill(this.troubles, [...states], () => [...states].sort().map(stateKey));
  }

  masterInWords(id, t) {
    const master = this.film.master(id, t);
    if (master) return `master ${this.film.sites.get(master.id).label}`;
    return (WITHOUT_MASTER[this.film.state("contact", id, t)] ?? NO_MASTER)[2].toLowerCase();
  }

  nameSatellites(chosen) {
    const aloft = this.sites.filter((each) => each.moves);
    const few = aloft.filter((each) => this.camera.holds(each.at)).length <= MOST_NAMED_SATELLITES;
    const taken = [...this.labeller.taken];
    for (const each of aloft) {
      const { site, at, name } = each;
      const words = `${site.name} ${site.label}`;
      const [half, top] = [0.24 * this.em * words.length, at[1] + Math.max(each.reach, 0.5 * this.em)];
      const box = [at[0] - half, top, at[0] + half, top + this.em];
      const fits = few && this.camera.holds(box) && this.camera.holds(box.slice(2)) && !taken.some((other) => overlaps(box, other));
      const shown = fits || chosen?.site === site.id;
      if (shown) taken.push(box);
      refill(name, shown, () => [shown && make("text.aloft", { "text-anchor": "middle", y: "0.9em" }, words)]);
      if (shown) set(name, { transform: `translate(${at[0].toFixed(1)} ${top.toFixed(1)})` });
    }
  }

  // A link of a satellite follows a great circle, which is far from straight near a pole.
  linkPoints(ends) {
    const [a, b] = ends.map((id) => this.byId.get(id));
    if (!a.moves && !b.moves) return [a.at, b.at];
    const pieces = 2 * clamp(Math.ceil(Math.abs(a.at[0] - b.at[0]) / 40), 1, 6);
    const inner = Array.from({ length: pieces - 1 }, (_, n) => this.camera.pixel(between(a.place, b.place, (n + 1) / pieces)));
    return [a.at, ...inner, b.at];
  }

  styleLink(key, ends, t, isChosen) {
    const [a, b] = ends.map((id) => this.byId.get(id));
    if (!this.links.has(key)) {
      const parts = [make("path.hit"), make("path.wire"), make("g")];
      const group = make("g", { "data-link": key, onclick: () => this.choose({ link: key }) }, parts);
      this.links.set(key, { ends, group, moves: a.moves || b.moves });
      this.layers.links[a.moves && b.moves ? "prepend" : "append"](group); // The sky's lie below the others.
    }
    const link = Object.assign(this.links.get(key), { state: this.film.linkState(key, t) });
    const [style, , words] = LINK_LOOKS[link.state];
    const sort = a.site.place && b.site.place ? "ground" : a.moves && b.moves ? "sky" : "uplink";
    set(link.group, {
      class: `link ${sort} ${style}${isChosen ? " chosen" : ""}`,
      color: sort !== "uplink" && a.master === b.master && a.master?.colour,
      "aria-label": `${a.site.label} to ${b.site.label}: ${words}`,
    });
    return link.state;
  }

  placeLink({ ends, group, state, moves }) {
    if (state === "link off") return;
    const { camera, em } = this;
    const [style, glyph] = LINK_LOOKS[state];
    const [hit, wire, sign] = group.children;
    const points = this.linkPoints(ends);
    const [a, b] = [points[0], points.at(-1)];
    const isBeyond = (axis, size) => points.every((at) => at[axis] < 0) || points.every((at) => at[axis] > size);
    const d = moves && (isBeyond(0, camera.width) || isBeyond(1, camera.height)) ? "" : camera.path(points);
    [hit, wire].forEach((path) => set(path, { d }));
    const wraps = this.film.scene.geographic && Math.abs(a[0] - b[0]) > camera.around / 2;
    const middle = moves ? points[points.length >> 1] : along(a, b, wraps ? -0.03 : 0.5);
    refill(sign, glyph && [state, middle, em], () => [glyph && badge(style, glyph, 0.55 * em, middle)]);
  }
}
