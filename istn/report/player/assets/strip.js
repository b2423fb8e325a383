// Round trips over time, under the slider. Each dot is one echo, so a gap is a gap.
class Strip {
  constructor(film, changed) {
    Object.assign(this, { film, size: [0, 0] });
    this.element = make("canvas.strip", { role: "img", "aria-label": "Round trips between each switch and its master" });
    // To ask for the size while drawing would make the browser lay the map out twice in a frame.
    new ResizeObserver(([{ contentRect }]) => {
      this.size = [contentRect.width, contentRect.height];
      changed();
    }).observe(this.element);
  }

  draw([from, until], chosen, cause) {
    const { film, element: canvas } = this;
    const [width, height] = this.size;
    const key = [from, until, chosen, width, height, film.samples.at(-1)?.at, film.lines.length].join();
    if (key === this.drawn || !width) return;
    this.drawn = key;
    [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
    const pen = canvas.getContext("2d");
    const { fontSize, fontFamily, paddingLeft } = getComputedStyle(canvas.nextElementSibling);
    const em = parseFloat(fontSize);
    const [left, right, top, bottom] = [parseFloat(paddingLeft) + 8, width - 8, 0.5 * em, height - 1.2 * em];
    const x = (t) => left + ((t - from) / (until - from)) * (right - left);
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = `${0.8 * em}px ${fontFamily}`;
    pen.textBaseline = "middle";
    const label = (words, align, ...at) => Object.assign(pen, { fillStyle: "#4a5563", textAlign: align }).fillText(words, ...at);
    const bar = (fillStyle, ...box) => Object.assign(pen, { fillStyle }).fillRect(...box);

    const power = 10 ** Math.floor(Math.log10(((until - from) * 6 * em) / (right - left)));
    const step = [1, 2, 5, 10].map((n) => n * power).find((s) => x(from + s) - left >= 5 * em) ?? 10 * power;
    const zero = cause?.at ?? 0;
    for (let n = Math.ceil((from - zero) / step); zero + n * step <= until; n++) {
      const at = x(zero + n * step);
      const words = cause && step < 1 ? `${+(n * step * 1000).toPrecision(6)} ms` : `${+(n * step).toPrecision(8)} s`;
      bar("#e6e9ee", at, top, 1, bottom - top);
      if (at > em && at < right - 2 * em) label(words.replace("-", "−"), "center", at, bottom + 0.7 * em);
    }
    for (const line of film.lines.slice(countUntil(film.lines, from), countUntil(film.lines, until))) {
      if (line.level === "cause") bar("#1c2430", x(line.at) - 1, top, 2, bottom - top);
      else if (line.kind === "silent") bar("#c1121f", x(line.at) - 1, bottom - 0.6 * em, 2, 0.6 * em);
      else if (cause || line.kind === "master") bar("#5a6573", x(line.at), bottom - 0.35 * em, 1, 0.35 * em);
    }
    if (!film.samples.length) return;

    const samples = film.samples.slice(countUntil(film.samples, from), countUntil(film.samples, until));
    // The scale is that of the chosen site, or else of all. No round trip of theirs is left off it.
    const decades = samples.map((each) => Math.log10(Math.max(each.ms, 0.05)));
    const own = decades.filter((_, n) => samples[n].site === chosen);
    const scaled = own.length ? own : decades.length ? decades : [0, 2];
    const [low, high] = [scaled.reduce((a, b) => Math.min(a, b)) - 0.2, scaled.reduce((a, b) => Math.max(a, b)) + 0.2];
    const y = (decade) => bottom - ((decade - low) / (high - low)) * (bottom - top);
    const steps = high - low > 2 ? [1] : [5, 2, 1];
    for (let power = Math.ceil(high), lastY = -Infinity; power >= Math.floor(low); power--) {
      for (const ms of steps.map((step) => step * 10 ** power)) {
        const at = y(Math.log10(ms));
        if (at < top || at > bottom || at < lastY + 0.85 * em) continue;
        bar("#e6e9ee", left, (lastY = at), right - left, 1);
        label(ms < 1000 ? `${+ms.toPrecision(1)} ms` : `${ms / 1000} s`, "right", left - 6, at);
      }
    }
    const size = Math.max(2, em / (samples.length < 400 ? 4 : 7));
    const dot = (each, n, colour, side) => decades[n] > low && decades[n] < high && bar(colour, x(each.at) - side / 2, y(decades[n]) - side / 2, side, side);
    pen.globalAlpha = chosen ? 0.25 : 0.85;
    samples.forEach((each, n) => dot(each, n, film.controllers.get(each.master)?.colour ?? "#5a6573", size));
    pen.globalAlpha = 1;
    samples.forEach((each, n) => each.site === chosen && dot(each, n, "#1c2430", 1.7 * size));
  }
}
