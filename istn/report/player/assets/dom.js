// Text only ever enters the page as a text node or an attribute, so a label cannot become markup.
const SVG_TAGS = new Set(["svg", "g", "path", "circle", "polygon", "text", "tspan"]);

// make("p.note", {title: "…", onclick: f}, "text", child)
function make(what, attributes = {}, ...children) {
  const [tag, ...classes] = what.split(".");
  const element = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  if (classes.length) element.classList.add(...classes);
  if (tag === "button") element.type = "button";
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else set(element, { [name]: value });
  }
  element.append(...children.flat().filter((child) => child || child === 0));
  return element;
}

// The browser paints again after any write, so these two write only what differs.
function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value === false || value == null) element.removeAttribute(name);
    else if (element.getAttribute(name) !== String(value)) element.setAttribute(name, value);
  }
}

function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

// Builds an element's children again, but only if `signature` has changed.
function refill(element, signature, children) {
  const key = JSON.stringify(signature);
  if (element.filledFor === key) return;
  element.filledFor = key;
  element.replaceChildren(...children().filter(Boolean));
}

const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const fixed = (value, digits) => value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
const milliseconds = (ms) => `${fixed(ms, ms < 10 ? 2 : 1)} ms`;

function offset(seconds) {
  const size = Math.abs(seconds);
  return (seconds < 0 ? "−" : "+") + (size < 1 ? `${fixed(size * 1000, 1)} ms` : `${fixed(size, 3)} s`);
}

function facts(pairs) {
  const rows = pairs.filter((pair) => pair?.[1]);
  return make("dl", {}, rows.flatMap(([name, value]) => [make("dt", {}, name), make("dd", {}, value)]));
}
