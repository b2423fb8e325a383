// Where sites and names go in a window of any size, at any zoom.
class Camera {
  constructor(scene) {
    this.scene = scene;
    this.whole = false; // Whether it shows the world, and not the ground network.
  }

  // In degrees of latitude, from the scene's middle, with y downwards.
  flat([lon, lat]) {
    const { middle } = this.scene;
    return [(((lon - middle[0] + 900) % 360) - 180) * this.squeeze, middle[1] - lat];
  }

  pixel(place) {
    const [x, y] = this.flat(place);
    return [this.x + x * this.scale, this.y + y * this.scale];
  }

  get around() {
    return 360 * this.squeeze * this.scale;
  }

  holds([x, y], margin = 0) {
    return x >= -margin && x <= this.width + margin && y >= -margin && y <= this.height + margin;
  }

  fit(width, height, [side, top, bottom]) {
    const { sites, reach, middle, geographic } = this.scene;
    this.squeeze = this.scene.squeeze;
    const points = sites.filter((site) => site.place).map((site) => this.flat(site.place));
    const extent = (axis, pick) => pick(...points.map((point) => point[axis]));
    const [north, south] = [middle[1] - 90, middle[1] + 90];
    const more = this.whole ? 360 : 0.8 * reach;
    let [left, right] = [extent(0, Math.min) - more, extent(0, Math.max) + more];
    let [up, down] = [extent(1, Math.min) - more, extent(1, Math.max) + more];
    if (reach) {
      [left, right, up, down] = [Math.max(left, -180), Math.min(right, 180), Math.max(up, north), Math.min(down, south)];
      side = top = bottom = 0;
    }
    const room = [Math.max(width - 2 * side, 40), Math.max(height - top - bottom, 40)];
    if (!geographic && right > left && down > up) { // A diagram has no true shape, and may fill the window.
      this.squeeze = clamp((room[0] / room[1]) * ((down - up) / (right - left)), 0.4, 4);
      [left, right] = [left * this.squeeze, right * this.squeeze];
    }
    this.home = this.scale = Math.min(room[0] / (right - left || 0.02), room[1] / (down - up || 0.02));
    this.x = width / 2 - ((left + right) / 2) * this.scale;
    this.y = top + room[1] / 2 - ((up + down) / 2) * this.scale;
    Object.assign(this, { width, height, moved: false });
  }

  // Zooms around one pixel, and then shifts. The network cannot be pushed out of sight.
  move(factor, [x, y], [dx, dy] = [0, 0]) {
    const least = this.scene.reach ? Math.min(this.home, this.width / 360) : this.home;
    factor = clamp(this.scale * factor, least, 60 * this.home) / this.scale;
    this.scale *= factor;
    const slack = this.scene.reach ? [180 * this.scale, 90 * this.scale] : [this.width, this.height].map((px) => (px * this.scale) / this.home / 2);
    this.x = clamp(x + (this.x - x) * factor + dx, this.width / 2 - slack[0], this.width / 2 + slack[0]);
    this.y = clamp(y + (this.y - y) * factor + dy, this.height / 2 - slack[1], this.height / 2 + slack[1]);
    this.moved = true;
  }

  // An SVG path through pixels. A step across the edge of the world goes out and comes back in.
  path(points) {
    const { around } = this;
    const short = (value) => value.toFixed(1);
    return points.map(([x, y], n) => {
      if (n === 0) return `M${short(x)} ${short(y)}`;
      const [u, v] = points[n - 1];
      if (!this.scene.geographic || Math.abs(x - u) <= around / 2) return `L${short(x)} ${short(y)}`;
      const side = Math.sign(u - x);
      const [out, back] = [this.x + (side * around) / 2, this.x - (side * around) / 2];
      const height = short(v + ((y - v) * Math.abs(out - u)) / (around - Math.abs(x - u) || 1));
      return `L${short(out)} ${height}M${short(back)} ${height}L${short(x)} ${short(y)}`;
    }).join("");
  }
}

// Pushes apart the marks that would hide each other. Each has a pixel `at` and a `reach`.
function spread(marks) {
  if (marks.length > 400) return;
  marks.forEach(({ at }, n) => {
    at[0] += 0.01 * Math.cos(2.4 * n); // Sites on one spot need a direction to part in.
    at[1] += 0.01 * Math.sin(2.4 * n);
  });
  for (let round = 0, moved = true; moved && round < 40; round++) {
    moved = false;
    marks.forEach((a, n) => {
      for (const b of marks.slice(0, n)) {
        const [dx, dy] = [a.at[0] - b.at[0], a.at[1] - b.at[1]];
        const apart = Math.hypot(dx, dy);
        const push = (a.reach + b.reach - apart) / 2 / apart;
        if (push * apart < 0.2) continue;
        moved = true;
        a.at = [a.at[0] + dx * push, a.at[1] + dy * push];
        b.at = [b.at[0] - dx * push, b.at[1] - dy * push];
      }
    });
  }
}

const overlaps = (a, b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];
const boxAround = ([x, y], reach) => [x - reach, y - reach, x + reach, y + reach];
const along = (a, b, share) => [a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share];
const BEARINGS = [0, 180, 270, 90, 325, 35, 215, 145, 300, 60, 240, 120].map((degrees) => degrees * RADIAN);

// Greedy, so ask for the names that matter most first. No name covers a site or another name.
class Labeller {
  constructor(camera, marks, lines, reserved) {
    this.camera = camera;
    this.taken = [...reserved, ...marks.map((mark) => boxAround(mark.at, 0.85 * mark.reach))];
    this.dots = lines.flatMap(([a, b]) => {
      const count = Math.min(Math.ceil(Math.hypot(a[0] - b[0], a[1] - b[1]) / 14), 60);
      return Array.from({ length: count }, (_, n) => boxAround(along(a, b, n / count), 1));
    });
  }

  // Returns the name's box, and the line to it if it stands apart. Null if there is no room.
  place({ at, reach }, [width, height], gaps) {
    for (const gap of gaps) {
      const spots = BEARINGS.map((bearing, order) => {
        const [dx, dy] = [Math.cos(bearing), Math.sin(bearing)];
        const [start, end] = [reach, reach + gap].map((far) => [at[0] + dx * far, at[1] + dy * far]);
        const side = Math.sign(Math.round(dx * 10));
        const [x, y] = [end[0] + (side * width) / 2, end[1] + (dy * height) / 2];
        const box = [x - width / 2, y - height / 2, x + width / 2, y + height / 2];
        const leader = gap > gaps[0] ? [start, end] : null;
        const steps = leader ? [0.2, 0.4, 0.6, 0.8].map((share) => boxAround(along(start, end, share), 1)) : [];
        return { box, side, leader, order, needs: [box, ...steps] };
      }).filter(({ box, needs }) => (
        this.camera.holds(box) && this.camera.holds(box.slice(2))
        && !needs.some((need) => this.taken.some((other) => overlaps(need, other)))
      ));
      if (!spots.length) continue;
      for (const spot of spots) {
        // A name that lies against another site's mark would be read as that site's.
        const near = spot.box.map((value, n) => value + (n < 2 ? -6 : 6));
        const count = (boxes, box) => boxes.filter((other) => overlaps(box, other)).length;
        spot.cost = 2 * count(this.taken, near) + count(this.dots, spot.box) + spot.order / 5;
      }
      const best = spots.reduce((a, b) => (b.cost < a.cost ? b : a));
      this.taken.push(...best.needs);
      return best;
    }
    return null;
  }
}
