// What has happened up to the moment shown, in words.
const MOST_LINES = 200;
const COUNTS_FROM_CAUSE_S = 10;
const lasted = (line) => line.at - line.since;
const isShortOutage = (line) => line.kind === "answered" && lasted(line) < 1;

class Log {
  constructor(film, jumpTo) {
    Object.assign(this, { film, jumpTo, rows: new WeakMap(), repeats: new Map(), follows: true });
    const list = (this.element = make("ol", { role: "log", "aria-label": "What happened", tabindex: 0 }));
    // Only the reader's own scrolling stops it from following the newest line.
    list.addEventListener("scroll", () => {
      if (list.scrollTop !== this.scrolledTo) this.follows = list.lastElementChild?.offsetTop < list.scrollTop + list.clientHeight;
    });
    new ResizeObserver(() => this.follow()).observe(list);
  }

  // A long last entry is shown from its top, where its worst figure stands.
  follow() {
    if (!this.follows) return;
    this.element.scrollTop = this.element.lastElementChild?.offsetTop ?? 0;
    this.scrolledTo = this.element.scrollTop;
  }

  // The newest lines since `from`.
  lines(from, t, everything) {
    const { film } = this;
    const found = [];
    let outages = new Map(); // By switch, its short ones since the last cause.
    this.repeats.clear();
    for (let n = countUntil(film.lines, t) - 1; n >= 0 && found.length < MOST_LINES; n--) {
      const line = film.lines[n];
      if (line.at < from) break;
      if (!everything && !this.isNews(line, t)) continue;
      if (line.level === "cause") outages = new Map();
      if (!everything && isShortOutage(line)) {
        const group = outages.get(line.sites[0]) ?? { longest: line, count: 0 };
        outages.set(line.sites[0], group);
        this.repeats.delete(group.longest);
        if (group.count++ && lasted(line) > lasted(group.longest)) {
          found.splice(found.indexOf(group.longest), 1);
          group.longest = line;
        }
        this.repeats.set(group.longest, group.count);
        if (group.longest !== line) continue;
      }
      found.push(line);
    }
    return found.reverse();
  }

  // A short outage is told once, and a stall of the machine only if it made one.
  isNews(line, t) {
    const { film } = this;
    const { kind, sites, at, since } = line;
    if (kind === "silent") {
      const next = film.next("contact", sites[0], line);
      return !(next?.at <= t && isShortOutage(next));
    }
    if (isShortOutage(line)) return film.last("master", sites[0], at)?.at !== at;
    if (kind !== "stalled") return line.level !== "message";
    return film.lines.slice(countUntil(film.lines, since), countUntil(film.lines, at)).some((each) => each.kind === "silent");
  }

  words(line) {
    const count = this.repeats.get(line);
    return count > 1 ? `${line.words}: the longest of ${count} outages` : line.words;
  }

  time(line, chapter) {
    const cause = chapter ?? this.film.causeAt(line.at);
    const follows = cause && cause !== line && line.level !== "figures" && (chapter || line.at < cause.at + COUNTS_FROM_CAUSE_S);
    return follows ? offset(line.at - cause.at) : `${fixed(line.at, 1)} s`;
  }

  row(line, chapter) {
    if (!this.rows.has(line)) {
      const points = (list, style) => list?.length && make(`ul.${style}`, {}, list.map((words) => make("li", {}, words)));
      const body = make("div", {}, make("span"), line.more && make("small", {}, line.more));
      body.append(...[points(line.details, "details"), points(line.doubts, "doubts")].filter(Boolean));
      const onclick = () => line.level !== "figures" && getSelection().isCollapsed && this.jumpTo(line);
      this.rows.set(line, make(`li.${line.level}`, { "data-kind": line.kind, onclick }, make("time"), body));
    }
    const row = this.rows.get(line);
    write(row.firstChild, this.time(line, chapter));
    write(row.lastChild.firstChild, this.words(line));
    return row;
  }

  // Rows stay where they are, so that a screen reader says only the new ones.
  draw(lines, chapter, everything) {
    const list = this.element;
    set(list, { "data-everything": everything });
    const last = list.lastElementChild;
    const rows = lines.map((line) => this.row(line, chapter));
    const wanted = new Set(rows);
    [...list.children].forEach((row) => wanted.has(row) || row.remove());
    let next = list.firstElementChild;
    for (const row of rows) {
      if (row === next) next = next.nextElementSibling;
      else list.insertBefore(row, next);
    }
    if (!last?.isConnected && (chapter || everything)) this.follows = true; // It shows another time now.
    if (rows.at(-1) !== last) this.follow();
  }
}
