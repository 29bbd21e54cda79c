// Making elements, and bringing the page in line with them without rebuilding what is in use.

const HANDLERS = ["onclick", "onchange", "oninput", "onpaste", "onsubmit"];

export const byId = (id) => document.getElementById(id);

// Strings only ever become text. A child that is false or null keeps its place, so that its siblings keep theirs.
const nodesOf = (children) => children.flat().map((child) => (child instanceof Node ? child : new Text(child || "")));

export function element(tag, { value, ...properties }, ...children) {
  const made = document.createElement(tag);
  for (const [name, setting] of Object.entries(properties)) {
    if (HANDLERS.includes(name)) made[name] = setting;
    else if (name === "style") made.style.cssText = setting;
    else if (name.startsWith("aria-") || (setting !== false && setting != null)) made.setAttribute(name, setting);
  }
  made.append(...nodesOf(children));
  if (value !== undefined) made.value = made.shown = String(value);
  return made;
}

export const button = (onclick, words, properties = {}) => element("button", { type: "button", onclick, ...properties }, words);
export const option = (words, value) => element("option", { value }, words);
export const row = (tag, cells) => element("tr", {}, cells.map((cell) => (cell.nodeName === "TD" ? cell : element(tag, {}, cell))));

// A field keeps what was typed until the state has something new for it, and while it is being typed in.
function setValue(field, value) {
  const isFocused = field === document.activeElement;
  const isKept = value === field.shown || (isFocused && field.value !== field.shown);
  if (field.value !== value && (field.nodeName === "SELECT" || !isKept)) {
    const wasSelected = isFocused && field.selectionStart === 0 && field.selectionEnd === field.value.length;
    field.value = value;
    if (wasSelected) field.select();
  }
  if (field.value === value) field.shown = value;
}

// Makes `target` look like `model`, and keeps each element that has the same tag and `data-key` in both.
export function morph(target, model) {
  if (target.nodeType === Node.TEXT_NODE) {
    if (target.data !== model.data) target.data = model.data;
    return;
  }
  for (const name of target.getAttributeNames()) if (!model.hasAttribute(name)) target.removeAttribute(name);
  for (const name of model.getAttributeNames()) {
    const setting = model.getAttribute(name);
    if (name === "style") target.style.cssText = setting;
    else if (target.getAttribute(name) !== setting) target.setAttribute(name, setting);
  }
  fill(target, [...model.childNodes]);
  if (target instanceof HTMLElement) for (const name of HANDLERS) target[name] = model[name];
  if (model.shown !== undefined && model.nodeName !== "OPTION") setValue(target, model.shown);
}

export function fill(target, children) {
  const [old, models] = [[...target.childNodes], nodesOf(children)];
  models.forEach((model, place) => {
    const own = old[place];
    if (!own) target.append(model);
    else if (own.nodeName !== model.nodeName || own.dataset?.key !== model.dataset?.key) own.replaceWith(model);
    else if (!(own instanceof SVGElement && own.isEqualNode(model))) morph(own, model);
  });
  for (const spare of old.slice(models.length)) spare.remove();
}
