// A site's place name, and under it what one types at the prompt.
const ruler = document.createElement("canvas").getContext("2d");
const LONGEST_NAME = 24;

function nameSites(sites, labeller, svg, isCrowded) {
  const { fontSize, fontFamily } = getComputedStyle(svg);
  const em = parseFloat(fontSize);
  const styles = { place: [1, 400], major: [1.08, 700], typed: [0.86, 400] };

  function measured([style, words], scale) {
    const [size, weight] = [scale * styles[style][0], styles[style][1]];
    ruler.font = `${weight} ${size * em}px ${fontFamily}`;
    return { style, words, size: size * em, weight, width: ruler.measureText(words).width };
  }

  function tryName(each, rows, gaps, scale = 1) {
    const lines = rows.map((row) => measured(row, scale));
    const size = [Math.max(...lines.map((line) => line.width)) + 4, lines.reduce((sum, line) => sum + 1.1 * line.size, 0)];
    const spot = labeller.place(each, size, gaps.map((gap) => gap * em));
    if (!spot) return false;
    const { box, side, leader } = spot;
    const [x, anchor] = [[box[2] - 2, "end"], [(box[0] + box[2]) / 2, "middle"], [box[0] + 2, "start"]][side + 1];
    let y = box[1];
    each.name.append(...lines.map(({ style, words, size, weight }) => {
      y += 1.1 * size;
      return make(`text.${style}`, { x, y: y - 0.24 * size, "text-anchor": anchor, "font-size": size, "font-weight": weight }, words);
    }));
    if (leader) each.name.append(make("path.leader", { d: `M${leader[0]}L${leader[1]}` }));
    return true;
  }

  sites.forEach((each) => each.name.replaceChildren());
  const seen = sites.filter((each) => labeller.camera.holds(each.at)).sort((a, b) => b.rank - a.rank).slice(0, 300);
  // A site among many others has few places for its name, so it chooses first.
  const neighbours = new Map(seen.map((a) => [a, seen.filter((b) => Math.hypot(a.at[0] - b.at[0], a.at[1] - b.at[1]) < 3.5 * em).length]));
  if (!isCrowded) seen.sort((a, b) => neighbours.get(b) - neighbours.get(a));
  // Where all cannot have their full names, it is more use that most have their short ones.
  let room = (labeller.camera.width * labeller.camera.height) / (60 * em * em);
  const left = seen.filter((each) => {
    const { label, name, host, place } = each.site;
    const letters = [...label];
    const short = letters.length > LONGEST_NAME ? `${letters.slice(0, LONGEST_NAME - 1).join("")}…` : label;
    const typed = [name, host, each.hosted?.name].filter(Boolean).join(" · ");
    const rows = [[each.rank || !place ? "major" : "place", short], ["typed", typed]];
    const isMajor = each.rank || !place;
    if (room-- <= 0 && !isMajor) return true;
    if (isCrowded && !isMajor) return !tryName(each, rows, [0.1]);
    return !(tryName(each, rows, [0.1, 1, 2]) || tryName(each, rows, [0.1, 1, 2, 3.2, 4.5, 6], 0.85));
  });
  left.forEach((each) => tryName(each, [["typed", each.site.name]], [0.05, 0.9]));
}
