// The picture: showing it, moving and zooming it, and reaching its states from the keyboard.

const ZOOM_STEP = 1.25;
const DRAG_PIXELS = 4;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
// Below this scale the states' text cannot be read, and is left out.
const LEGIBLE_SCALE = 0.4;
// All that findings can change in a picture, each on a line of its own.
const PART = /^<g class="node"/;

const distance = (one, other) => Math.hypot(one[0] - other[0], one[1] - other[1]);

function kindsInside(element) {
  return [...element.childNodes].map((node) => node.nodeName).join();
}

// Makes what is inside `target` look like what is inside `model`. The page's own attributes stay.
function copyContent(model, target) {
  if (kindsInside(model) !== kindsInside(target)) {
    target.replaceChildren(...model.childNodes);
    return;
  }
  for (let from = model.firstChild, to = target.firstChild; from; from = from.nextSibling, to = to.nextSibling) {
    if (from.nodeType === Node.TEXT_NODE) {
      if (to.data !== from.data) to.data = from.data;
    } else if (!from.isEqualNode(to)) {
      for (const name of from.getAttributeNames()) {
        const value = from.getAttribute(name);
        if (to.getAttribute(name) !== value) to.setAttribute(name, value);
      }
      copyContent(from, to);
    }
  }
}

export class Canvas {
  // `onPick` gets the place of a `variable`, with a `row` unless its heading was picked; or that of a `utility`.
  constructor(element, onPick) {
    this.element = element;
    this.view = null;
    this.marked = new Map();
    const pick = (target) => {
      const [node, row, utility] = [".node", ".state", ".utility"].map((selector) => target.closest(selector));
      if (node) onPick({ variable: Number(node.dataset.variable), row: row ? Number(row.dataset.state) : undefined });
      if (utility) onPick({ utility: [...element.querySelectorAll(".utility")].indexOf(utility) });
    };
    this.followPointers(pick);
    element.addEventListener("wheel", (event) => {
      event.preventDefault();
      // A pinch on a touchpad comes as small steps with the control key.
      const steps = -event.deltaY / (event.ctrlKey ? 20 : 100);
      this.zoom(ZOOM_STEP ** Math.max(-1, Math.min(1, steps)), this.fromMiddle([event.clientX, event.clientY]));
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
      if (event.target !== element && event.target.matches(":focus-visible")) this.reveal(event.target);
    });
    new ResizeObserver(() => this.apply()).observe(element);
  }

  // One pointer drags the picture or clicks in it, and two pinch it.
  followPointers(onClick) {
    const pointers = new Map();
    let hasMoved = false;
    this.element.addEventListener("pointerdown", (event) => {
      if (event.isPrimary) pointers.clear();
      pointers.set(event.pointerId, [event.clientX, event.clientY]);
      hasMoved = pointers.size > 1;
    });
    window.addEventListener("pointermove", (event) => {
      const [from, to] = [pointers.get(event.pointerId), [event.clientX, event.clientY]];
      if (!from || !event.buttons || (!hasMoved && distance(from, to) < DRAG_PIXELS)) return;
      const other = [...pointers.values()].find((point) => point !== from);
      if (other) this.zoom(distance(other, to) / Math.max(1, distance(other, from)), this.fromMiddle(other));
      else this.pan(from[0] - to[0], from[1] - to[1]);
      pointers.set(event.pointerId, to);
      hasMoved = true;
    });
    for (const type of ["pointerup", "pointercancel"]) {
      window.addEventListener(type, (event) => pointers.delete(event.pointerId));
    }
    window.addEventListener("click", (event) => {
      if (!hasMoved && this.element.contains(event.target)) onClick(event.target);
      hasMoved = false;
    });
  }

  fromMiddle([x, y]) {
    const box = this.element.getBoundingClientRect();
    return [x - box.x - box.width / 2, y - box.y - box.height / 2];
  }

  // The server has escaped every name, and the page's policy would stop a script in any case.
  show(svg, describe) {
    const lines = svg.split("\n").filter((line) => PART.test(line));
    const changed = this.lines ? this.patch(lines) : this.insert(svg);
    this.lines = lines;
    for (const row of changed.flatMap((part) => [...part.querySelectorAll(".state")])) {
      const { label, isSet } = describe(Number(row.parentNode.dataset.variable), Number(row.dataset.state));
      row.setAttribute("tabindex", "0");
      row.setAttribute("role", "button");
      row.setAttribute("aria-pressed", isSet);
      row.setAttribute("aria-label", `${label} ${row.querySelector(".share")?.textContent ?? ""}`);
    }
  }

  insert(svg) {
    // Fitting lays the picture out, which is far quicker without the small print.
    this.element.classList.add("far");
    this.element.innerHTML = svg;
    const { x, y, width, height } = this.element.firstElementChild.viewBox.baseVal;
    this.bounds = { x, y, width, height };
    this.parts = [...this.element.querySelectorAll(".node")];
    this.nodes = new Map(this.parts.map((node) => [Number(node.dataset.variable), node]));
    // Tab stops at the states, and at whatever has none.
    for (const part of this.element.querySelectorAll(".node, .utility")) {
      part.setAttribute("tabindex", part.querySelector(".state") ? "-1" : "0");
    }
    this.fit();
    return this.parts;
  }

  // Mends the parts whose lines differ, and returns them. Building a whole picture again takes ten times as long.
  patch(lines) {
    const places = [...lines.keys()].filter((place) => lines[place] !== this.lines[place]);
    const draft = document.createElement("template");
    draft.innerHTML = `<svg>${places.map((place) => lines[place]).join("")}</svg>`;
    const models = [...draft.content.firstChild.children];
    places.forEach((place, index) => copyContent(models[index], this.parts[place]));
    return places.map((place) => this.parts[place]);
  }

  // Gives a class to just these. Each is a variable's place, and for one of its states that state's too.
  mark(name, targets) {
    for (const part of this.marked.get(name) ?? []) part.classList.remove(name);
    const find = ([variable, row]) => {
      const node = this.nodes?.get(variable);
      return row === undefined ? node : node?.querySelector(`[data-state="${row}"]`);
    };
    this.marked.set(name, targets.map(find).filter(Boolean));
    for (const part of this.marked.get(name)) part.classList.add(name);
  }

  // The focus goes to the box and not to a state, so that another Enter sets nothing.
  goTo(variable) {
    const node = this.nodes?.get(variable);
    if (!node) return;
    this.centre(node);
    node.focus({ preventScroll: true });
  }

  // The view is the point of the picture in the middle of the canvas, and the pixels for each of its units.
  apply() {
    if (!this.view) return;
    const { x, y, scale } = this.view;
    const [width, height] = [this.element.clientWidth / scale, this.element.clientHeight / scale];
    this.element.classList.toggle("far", scale < LEGIBLE_SCALE);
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
