// What is known of a run, and how it stood at any moment. Times are the trace's, in seconds.
const RADIAN = Math.PI / 180;
const linkKey = (ends) => JSON.stringify([...ends].sort());
const TURNS = new Set(["suspected", "trusted", "master", "refused", "demoted", "silent", "answered", "back"]);
const ROUTING = new Set(["rerouted", "saw link down", "saw link up"]);

// Places are directions from the Earth's centre, so that neither a pole nor 180° is special.
function direction([lon, lat]) {
  const across = Math.cos(lat * RADIAN);
  return [across * Math.cos(lon * RADIAN), across * Math.sin(lon * RADIAN), Math.sin(lat * RADIAN)];
}

function between(a, b, share) {
  const to = direction(b);
  const [x, y, z] = direction(a).map((value, axis) => value + (to[axis] - value) * share);
  return [Math.atan2(y, x) / RADIAN, Math.atan2(z, Math.hypot(x, y)) / RADIAN];
}

// The number of items of a sorted list whose `at` is no later than t.
function countUntil(list, t) {
  let [low, high] = [0, list.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (list[middle].at <= t) low = middle + 1;
    else high = middle;
  }
  return low;
}

class Film {
  constructor(scene, { start = 0, end = 0, happenings = [], samples = [], orbits = null } = {}) {
    this.scene = scene;
    this.sites = new Map(scene.sites.map((site) => [site.id, site]));
    this.controllers = new Map(scene.controllers.map((each) => [each.id, each]));
    this.fixedLinks = new Set(scene.links.map(linkKey));
    this.links = new Map(scene.links.map((ends) => [linkKey(ends), ends]));
    const rows = Object.entries(scene.states);
    this.aspects = new Map(rows.flatMap(([aspect, kinds]) => kinds.map((kind) => [kind, aspect])));
    Object.assign(this, { start, end, orbits });
    this.clear();
    this.add(happenings, samples.sort((a, b) => a[1] - b[1]));
  }

  clear() {
    Object.assign(this, { tracks: new Map(), changes: [], lines: [], causes: [], samples: [], version: (this.version ?? 0) + 1 });
  }

  // A silence or a heartbeat is told after its time, so lines are put in order as they come.
  add(happenings, samples) {
    for (const each of happenings) {
      if (each.words) this.lines.splice(countUntil(this.lines, each.at), 0, each);
      if (each.level === "cause") this.causes.splice(countUntil(this.causes, each.at), 0, each);
      const aspect = this.aspects.get(each.kind);
      this.version++;
      if (!aspect) continue;
      this.changes.splice(countUntil(this.changes, each.at), 0, each);
      for (const ends of each.links) this.links.set(linkKey(ends), ends);
      for (const subject of [...each.sites, ...each.links.map(linkKey)]) {
        const key = `${aspect} ${subject}`;
        if (!this.tracks.has(key)) this.tracks.set(key, []);
        this.tracks.get(key).push(each);
      }
    }
    for (const [site, at, ms] of samples) {
      this.samples.push({ site, at, ms, master: this.last("master", site, at)?.controller });
    }
  }

  // It differs between two moments whenever the map or the log does.
  stamp(t) {
    return `${this.version} ${countUntil(this.changes, t)} ${countUntil(this.lines, t)}`;
  }

  last(aspect, subject, t) {
    return this.tracks.get(`${aspect} ${subject}`)?.findLast((each) => each.at <= t);
  }

  next(aspect, subject, happening) {
    const track = this.tracks.get(`${aspect} ${subject}`);
    return track[track.lastIndexOf(happening) + 1];
  }

  state(aspect, subject, t) {
    return this.last(aspect, subject, t)?.kind ?? this.scene.states[aspect][0];
  }

  // The same rule as in emulation/analysis/situation.py.
  master(site, t) {
    const answers = this.scene.inContact.includes(this.state("contact", site, t));
    return (answers && this.controllers.get(this.last("master", site, t)?.controller)) || null;
  }

  linkState(key, t) {
    const orbit = this.fixedLinks.has(key) ? "link on" : this.state("orbit", key, t);
    const state = this.state("link", key, t);
    return orbit === "link off" || (orbit === "link spare" && state === "link up") ? orbit : state;
  }

  causeAt(t) {
    return this.causes[countUntil(this.causes, t) - 1];
  }

  // From the last heartbeats before a cause until things have come to rest.
  chapter(cause) {
    const belongs = ({ kind, at }) => (kind === "handover" ? cause.kind !== kind : kind === "healed" && at < cause.at + 1);
    const later = this.causes.slice(countUntil(this.causes, cause.at + 0.05));
    // The answer that a fault takes away may have been due a moment before it.
    const next = (later.find((each) => !belongs(each))?.at ?? Infinity) - 0.025;
    let [from, until] = [cause.at, cause.at];
    const lines = this.lines.slice(countUntil(this.lines, cause.at - 1e-9));
    for (const line of lines) {
      if (line.at >= next || line.at > until + 3 || line.at > cause.at + 20) break;
      if (TURNS.has(line.kind) || (ROUTING.has(line.kind) && line.at < cause.at + 0.5)) until = line.at;
    }
    const earlier = this.causeAt(cause.at - 0.05)?.at ?? -Infinity;
    for (const line of this.lines.slice(countUntil(this.lines, Math.max(earlier, cause.at - 5)))) {
      if (line.at > until) break;
      if (line.kind === "heartbeat" && cause.sites.includes(line.sites[0])) from = Math.min(from, line.since);
    }
    const margin = cause.kind === "handover" ? 1.5 : Math.max((until - from) / 15, 0.004);
    return [Math.max(this.start, from - margin), Math.min(this.end, until + margin, next)];
  }

  orbitTime(t) {
    const { start, end, at, speed } = this.orbits;
    return at == null ? start : clamp(start + (t - at) * speed, start, end);
  }

  // Null for the GEO satellite, which has no place on a map.
  place(site, t) {
    const track = this.orbits && Object.hasOwn(this.orbits.tracks, site.id) && this.orbits.tracks[site.id];
    if (!track) return site.place;
    const { start, end } = this.orbits;
    const frame = ((this.orbitTime(t) - start) / (end - start || 1)) * (track.length - 1);
    return between(track[Math.floor(frame)], track[Math.ceil(frame)], frame % 1);
  }

  lastSample(site, t) {
    for (let n = countUntil(this.samples, t) - 1; n >= 0; n--) {
      if (this.samples[n].site === site) return this.samples[n];
    }
    return null;
  }
}
