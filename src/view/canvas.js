// The picture: showing it, moving and zooming it, and reaching its states from the keyboard.

const ZOOM_STEP = 1.25;
const DRAG_PIXELS = 4;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export class Canvas {
  // `onPick(variable, state)` gets indices; the state is null for a heading.
  constructor(element, onPick) {
    this.element = element;
    this.view = null;
    let drag = null;
    const pick = (target) => {
      const node = target.closest(".node");
      const row = target.closest(".state");
      if (node) onPick(Number(node.dataset.variable), row ? Number(row.dataset.state) : null);
    };
    element.addEventListener("pointerdown", (event) => (drag = { x: event.clientX, y: event.clientY, moved: false }));
    window.addEventListener("pointermove", (event) => {
      if (!drag || !event.buttons) return;
      const [right, down] = [event.clientX - drag.x, event.clientY - drag.y];
      if (!drag.moved && Math.hypot(right, down) < DRAG_PIXELS) return;
      this.pan(-right, -down);
      drag = { x: event.clientX, y: event.clientY, moved: true };
    });
    window.addEventListener("click", (event) => {
      if (!drag?.moved && element.contains(event.target)) pick(event.target);
      drag = null;
    });
    element.addEventListener("wheel", (event) => {
      event.preventDefault();
      const box = element.getBoundingClientRect();
      const at = [event.clientX - box.x - box.width / 2, event.clientY - box.y - box.height / 2];
      this.zoom(ZOOM_STEP ** Math.max(-1, Math.min(1, -event.deltaY / 100)), at);
    }, { passive: false });
    element.addEventListener("keydown", (event) => {
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      if (event.key === "Enter" || event.key === " ") pick(event.target);
      else if (event.key === "+" || event.key === "=") this.zoom(ZOOM_STEP);
      else if (event.key === "-") this.zoom(1 / ZOOM_STEP);
      else if (Object.hasOwn(ARROWS, event.key)) this.pan(...ARROWS[event.key].map((step) => 80 * step));
      else return;
      event.preventDefault();
    });
    element.addEventListener("focusin", (event) => {
      if (event.target.matches(".state:focus-visible")) this.reveal(event.target);
    });
    new ResizeObserver(() => this.apply()).observe(element);
  }

  // The server has escaped every name, and the page's policy would stop a script in any case.
  show(svg, describe) {
    const focused = document.activeElement?.closest?.(".state");
    const place = focused && [focused.parentNode.dataset.variable, focused.dataset.state];
    this.element.innerHTML = svg;
    const { x, y, width, height } = this.element.firstElementChild.viewBox.baseVal;
    this.bounds = { x, y, width, height };
    for (const row of this.element.querySelectorAll(".state")) {
      const { label, isSet } = describe(Number(row.parentNode.dataset.variable), Number(row.dataset.state));
      row.setAttribute("tabindex", "0");
      row.setAttribute("role", "button");
      row.setAttribute("aria-pressed", isSet);
      row.setAttribute("aria-label", `${label} ${row.querySelector(".share")?.textContent ?? ""}`);
    }
    if (this.view) this.apply();
    else this.fit();
    if (place) this.node(place[0]).querySelector(`[data-state="${place[1]}"]`).focus({ preventScroll: true });
  }

  node(variable) {
    return this.element.querySelector(`[data-variable="${variable}"]`);
  }

  mark(name, variables) {
    for (const node of this.element.querySelectorAll(`.${name}`)) node.classList.remove(name);
    for (const variable of variables) this.node(variable)?.classList.add(name);
  }

  // The view is the point of the picture in the middle of the canvas, and the pixels for each of its units.
  apply() {
    if (!this.view) return;
    const { x, y, scale } = this.view;
    const [width, height] = [this.element.clientWidth / scale, this.element.clientHeight / scale];
    this.element.firstElementChild.setAttribute("viewBox", `${x - width / 2} ${y - height / 2} ${width} ${height}`);
  }

  fit() {
    if (!this.bounds) return;
    const { x, y, width, height } = this.bounds;
    const scale = Math.min(1.4, this.element.clientWidth / width, this.element.clientHeight / height);
    this.view = { x: x + width / 2, y: y + height / 2, scale };
    this.apply();
  }

  pan(right, down) {
    if (!this.view) return;
    this.view.x += right / this.view.scale;
    this.view.y += down / this.view.scale;
    this.apply();
  }

  // What lies `at` so many pixels from the middle stays there.
  zoom(factor, at = [0, 0]) {
    if (!this.view) return;
    this.pan(...at);
    this.view.scale = Math.max(0.002, Math.min(5, this.view.scale * factor));
    this.pan(-at[0], -at[1]);
  }

  centre(part) {
    const [own, all] = [part.getBoundingClientRect(), this.element.getBoundingClientRect()];
    this.pan(own.x + own.width / 2 - all.x - all.width / 2, own.y + own.height / 2 - all.y - all.height / 2);
    this.zoom(Math.max(1, 1 / this.view.scale));
  }

  reveal(part) {
    const [own, all] = [part.getBoundingClientRect(), this.element.getBoundingClientRect()];
    if (own.left < all.left || own.right > all.right || own.top < all.top || own.bottom > all.bottom) this.centre(part);
  }
}
