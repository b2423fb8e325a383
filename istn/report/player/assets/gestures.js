// Dragging, pinching and the wheel. `move` gets a zoom, the pixel to zoom around, and a shift.
function followGestures(element, move, takesWheel) {
  const pointers = new Map();
  let travelled = 0;
  const pixel = (event) => {
    const { left, top } = element.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  };
  const grip = () => {
    const [a, b = a] = pointers.values();
    return { at: along(a, b, 0.5), apart: Math.hypot(a[0] - b[0], a[1] - b[1]) || 1 };
  };

  element.addEventListener("pointerdown", (event) => {
    if (event.isPrimary) pointers.clear();
    pointers.set(event.pointerId, pixel(event));
    travelled = 0;
  });
  element.addEventListener("pointermove", (event) => {
    if (!pointers.has(event.pointerId) || !event.buttons) return;
    const before = grip();
    pointers.set(event.pointerId, pixel(event));
    const { at, apart } = grip();
    const shift = [at[0] - before.at[0], at[1] - before.at[1]];
    travelled += Math.hypot(...shift);
    if (travelled > 6) move(apart / before.apart, at, shift); // A hand that clicks shakes a little.
  });
  for (const end of ["pointerup", "pointercancel"]) {
    element.addEventListener(end, (event) => pointers.delete(event.pointerId));
  }
  element.addEventListener("click", (event) => travelled > 6 && event.stopPropagation(), true);
  // Inside a longer page the wheel must scroll that page. A touchpad's pinch comes with Ctrl.
  element.addEventListener("wheel", (event) => {
    if (!takesWheel && !event.ctrlKey) return;
    event.preventDefault();
    move(Math.exp(-clamp(event.deltaY, -100, 100) / 400), pixel(event));
  }, { passive: false });
}
