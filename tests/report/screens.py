"""Widths of screens, and a script that looks for text that cannot be read."""

WIDE, DESK, PHONE = 1920, 1000, 390


def resize(browser, width, height):
    screen = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": width == PHONE}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)


# Text that is cut off by its figure's edge, or that lies on other text. A line's box is taller
# than its letters, so a fifth is left off the top and the bottom.
CLASHES = """
const clashes = [];
let seen = 0;
for (const svg of document.querySelectorAll(arguments[0] ?? "svg")) {
  const frame = svg.getBoundingClientRect();
  if (!frame.width) continue;
  const boxes = [...svg.querySelectorAll("text")].map((text) => {
    const {left, right, top, bottom, width, height} = text.getBoundingClientRect();
    const upright = /rotate\\(-90/.test(text.getAttribute("transform"));
    const [dx, dy] = upright ? [width / 5, 0] : [0, height / 5];
    return {words: text.textContent, l: left + dx, r: right - dx, t: top + dy, b: bottom - dy};
  });
  seen += boxes.length;
  boxes.forEach((a, n) => {
    if (a.l < frame.left || a.r > frame.right || a.t < frame.top || a.b > frame.bottom)
      clashes.push([a.words, "edge"]);
    for (const b of boxes.slice(0, n))
      if (a.l < b.r && b.l < a.r && a.t < b.b && b.t < a.b) clashes.push([a.words, b.words]);
  });
}
return [seen, clashes];
"""
