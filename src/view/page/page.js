// What the controls do.

import { choose, followAddress, look, replaceFindings, setFinding, writeAddress } from "./asking.js";
import { Canvas } from "./canvas.js";
import { byId } from "./dom.js";
import * as draft from "./draft.js";
import { Renderer } from "./render.js";
import { network, original, variableOf } from "./server.js";
import { complain, onChange, state, update, wanted } from "./state.js";

const canvas = new Canvas(byId("canvas"), { pick, move: draft.move, canMove: () => state.isEditing && !network.series.length });
const renderer = new Renderer(canvas, { goTo: (name) => canvas.goTo(name), close });
onChange((now, before) => renderer.show(now, before));

function open(name) {
  choose(name);
  writeAddress("pushState");
}

function close() {
  look({ chosen: "", tab: state.isEditing ? "variable" : "scenarios" });
  writeAddress("pushState");
}

// `place` is that of a state, unless the heading was picked.
function pick(name, place) {
  if (place !== undefined) {
    const picked = variableOf(name).states[place];
    return setFinding(name, wanted().get(name) === picked ? null : picked);
  }
  open(name);
  byId("measure")?.elements.value.select();
}

// The text that was last searched for, and which of its matches is shown.
let found = { typed: "", place: 0 };

function search(text) {
  const typed = text.trim().toLowerCase();
  if (!typed) return;
  const names = ({ name, label }) => [name.toLowerCase(), label.toLowerCase()];
  const all = [...network.variables, ...network.utilities].filter((part) => names(part).some((name) => name.includes(typed)));
  const matches = [...new Set([...all.filter((part) => names(part).includes(typed)), ...all])];
  if (!matches.length) return complain(`Nothing is called “${text}”.`);
  found = { typed, place: found.typed === typed ? (found.place + 1) % matches.length : 0 };
  update({ problem: null });
  canvas.goTo(matches[found.place].name);
  if (matches.length === 1) return;
  // The focus stays, so that the next Enter finds the next match.
  choose(matches[found.place].name);
  byId("search").focus();
}

function onKey(event) {
  const isTyping = event.target.matches("input, textarea");
  const letter = event.key.toLowerCase();
  if (event.key === "Escape") {
    if (state.problem) update({ problem: null });
    else if (state.tab === "variable" && state.chosen && !state.isEditing) close();
    else if (byId("canvas").contains(event.target)) byId("panels").focus();
  } else if (event.key === "/" && !isTyping) {
    event.preventDefault();
    byId("search").select();
  } else if ((event.ctrlKey || event.metaKey) && "zy".includes(letter) && state.isEditing && !isTyping) {
    event.preventDefault();
    (letter === "y" || event.shiftKey ? draft.redo : draft.undo)();
  }
}

const on = (id, type, listener) => byId(id).addEventListener(type, listener);
on("search", "keydown", (event) => {
  if (event.key !== "Enter") return;
  event.preventDefault();
  search(event.target.value);
});
on("search", "input", (event) => {
  found = { typed: "", place: 0 };
  const isFromList = [undefined, "", "insertReplacementText"].includes(event.inputType);
  if (isFromList) search(event.target.value);
});
on("problem", "click", () => update({ problem: null }));
on("clear", "click", () => replaceFindings([]));
on("zoom-in", "click", () => canvas.zoom(1.25));
on("zoom-out", "click", () => canvas.zoom(0.8));
on("fit", "click", () => canvas.fit());
on("skip", "click", () => byId("panels").focus());
on("edit", "click", async () => {
  // The tools take room from the picture.
  const wasAllSeen = canvas.seesAll();
  await draft.setEditing(!state.isEditing);
  if (wasAllSeen && !canvas.seesAll()) canvas.fit();
});
on("undo", "click", draft.undo);
on("redo", "click", draft.redo);
on("discard", "click", draft.discard);
on("save", "click", () => draft.save(byId("format").value));
for (const kind of ["variable", "number", "decision", "utility"]) {
  on(`add-${kind}`, "click", () => {
    draft.add(kind, canvas.middle());
    byId("part-name").select();
  });
}
window.addEventListener("hashchange", followAddress);
window.addEventListener("keydown", onKey);
window.addEventListener("storage", draft.followOtherTab);
// A name counts once its field is left.
window.addEventListener("beforeunload", () => document.activeElement?.blur());
// A field that was left alone while it was in use now catches up.
on("panels", "focusout", () => setTimeout(() => update({})));

await draft.restore().catch(() => complain("The draft that the browser had kept cannot be read."));
if (!original.variables.length || state.isEditing) await draft.setEditing(true);
followAddress();
