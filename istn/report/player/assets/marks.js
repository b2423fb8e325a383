// How a site or a link looks in each state. Every state has a shape as well as a colour.
const GLYPHS = {
  cross: "M-.45-.45L.45.45M.45-.45L-.45.45",
  pause: "M-.25-.45V.45M.25-.45V.45",
  alarm: "M0-.5V0M0 .48V.5",
  hole: "M0 0h.01",
  wave: "M-.6 0Q-.3-.7 0 0T.6 0",
  bars: "M-.45-.4H.45M-.45 0H.45M-.45.4H.45",
  power: "M-.5 0H.5",
};
// A class for the style sheet, a glyph, and words.
const LINK_LOOKS = {
  "link up": ["up", null, "Link up"],
  "link spare": ["spare", null, "Spare link"],
  "link off": ["off", null, "Link switched off by the orbits"],
  "link down": ["down", "cross", "Link down"],
  "link blackholed": ["blackholed", "hole", "Link loses every packet"],
  "link degraded": ["degraded", "wave", "Link degraded"],
  "link congested": ["congested", "bars", "Link congested"],
};
const WITHOUT_MASTER = {
  "powered off": ["idle", "power", "Powered off"],
  "out of contact": ["apart", null, "Out of contact"],
};
const NO_MASTER = ["alarm", "alarm", "No master"];
const PROCESS_LOOKS = { crashed: ["cross", "Controller crashed"], frozen: ["pause", "Controller frozen"] };

function badge(style, glyph, radius, [x, y] = [0, 0]) {
  const parts = [style === "fault" ? make("polygon", { points: "-1 -1 1 -1 1 1 -1 1" }) : make("circle", { r: 1 }), glyph && make(`path.${glyph}`, { d: GLYPHS[glyph] })];
  return make(`g.badge.${style}`, { transform: `translate(${x} ${y}) scale(${radius})` }, parts);
}

function shapeOf(controller, radius, classes) {
  const points = controller.outline.flat().map((value) => (value * radius).toFixed(1)).join(" ");
  return make(`polygon.${classes}`, { points, color: controller.colour });
}

function satelliteWings(radius) {
  const panel = (x) => `M${x * radius} ${-0.6 * radius}h${0.85 * radius}v${1.2 * radius}h${-0.85 * radius}z`;
  return make("path.wings", { d: `M${-2 * radius} 0H${2 * radius}${[-3.4, -2.4, 1.55, 2.55].map(panel).join("")}` });
}

// A controller is the large outline. The switch of its site is the mark inside, like any other.
function siteMarks({ master, contact, hosted, process, gateway, wings, crowd }, radius) {
  const [style, glyph] = WITHOUT_MASTER[contact] ?? NO_MASTER;
  const stopped = hosted && PROCESS_LOOKS[process];
  return [
    wings && satelliteWings(radius),
    gateway && make("circle.gateway", { r: radius * (hosted ? 2.7 : 1.75) }),
    hosted && shapeOf(hosted, 2 * radius, stopped ? "controller.stopped" : "controller"),
    master ? shapeOf(master, radius, "switch") : badge(style, glyph, radius * (style === "alarm" ? 1.25 : 1)),
    stopped && badge("fault", stopped[0], radius, [1.7 * radius, -1.5 * radius]),
    crowd && badge("congested", "bars", radius, [-1.6 * radius, -1.4 * radius]),
  ];
}

function keyEntry(words, ...shapes) {
  return make("span", {}, make("svg", { viewBox: "-12 -12 24 24", "aria-hidden": true }, shapes), words);
}

// `counts` has the number of each controller's switches.
function mapKey(film, counts) {
  const all = [...film.controllers.values()];
  const domains = (all.length > 12 ? [] : all).map((each) => {
    const words = `${film.sites.get(each.id).label} (${counts.get(each.id) ?? 0})`;
    return keyEntry(words, shapeOf(each, 7.5, "switch"));
  });
  const grey = { color: "#6b7684" };
  return [
    ...domains,
    keyEntry("Controller", make("circle.controller", { r: 11, ...grey }), make("circle.switch", { r: 5.5, ...grey })),
    film.scene.sites.some((site) => site.gateway) && keyEntry("Gateway", make("circle.gateway", { r: 10 })),
  ];
}

function stateKey(state) {
  if (state === "crowd") return keyEntry("Flash crowd", badge("congested", "bars", 10));
  if (PROCESS_LOOKS[state]) return keyEntry(PROCESS_LOOKS[state][1], badge("fault", PROCESS_LOOKS[state][0], 10));
  const [style, glyph, words] = LINK_LOOKS[state] ?? WITHOUT_MASTER[state] ?? NO_MASTER;
  const line = LINK_LOOKS[state] && make(`g.link.${style}`, {}, make("path.wire", { d: "M-12 0H12" }));
  return keyEntry(words, line, style !== "spare" && badge(style, glyph, line ? 8.5 : 10));
}
