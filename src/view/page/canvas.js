// The picture: showing it, moving and zooming it, and reaching its states from the keyboard.

import { morph } from "./dom.js";
import { network } from "./server.js";

const ZOOM_STEP = 1.25;
const DRAG_PIXELS = 4;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
// Below this scale the states' text cannot be read. It is left out, and a click zooms in.
const LEGIBLE_SCALE = 0.42;
// A timeline that cannot be read as a whole opens on its first steps, at this scale.
const TIMELINE_SCALE = 0.85;
// All that findings can change in a picture, each on a line of its own.
const PART = /^<g class="node"/;
const BOX = ".node, .utility";

const distance = (one, other) => Math.hypot(one[0] - other[0], one[1] - other[1]);

export class Canvas {
  // `pick` gets a name, with the place of a state unless the heading was picked. `move` gets a name and a distance.
  constructor(element, actions) {
    this.element = element;
    this.actions = actions;
    this.view = null;
    this.boxes = new Map();
    this.marked = new Map();
    this.followPointers();
    element.addEventListener("wheel", (event) => {
      event.preventDefault();
      // A pinch on a touchpad comes as small steps with the control key.
      const steps = -event.deltaY / (event.ctrlKey ? 20 : 100);
      this.zoom(ZOOM_STEP ** Math.max(-1, Math.min(1, steps)), this.fromMiddle([event.clientX, event.clientY]));
    }, { passive: false });
    element.addEventListener("keydown", (event) => {
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      const box = event.target.closest(BOX);
      if (event.key === "Enter" || event.key === " ") this.pick(event.target);
      else if (event.shiftKey && Object.hasOwn(ARROWS, event.key) && box && actions.canMove()) {
        actions.move(this.nameOf(box), ARROWS[event.key].map((step) => 20 * step));
      } else if (event.key === "+" || event.key === "=") this.zoom(ZOOM_STEP);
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

  nameOf(box) {
    return [...this.boxes].find(([, own]) => own === box)[0];
  }

  pick(target) {
    const [box, line] = [target.closest(BOX), target.closest(".state")];
    if (box) this.actions.pick(this.nameOf(box), line ? Number(line.dataset.state) : undefined);
  }

  // One pointer drags the picture or a box, or clicks. Two pinch it.
  followPointers() {
    const pointers = new Map();
    let hasMoved = false;
    let dragged = null;
    this.element.addEventListener("pointerdown", (event) => {
      if (event.isPrimary) pointers.clear();
      pointers.set(event.pointerId, [event.clientX, event.clientY]);
      hasMoved = pointers.size > 1;
      const box = !hasMoved && this.actions.canMove() && event.target.closest(BOX);
      dragged = box ? { name: this.nameOf(box), start: box.getAttribute("transform"), by: [0, 0] } : null;
    });
    window.addEventListener("pointermove", (event) => {
      const [from, to] = [pointers.get(event.pointerId), [event.clientX, event.clientY]];
      if (!from || !event.buttons || (!hasMoved && distance(from, to) < DRAG_PIXELS)) return;
      const other = [...pointers.values()].find((point) => point !== from);
      if (other) this.zoom(distance(other, to) / Math.max(1, distance(other, from)), this.fromMiddle(other));
      else if (!dragged) this.pan(from[0] - to[0], from[1] - to[1]);
      else {
        dragged.by = dragged.by.map((far, axis) => far + (to[axis] - from[axis]) / this.view.scale);
        this.boxes.get(dragged.name)?.setAttribute("transform", `${dragged.start} translate(${dragged.by.join(" ")})`);
      }
      pointers.set(event.pointerId, to);
      hasMoved = true;
    });
    for (const type of ["pointerup", "pointercancel"]) {
      window.addEventListener(type, (event) => {
        pointers.delete(event.pointerId);
        if (dragged && hasMoved) this.actions.move(dragged.name, dragged.by);
        dragged = null;
      });
    }
    window.addEventListener("click", (event) => {
      const box = !hasMoved && this.element.contains(event.target) && event.target.closest(BOX);
      hasMoved = false;
      if (box && this.view.scale < LEGIBLE_SCALE) this.zoom(1 / this.view.scale, this.fromMiddle([event.clientX, event.clientY]));
      else if (box) this.pick(event.target);
    });
  }

  // The point of the picture in the middle of the canvas.
  middle() {
    return [this.view?.x ?? 0, this.view?.y ?? 0];
  }

  fromMiddle([x, y]) {
    const box = this.element.getBoundingClientRect();
    return [x - box.x - box.width / 2, y - box.y - box.height / 2];
  }

  // The server has escaped every name, and the page's policy would stop a script in any case. Unless the picture `isNew`,
  // only the boxes whose lines differ are mended, since building a whole one takes ten times as long.
  show(svg, decorate, isNew) {
    const lines = svg.split("\n").filter((line) => PART.test(line));
    const places = isNew ? [] : [...lines.keys()].filter((place) => lines[place] !== this.lines[place]);
    const template = document.createElement("template");
    template.innerHTML = isNew ? svg : `<svg>${places.map((place) => lines[place]).join("")}</svg>`;
    const picture = template.content.firstElementChild;
    // Tab stops at the states, and at whatever has none.
    for (const box of template.content.querySelectorAll(BOX)) box.setAttribute("tabindex", box.querySelector(".state") ? "-1" : "0");
    for (const line of template.content.querySelectorAll(".state")) {
      line.setAttribute("tabindex", "0");
      line.setAttribute("role", "button");
      decorate(line, Number(line.parentNode.dataset.variable), Number(line.dataset.state));
    }
    this.lines = lines;
    if (isNew) this.replace(picture);
    else [...picture.children].forEach((model, index) => morph(this.parts[places[index]], model));
  }

  replace(picture) {
    const [old, count, wasAllSeen] = [this.element.firstElementChild, this.boxes.size, this.seesAll()];
    const { x, y, width, height } = picture?.viewBox.baseVal ?? {};
    this.bounds = picture && { x, y, width, height };
    // Fitting lays the picture out, which is far quicker without the small print.
    if (!old) this.element.classList.add("far");
    if (old && picture) morph(old, picture);
    else this.element.replaceChildren(picture ?? "");
    this.parts = [...this.element.querySelectorAll(".node")];
    const utilities = [...this.element.querySelectorAll(".utility")].map((box, place) => [network.utilities[place].name, box]);
    this.boxes = new Map([...this.parts.map((box) => [network.variables[box.dataset.variable].name, box]), ...utilities]);
    if (!picture) this.view = null;
    else if (!this.view) this.open();
    else if (this.boxes.size > count && wasAllSeen && !this.seesAll()) this.fit();
    this.apply();
  }

  seesAll() {
    if (!this.view) return false;
    const [{ x, y, width, height }, { scale }] = [this.bounds, this.view];
    const reach = (start, size, middle) => 2 * scale * Math.max(middle - start, start + size - middle) - 1;
    return reach(x, width, this.view.x) <= this.element.clientWidth && reach(y, height, this.view.y) <= this.element.clientHeight;
  }

  open() {
    this.fit();
    if (!network.series.length || this.view.scale >= 1.25 * LEGIBLE_SCALE) return;
    this.view.scale = Math.max(this.view.scale, Math.min(TIMELINE_SCALE, this.element.clientHeight / this.bounds.height));
    this.view.x = this.bounds.x + this.element.clientWidth / 2 / this.view.scale;
  }

  // Gives a class to just these. Each is a name, and for one of its states that state's place too.
  mark(name, targets) {
    for (const part of this.marked.get(name) ?? []) part.classList.remove(name);
    const find = ([own, place]) => (place === undefined ? this.boxes.get(own) : this.boxes.get(own)?.querySelector(`[data-state="${place}"]`));
    this.marked.set(name, targets.map(find).filter(Boolean));
    for (const part of this.marked.get(name)) part.classList.add(name);
  }

  // The focus goes to the box and not to a state, so that another Enter sets nothing.
  goTo(name) {
    const box = this.boxes.get(name);
    if (!box) return;
    this.centre(box);
    box.focus({ preventScroll: true });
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
