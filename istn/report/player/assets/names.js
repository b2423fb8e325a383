// A site's place name, and under it what one types at the prompt.
const ruler = document.createElement("canvas").getContext("2d");
const LONGEST_NAME = 24;

function nameSites(sites, labeller, svg, isCrowded) {
  const { fontSize, fontFamily } = getComputedStyle(svg);
  const em = parseFloat(fontSize);
  const styles = { place: [1, 400], major: [1.08, 700], typed: [0.86, 400] };

  function measured([style, words]) {
    const [size, weight] = styles[style];
    ruler.font = `${weight} ${size * em}px ${fontFamily}`;
    return { style, words, size: size * em, weight, width: ruler.measureText(words).width };
  }

  function tryName(each, rows, gaps) {
    const lines = rows.map(measured);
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
  // Where all cannot have their full names, it is more use that most have their short ones.
  let room = (labeller.camera.width * labeller.camera.height) / (60 * em * em);
  const left = seen.filter((each) => {
    const { label, name, host, place } = each.site;
    const letters = [...label];
    const short = letters.length > LONGEST_NAME ? `${letters.slice(0, LONGEST_NAME - 1).join("")}…` : label;
    const typed = [name, host, each.hosted?.name].filter(Boolean).join(" · ");
    const rows = [[each.rank || !place ? "major" : "place", short], ["typed", typed]];
    const isMajor = each.rank || !place;
    return !((room-- > 0 || isMajor) && tryName(each, rows, isMajor ? [0.1, 1, 2, 3.2, 5, 7] : isCrowded ? [0.1] : [0.1, 1, 2, 3.2]));
  });
  left.forEach((each) => tryName(each, [["typed", each.site.name]], [0.05, 0.9]));
}
