// Editing the model: its history, where the browser keeps it, and how it is saved.

import { choose, look, refresh, writeAddress } from "./asking.js";
import { element } from "./dom.js";
import * as models from "./model.js";
import { ask, network, original, request } from "./server.js";
import { complain, state, update } from "./state.js";

const MOST_UNDONE = 200;
// A new box keeps so far from the others, across and down.
const ROOM = [210, 130];
const SHELF = `bnquery ${original.name ?? ""} `;

// The server's own model and its digest, once they are needed.
let source = null;
// The field of the latest edit. What is typed into one field is undone together.
let latestField = null;

const loadSource = async () => (source ??= await request("/model"));
export const model = () => state.draft ?? source.model;
export const isLoaded = () => source !== null;

// A draft belongs to a file of this name and content.
export async function keep() {
  const { draft, valid, pins } = state;
  try {
    const key = SHELF + (source ?? (await loadSource())).digest;
    if (draft || pins.length) localStorage.setItem(key, JSON.stringify({ draft, valid: valid === draft ? undefined : valid, pins }));
    else localStorage.removeItem(key);
  } catch {
    complain("The browser cannot keep your work, so save it before you leave the page.");
  }
}

export async function restore() {
  if (!Object.keys(localStorage).some((key) => key.startsWith(SHELF))) return;
  const kept = JSON.parse(localStorage.getItem(SHELF + (await loadSource()).digest));
  if (!kept || original.unedited) return;
  const { draft, valid = draft, pins } = kept;
  const faults = draft ? models.typingFaults(draft) : [];
  update({ draft, valid, settled: valid, pins, faults, faulty: faults.length ? draft : undefined, past: draft ? [null] : [], isEditing: draft !== null });
}

// All tabs share one draft, so that none overwrites the work of another.
export async function followOtherTab({ key, newValue }) {
  if (!key?.startsWith(SHELF) || original.unedited || key !== SHELF + (await loadSource()).digest) return;
  const { draft = null, pins = [] } = JSON.parse(newValue) ?? {};
  if (JSON.stringify(draft) === JSON.stringify(state.draft)) return update({ pins });
  latestField = null;
  if (await show(draft, { pins, past: [...state.past, state.draft], future: [] })) writeAddress("replaceState");
}

// Findings, pins and the open variable follow what has another name in `draft`.
function renamedIn(draft) {
  const renamed = models.renaming(model(), draft ?? source.model);
  const figures = ([name, own]) => [renamed([name])[0], { ...own, states: own.states.map((value) => renamed([name, value])[1]) }];
  const pin = (own) => ({ ...own, findings: own.findings.map(renamed), figures: own.figures.map(figures) });
  const { findings, pending, chosen, pins } = state;
  return { findings: findings.map(renamed), pending: pending.map(renamed), chosen: renamed([chosen])[0], pins: pins.length ? pins.map(pin) : pins };
}

function show(draft, changes) {
  const faults = draft ? models.typingFaults(draft) : [];
  update({ draft, settled: state.valid, ...renamedIn(draft), ...changes, ...(faults.length ? { faults, faulty: draft } : { faulty: undefined }) });
  return refresh();
}

async function setDraft(draft, changes) {
  const shown = show(draft, changes);
  keep();
  if (!(await shown)) return;
  writeAddress("replaceState");
  // The draft may have become the valid one.
  if (state.draft === draft) keep();
}

// Changes a copy of the model. Unless it only `retypes` a field, the boxes first get the places that they have now.
export function edit(change, { field = null, retypes = false, ...changes } = {}) {
  const draft = structuredClone(model());
  const [places, parts] = [new Map(network.places), models.partsOf(draft)];
  if (!draft.slices && (!retypes || parts.every((part) => part.position))) {
    const isShown = state.valid === state.draft;
    for (const part of parts) part.position = (isShown ? places.get(part.name) : part.position) ?? places.get(part.name);
  }
  change(draft);
  // Its numbers are no longer those of the cases that it was learned from.
  if (draft.learned) draft.learned.digest = "";
  const history = field !== null && field === latestField ? { settled: state.settled } : { past: [...state.past.slice(-MOST_UNDONE), state.draft] };
  latestField = field;
  setDraft(draft, { ...history, future: [], ...changes });
}

export function undo() {
  latestField = null;
  if (state.past.length) setDraft(state.past.at(-1), { past: state.past.slice(0, -1), future: [...state.future, state.draft] });
}

export function redo() {
  latestField = null;
  if (state.future.length) setDraft(state.future.at(-1), { past: [...state.past, state.draft], future: state.future.slice(0, -1) });
}

export function discard() {
  latestField = null;
  setDraft(null, { past: [...state.past, state.draft], future: [] });
}

export async function setEditing(isEditing) {
  if (original.unedited) return complain(`This network cannot be edited here, since ${original.unedited}.`);
  try {
    await loadSource();
  } catch ({ message }) {
    return complain(message);
  }
  look({ isEditing, tab: isEditing || state.chosen ? "variable" : "scenarios" }, ["table"]);
}

// The nearest place to `middle` that no box is close to.
function freePlace(parts, middle) {
  const isFree = (place) => parts.every(({ position }) => !position || ROOM.some((room, axis) => Math.abs(position[axis] - place[axis]) >= 0.95 * room));
  for (let ring = 0; ; ring += 1) {
    const steps = [[0, 1], [1, 0], [1, 1], [-1, 0], [-1, 1], [0, -1], [1, -1], [-1, -1]];
    const free = steps.map((step) => ROOM.map((room, axis) => Math.round(middle[axis] + ring * room * step[axis]))).find(isFree);
    if (free) return free;
  }
}

export function add(kind, middle) {
  const name = models.freeName(models.partsOf(model()).map((part) => part.name), kind);
  edit((draft) => models.add(draft, kind, name, draft.slices ? undefined : freePlace(models.partsOf(draft), middle)));
  choose(name);
}

export function move(name, [right, down]) {
  edit((draft) => {
    const part = models.partOf(draft, name);
    if (part) part.position = [Math.round(part.position[0] + right), Math.round(part.position[1] + down)];
  });
}

// A draft with a fault is saved as it is, which only .json can do.
export async function save(format) {
  const name = `${(original.name ?? "model").replace(/(\.\w+)?(\.gz)?$/, "")}.${format}`;
  let file;
  try {
    file = await ask("/save", { model: state.draft, format });
  } catch ({ message }) {
    if (format !== "json" || !state.draft) return complain(message);
    const text = JSON.stringify({ ...state.draft, format: "bnquery", version: 2 }, null, 1);
    file = { text, warnings: [`The draft is saved unchecked: ${message}`] };
  }
  const href = URL.createObjectURL(new Blob([file.text]));
  element("a", { href, download: name }).click();
  if (file.warnings.length) complain(file.warnings.join(" "));
}
