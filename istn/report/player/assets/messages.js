// Messages on their way. Both ends of each are measured; the curve between them is only a drawing.
const ANSWERS = { master: "accepted", overtaken: "accepted", refused: "refused" };
const RINGED = new Set(["master", "suspected", "closed", "answered", "back", "rerouted"]);
const LONGEST_FLIGHT_S = 1.5;

function curve(a, b) {
  const bend = [(a[0] + b[0]) / 2 + (b[1] - a[1]) / 7, (a[1] + b[1]) / 2 - (b[0] - a[0]) / 7];
  return {
    d: `M${a}Q${bend} ${b}`,
    at: (share) => along(along(a, bend, share), along(bend, b, share), share),
  };
}

// What has just happened stays for a moment of the viewer's time, of which `rate` is the film's.
function drawMessages({ film, byId, layers, em }, t, rate, isLive) {
  const linger = rate * (isLive ? 1.2 : 0.5);
  const near = film.lines.slice(countUntil(film.lines, t - LONGEST_FLIGHT_S - linger), countUntil(film.lines, t + LONGEST_FLIGHT_S));
  const answers = near.filter((line) => ANSWERS[line.kind]);
  const named = new Set();
  const shapes = []; // Each as the arguments of `make`, so that an unchanged picture costs nothing.

  function trail(from, to, style) {
    const way = curve(byId.get(from).at, byId.get(to).at);
    const color = film.controllers.get(from)?.colour;
    shapes.push([`path.trail.${style}`, { d: way.d, color }]);
    return (share, words, look) => {
      const transform = `translate(${way.at(share).map((value) => value.toFixed(1))})`;
      shapes.push([`circle.message.${look}`, { transform, r: em * (look === "beat" ? 0.32 : 0.42), color }]);
      const isFirst = !named.has(`${from} ${words}`); // Many fly together, and one word does for all.
      named.add(`${from} ${words}`);
      if (isFirst) shapes.push(["text", { transform, y: -0.7 * em, "text-anchor": "middle" }, words]);
    };
  }

  for (const line of near) {
    const { kind, at, since, controller, sites } = line;
    const share = since === null ? -1 : (t - since) / (at - since);
    const flies = share >= 0 && share < 1;
    const isRecent = at <= t && t < at + linger;
    if (kind === "heartbeat" && flies) trail(sites[0], controller, "beat")(share, "heartbeat", "beat");
    for (const site of sites ?? []) {
      if (ANSWERS[kind] && (flies || (isLive && isRecent)) && site !== controller) {
        const dot = trail(controller, site, "claim");
        if (flies && share < 0.5) dot(2 * share, "claim", "claim");
        else if (flies) dot(2 - 2 * share, ANSWERS[kind], ANSWERS[kind]);
      }
      const answered = () => answers.some((each) => each.controller === controller && each.sites.includes(site) && each.at >= at);
      if (kind === "claimed" && at <= t && t < at + LONGEST_FLIGHT_S && !answered()) trail(controller, site, "waiting");
      if (RINGED.has(kind) && isRecent && (kind !== "rerouted" || !isLive)) {
        const each = byId.get(kind === "suspected" || kind === "closed" ? controller : site);
        const color = kind === "rerouted" ? "#5a6573" : (each.hosted ?? each.master)?.colour;
        shapes.push(["circle.ring", { cx: each.at[0], cy: each.at[1], r: each.reach + 0.3 * em, color }]);
      }
    }
  }
  for (const layer of [layers.trails, layers.messages]) {
    const own = shapes.filter(([what]) => /trail|ring/.test(what) === (layer === layers.trails));
    refill(layer, own, () => own.map((shape) => make(...shape)));
  }
}
