// The map with a time slider. film.py writes the data, and film_map.py the first moment and the style.
const RADIAN = Math.PI / 180;
const PLAY_S = 20;

function svgElement(name, parent, attributes = {}) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  return parent.appendChild(element);
}

// Places are directions from the Earth's centre, so that neither a pole nor 180° is special.
function direction([lon, lat]) {
  const across = Math.cos(lat * RADIAN);
  return [across * Math.cos(lon * RADIAN), across * Math.sin(lon * RADIAN), Math.sin(lat * RADIAN)];
}

function between(a, b, share) {
  const mixed = a.map((value, axis) => value + (b[axis] - value) * share);
  const length = Math.hypot(...mixed);
  return mixed.map((value) => value / length);
}

const during = (spans, t) => spans.some(([from, until]) => from <= t && t < until);

function switchAt(film, each, t) {
  const { track } = each;
  const frame = ((t - film.start) / (film.end - film.start)) * (track.length - 1);
  const [before, after] = [Math.floor(frame), Math.ceil(frame)].map((n) => direction(track[n]));
  const apart = during(each.apart, t);
  const silent = during(each.silent, t);
  const master = apart ? null : film.domains[each.masters.findLast(([from]) => from <= t)?.[1]];
  const lines = [each.name, master ? `Master: ${master.name}` : "Out of contact"];
  if (silent) lines.push("In an outage");
  if (master && each.samples.length) {
    const nearer = (a, b) => (Math.abs(b[0] - t) < Math.abs(a[0] - t) ? b : a);
    const [at, measured, predicted] = each.samples.reduce(nearer);
    const model = predicted === null ? "" : `, ${predicted.toFixed(1)} ms predicted`;
    lines.push(`Round trip at t = ${at.toFixed(0)} s: ${measured.toFixed(1)} ms measured${model}`);
  }
  return { place: between(before, after, frame % 1), master, silent, tip: lines.join("\n") };
}

// Takes over the moving part of one drawing. Returns the function that draws a moment in it.
function painter(film, moving) {
  const { window: seen, world: [left, top, right], middle, wires, marks } = JSON.parse(moving.dataset.style);
  const around = right - left;

  function pixel([x, y, z]) {
    const lon = (Math.atan2(y, x) / RADIAN - middle + 900) % 360;
    const place = [left + (lon * around) / 360, top + ((90 - Math.asin(z) / RADIAN) * around) / 360];
    return place.map((value) => Math.round(value * 20) / 20);
  }

  function greatCircle(a, b) {
    const points = Array.from({ length: 25 }, (_, n) => pixel(between(a, b, n / 24)));
    return points.map(([x, y], n) => {
      if (n === 0) return `M${x} ${y}`;
      const [u, v] = points[n - 1];
      if (Math.abs(x - u) <= around / 2) return `L${x} ${y}`;
      const [out, back] = x < u ? [right, left] : [left, right];
      const height = v + ((y - v) * Math.abs(out - u)) / (around - Math.abs(x - u) || 1);
      return `L${out} ${height}M${back} ${height}L${x} ${y}`;
    }).join("");
  }

  function addMark(group, [radius, fill, edge, width], domain) {
    const paint = { fill: domain?.colour ?? fill ?? "none", stroke: edge, "stroke-width": width };
    if (!domain) return svgElement("circle", group, { r: radius, ...paint });
    const points = domain.outline.flat().map((value) => value * radius).join(" ");
    return svgElement("polygon", group, { points, ...paint });
  }

  moving.replaceChildren();
  const [x, y, width, height] = seen;
  const layer = svgElement("svg", moving, { x, y, width, height, viewBox: seen.join(" ") });
  const wireLayer = svgElement("g", layer, { fill: "none", "pointer-events": "none" });
  const groups = film.switches.map(() => svgElement("g", layer));
  film.switches.forEach((each, n) => each.gateway && layer.append(groups[n]));
  film.switches.forEach((each, n) => each.hosts !== null && layer.append(groups[n]));

  return (t, states, evenIfHidden) => {
    if (!evenIfHidden && getComputedStyle(moving.closest("div")).display === "none") return;
    wireLayer.replaceChildren();
    for (const [kind, [colour, width, dash]] of Object.entries(wires)) {
      for (const [a, b, its, from, until] of film.wires) {
        if (its !== kind || t < from || t >= until) continue;
        const [one, other] = [states[a], states[b]];
        const inside = kind === "sky" && one.master && one.master === other.master;
        svgElement("path", wireLayer, {
          class: kind,
          d: greatCircle(one.place, other.place),
          stroke: inside ? one.master.tint : colour,
          "stroke-width": width,
          "stroke-dasharray": dash.join(" ") || "none",
        });
      }
    }
    film.switches.forEach((each, n) => {
      const [group, { place, master, silent, tip }] = [groups[n], states[n]];
      const hosted = film.domains[each.hosts];
      const size = marks[hosted ? "controller" : each.track.length > 1 ? "satellite" : "site"];
      group.replaceChildren();
      group.dataset.tip = tip;
      group.setAttribute("transform", `translate(${pixel(place)})`);
      if (silent) addMark(group, marks.silent);
      if (each.gateway) addMark(group, marks.gateway);
      if (hosted ?? master) addMark(group, size, hosted ?? master);
      else addMark(group, [0.8 * size[0], ...marks.apart.slice(1)]);
    });
  };
}

for (const controls of document.querySelectorAll("[data-film]")) {
  const film = JSON.parse(controls.dataset.film);
  const painters = [...controls.parentNode.querySelectorAll(".moving")].map((g) => painter(film, g));
  const [slider, clock, news] = ["input", "output", "p"].map((tag) => controls.querySelector(tag));
  const [play, earlier, later, zoom] = controls.querySelectorAll("button");
  let now, playing;

  function goTo(t, everyMap = false) {
    slider.value = now = Math.min(Math.max(t, film.start), film.end);
    const states = film.switches.map((each) => switchAt(film, each, now));
    painters.forEach((paint) => paint(now, states, everyMap));
    clock.textContent = `t = ${now.toFixed(0)} s`;
    slider.setAttribute("aria-valuetext", clock.textContent);
    const last = film.handovers.findLast(([at]) => at <= now);
    news.textContent = last ? `Last handover, ${last[1]}` : "No handover so far.";
    earlier.disabled = !film.handovers.some(([at]) => at < now);
    later.disabled = !film.handovers.some(([at]) => at > now);
    if (pointed) tip.textContent = pointed.dataset.tip;
  }

  function stopAt(t) {
    playing = cancelAnimationFrame(playing);
    play.textContent = "Play";
    goTo(t);
  }

  function start() {
    const [from, began] = [now < film.end ? now : film.start, performance.now()];
    const speed = Math.min((film.end - film.start) / PLAY_S, 120);
    const step = () => {
      const t = from + ((performance.now() - began) / 1000) * speed;
      if (t >= film.end) return stopAt(film.end);
      goTo(t);
      playing = requestAnimationFrame(step);
    };
    play.textContent = "Pause";
    step();
  }

  for (const [at] of film.handovers) {
    const tick = controls.querySelector(".ticks").appendChild(document.createElement("i"));
    tick.style.left = `${(100 * (at - film.start)) / (film.end - film.start)}%`;
  }
  Object.assign(slider, { min: film.start, max: film.end });
  slider.addEventListener("input", () => stopAt(slider.valueAsNumber));
  play.addEventListener("click", () => (playing ? stopAt(now) : start()));
  earlier.addEventListener("click", () => stopAt(film.handovers.findLast(([at]) => at < now)[0]));
  later.addEventListener("click", () => stopAt(film.handovers.find(([at]) => at > now)[0]));
  zoom?.addEventListener("click", () => {
    zoom.textContent = controls.parentNode.classList.toggle("zoomed") ? "World" : "Close-up";
    goTo(now);
  });
  // Only the map in view is kept up to date, and these may bring another into view.
  addEventListener("resize", () => goTo(now));
  addEventListener("beforeprint", () => goTo(now, true));
  goTo(Number(controls.dataset.still));
  controls.hidden = false;
}
