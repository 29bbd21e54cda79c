// The form in which a variable or a utility is edited.

import { choose } from "./asking.js";
import { button, element, option, row } from "./dom.js";
import { edit, model } from "./draft.js";
import * as models from "./model.js";
import { hint, sentence } from "./panels.js";
import { variableOf } from "./server.js";
import { complain } from "./state.js";

const MOST_CELLS = 5000;
const KIND_WORDS = {
  table: "a table",
  values: "a table",
  normal: "normal and linear",
  equation: "an equation",
  decision: "a decision",
  noisy_max: "noisy-MAX",
  ensemble: "a learned regression",
};

const labelled = (words, ...fields) => element("label", {}, element("span", {}, words), ...fields);
const small = (onclick, sign, words, disabled = false) => button(onclick, sign, { class: "small", "aria-label": words, title: words, disabled });

// Edits the part of this name in a copy of the model.
const editPart = ({ name }, change, settings) => edit((draft) => change(models.partOf(draft, name), draft), settings);

// A field that changes the model with each key. An empty note is left out.
function liveField(tag, owner, key, properties) {
  const oninput = ({ target: { value } }) => {
    const write = (own) => (own[key] = value || (key === "equation" ? "" : undefined));
    const settings = { field: `${owner.name} ${key}`, retypes: key === "note" };
    if (owner === model()) edit(write, settings);
    else editPart(owner, write, settings);
  };
  return element(tag, { value: owner[key] ?? "", oninput, ...properties });
}

// A name counts once it is whole, since a part of it may be another's.
function nameField(old, taken, onRename, properties) {
  const onchange = ({ target }) => {
    const name = target.value.trim();
    if (name && !taken.includes(name)) return onRename(name);
    if (name !== old) complain(name ? `The name “${name}” is taken.` : "A name cannot be empty.");
    target.value = old;
  };
  return element("input", { value: old, onchange, spellcheck: "false", ...properties });
}

function stateList(part) {
  const places = [...part.states.keys()];
  const setStates = (order) => editPart(part, (own, draft) => models.setStates(draft, own, order));
  const isOrderUsed = models.isOrderUsed(model(), part);
  const item = (old, place) => {
    const onRename = (name) => editPart(part, (own, draft) => models.renameState(draft, own, place, name));
    const raised = places.with(place, place - 1).with(place - 1, place);
    return element("li", {},
      nameField(old, part.states, onRename, { "aria-label": `State ${place + 1}` }),
      small(() => setStates(raised), "↑", isOrderUsed ? "An equation or a noisy table relies on this order" : `Move ${old} up`, place === 0 || isOrderUsed),
      small(() => setStates(places.toSpliced(place, 1)), "✕", `Delete the state ${old}`, places.length === 1),
    );
  };
  return element("div", { class: "field" },
    element("span", {}, "States"),
    element("div", {}, element("ul", {}, part.states.map(item)), button(() => setStates([...places, undefined]), "Add a state")),
  );
}

function parentList(part) {
  const parents = part.parents ?? [];
  const takesNumbers = part.decision || part.normal;
  const possible = model().variables.filter((other) => takesNumbers || other.states).map((other) => other.name);
  const earlier = model().slices ? possible.map((name) => `${name}[-1]`) : [];
  const free = [...possible.filter((name) => name !== part.name), ...earlier].filter((name) => !parents.includes(name));
  const setParents = (list) => editPart(part, (own, draft) => models.setParents(draft, own, list));
  const choice = (value, words, label, onPick) =>
    element("select", { value, "aria-label": label, onchange: ({ target }) => onPick(target.value) },
      option(words, value), free.map((name) => option(name, name)));
  const item = (parent, place) =>
    element("li", {},
      choice(parent, parent, `Parent ${place + 1}`, (other) => setParents(parents.with(place, other))),
      small(() => setParents(parents.toSpliced(place, 1)), "✕", `Delete the arc from ${parent}`),
    );
  return element("div", { class: "field" },
    element("span", {}, part.decision ? "Knows" : "Parents"),
    element("div", {},
      element("ul", {}, parents.map(item)),
      choice("", "Add an arc from…", "Add an arc from", (parent) => setParents([...parents, parent])),
    ),
  );
}

// A spreadsheet separates cells by tabs. Typed text may use spaces, semicolons, or commas beside decimal points.
function blockOf(text) {
  const separator = text.includes("\t") ? "\t" : text.includes(".") ? /\s*[,;]\s*|\s+(?!%)/ : /\s*;\s*|\s+(?!%)/;
  return text.replace(/[\r\n]+$/, "").split(/\r?\n/).map((line) => (separator === "\t" ? line : line.trim()).split(separator));
}

function grid(part) {
  const [rows, classes] = [models.rowsOf(part, part), models.classesOf(model(), part)];
  if (rows.length * rows[0].length > MOST_CELLS) return hint("Its table is too large to edit here.");
  const slopes = models.numbersOf(model(), part).map((parent) => `× ${parent}`);
  const columns = part.normal ? ["intercept", ...slopes, "sd"] : (part.states ?? ["utility"]);
  const line = (states, top) => {
    const given = states.map((own, place) => models.statesOf(model(), classes[place])[own]);
    const cell = (value, left) => {
      const write = (block, field) => editPart(part, (own) => models.setCells(own, [top, left], block), { field, retypes: true });
      const onpaste = (event) => {
        const block = blockOf(event.clipboardData.getData("text"));
        if (block.flat().length < 2) return;
        event.preventDefault();
        if (block.length > 1 && block[0].every((text, right) => text.trim() === columns[left + right])) block.shift();
        if (top + block.length > rows.length || block.some((cells) => left + cells.length > columns.length)) {
          return complain(`From that cell, there is room for ${rows.length - top} rows of ${columns.length - left} numbers.`);
        }
        event.target.value = block[0][0];
        write(block, null);
      };
      const oninput = ({ target }) => write([[target.value]], `${part.name} ${top} ${left}`);
      const label = [columns[left], ...given].join(", ");
      return element("input", { value, oninput, onpaste, "aria-label": label, "aria-invalid": typeof value !== "number", inputmode: "decimal" });
    };
    return row("td", [...given, ...rows[top].map(cell)]);
  };
  const scale = () => editPart(part, (own) => models.setRows(own, rows.map(models.scaled)), { retypes: true });
  return element("div", { class: "grid" },
    element("table", {}, row("th", [...classes, ...columns]), models.jointStates(model(), classes).map(line)),
    part.table && button(scale, "Scale each row to 1"),
  );
}

function kindField(part) {
  const kind = models.kindOf(part);
  const offered = models.isUtility(model(), part) ? ["values", "equation"] : part.states ? ["table", "equation", "decision"] : ["equation"];
  const onchange = ({ target }) => editPart(part, (own, draft) => models.setKind(draft, own, target.value));
  return labelled("Kind", element("select", { value: kind, onchange }, [...new Set([kind, ...offered])].map((own) => option(KIND_WORDS[own], own))));
}

function partForm(part) {
  const kind = models.kindOf(part);
  const hasRows = models.rowsOf(part, part) !== null;
  const names = models.partsOf(model()).map(({ name }) => name);
  return [
    labelled("Name", nameField(part.name, names, (name) => edit((draft) => models.rename(draft, part.name, name)), { id: "part-name" })),
    part.title !== undefined && labelled("Title", liveField("input", part, "title")),
    kindField(part),
    part.states && stateList(part),
    (hasRows || part.decision) && parentList(part),
    kind === "equation" && labelled("Equation", liveField("textarea", part, "equation", { rows: 3, spellcheck: "false", class: "code" })),
    kind === "equation" && hint("The names in it are its parents, as in Pert(40, 60, 120) + if(weather == 'storm', 10, 0)."),
    hasRows && grid(part),
    ["noisy_max", "ensemble"].includes(kind) && hint("Its numbers are not edited here. Another kind replaces them."),
    part.first_steps?.length > 0 && hint("These numbers hold after the first steps, which keep their own."),
    labelled("Note", liveField("textarea", part, "note", { rows: 2 })),
    button(() => edit((draft) => models.remove(draft, part.name), { chosen: "" }), `Delete ${part.name}`),
  ];
}

// The faults have a place of their own, so that the fields stay put as they come and go.
export function editorParts({ chosen, faults }) {
  const part = models.partOf(model(), chosen) ?? models.partOf(model(), variableOf(chosen)?.node);
  const all = models.partsOf(model()).map(({ name }) => option(name, name));
  const fault = ({ name, cause }) => element("li", {}, button(() => choose(name ?? ""), sentence(cause.replaceAll("`", "")) + "."));
  const isOwn = ({ name }) => name === part?.name;
  const picker = element("select", { value: part?.name ?? "", "aria-label": "What to edit", onchange: ({ target }) => choose(target.value) },
    option("The whole model", ""), all);
  const whole = () => [
    hint("Add variables with the buttons over the picture. Click a heading to edit it, and drag a box to move it."),
    labelled("Note", liveField("textarea", model(), "note", { rows: 4 })),
  ];
  return [
    element("div", { id: "editor" }, picker, element("div", { "data-key": part ? "part" : "whole" }, part ? partForm(part) : whole())),
    element("ul", { id: "faults", "aria-live": "polite" }, [...faults.filter(isOwn), ...faults.filter((own) => !isOwn(own))].map(fault)),
  ];
}
