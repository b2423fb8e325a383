"use strict";
const tip = document.getElementById("tip");
let pointed = null;

// Without this script the browser shows each <title> itself, but late, and never on a touch screen.
for (const title of document.querySelectorAll("svg title")) {
  title.parentNode.dataset.tip = title.textContent;
  title.remove();
}

// Lines and small marks are hard to hit, so look around the pointer as well as under it.
function shapeNear(x, y, reach) {
  for (const [dx, dy] of [[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1], [2, 0], [-2, 0], [0, 2], [0, -2]]) {
    const shape = document.elementFromPoint(x + dx * reach, y + dy * reach)?.closest("[data-tip]");
    if (shape) return shape;
  }
  return null;
}

function point(shape) {
  pointed?.classList.remove("pointed");
  pointed = shape;
  pointed?.classList.add("pointed");
  tip.hidden = !shape;
}

function follow({ clientX: x, clientY: y, pointerType }) {
  point(shapeNear(x, y, pointerType === "touch" ? 5 : 1.5));
  if (!pointed) return;
  tip.textContent = pointed.dataset.tip;
  tip.style.left = "0";
  const { width, height } = tip.getBoundingClientRect();
  const page = document.documentElement;
  tip.style.left = `${Math.max(4, Math.min(x + 14, page.clientWidth - width - 4))}px`;
  tip.style.top = `${y + height + 22 > page.clientHeight ? y - height - 12 : y + 18}px`;
}

// A phone shows no scroll bar, so a number that the edge cuts would pass for a smaller one.
for (const box of document.querySelectorAll(".scroll")) {
  const mark = () => box.classList.toggle("cut", box.scrollWidth > box.clientWidth);
  new ResizeObserver(mark).observe(box.querySelector("table"));
}

// Paper cannot be clicked, so what is folded is opened for printing.
addEventListener("beforeprint", () => {
  const folded = document.querySelectorAll("details:not([open])");
  const setOpen = (open) => folded.forEach((details) => (details.open = open));
  setOpen(true);
  addEventListener("afterprint", () => setOpen(false), { once: true });
});

addEventListener("pointermove", follow);
addEventListener("pointerdown", follow);
addEventListener("scroll", () => point(null));
addEventListener("keydown", (event) => event.key === "Escape" && point(null));
