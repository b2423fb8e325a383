// What has happened up to the moment shown, in words.
const MOST_LINES = 200;
const COUNTS_FROM_CAUSE_S = 10;

class Log {
  constructor(film, jumpTo) {
    Object.assign(this, { film, jumpTo, rows: new WeakMap() });
    this.element = make("ol", { role: "log", "aria-label": "What happened", tabindex: 0 });
  }

  // The newest lines since `from`.
  lines(from, t, everything) {
    const { film } = this;
    const found = [];
    for (let n = countUntil(film.lines, t) - 1; n >= 0 && found.length < MOST_LINES; n--) {
      const line = film.lines[n];
      if (line.at < from) break;
      if (everything || this.isNews(line, t)) found.push(line);
    }
    return found.reverse();
  }

  // An outage that has ended is told once, and a stall of the machine only if it made one.
  isNews(line, t) {
    const { film } = this;
    const { kind, sites, at, since } = line;
    if (kind === "silent") return film.last("contact", sites[0], t) === line;
    if (kind === "answered") return film.last("master", sites[0], at)?.at !== at;
    if (kind !== "stalled") return line.level !== "message";
    return film.lines.slice(countUntil(film.lines, since), countUntil(film.lines, at)).some((each) => each.kind === "silent");
  }

  time(line, chapter) {
    const cause = chapter ?? this.film.causeAt(line.at);
    const follows = cause && cause !== line && line.level !== "figures" && (chapter || line.at < cause.at + COUNTS_FROM_CAUSE_S);
    return follows ? offset(line.at - cause.at) : `${fixed(line.at, 1)} s`;
  }

  row(line, chapter) {
    if (!this.rows.has(line)) {
      const points = (list, style) => list?.length && make(`ul.${style}`, {}, list.map((words) => make("li", {}, words)));
      const body = make("div", {}, make("span", {}, line.words), line.more && make("small", {}, line.more));
      body.append(...[points(line.details, "details"), points(line.doubts, "doubts")].filter(Boolean));
      const onclick = () => line.level !== "figures" && getSelection().isCollapsed && this.jumpTo(line);
      this.rows.set(line, make(`li.${line.level}`, { "data-kind": line.kind, onclick }, make("time"), body));
    }
    const row = this.rows.get(line);
    write(row.firstChild, this.time(line, chapter));
    return row;
  }

  // Rows stay where they are, so that a screen reader says only the new ones.
  draw(lines, chapter, everything) {
    const list = this.element;
    set(list, { "data-everything": everything });
    const last = list.lastElementChild;
    const follows = !last || last.offsetTop < list.scrollTop + list.clientHeight;
    const rows = lines.map((line) => this.row(line, chapter));
    const wanted = new Set(rows);
    [...list.children].forEach((row) => wanted.has(row) || row.remove());
    let next = list.firstElementChild;
    for (const row of rows) {
      if (row === next) next = next.nextElementSibling;
      else list.insertBefore(row, next);
    }
    const newest = rows.at(-1);
    // A long last entry is shown from its top, where its worst figure stands.
    if (newest && newest !== last && (follows || !last.isConnected)) list.scrollTop = newest.offsetTop;
  }
}
