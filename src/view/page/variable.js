// One variable or utility: its answer, a field for its finding, and its table.

import { setFinding } from "./asking.js";
import { button, element, row } from "./dom.js";
import { filled, hint, percent } from "./panels.js";
import { network, placeOf, variableOf } from "./server.js";
import { wanted } from "./state.js";

// Numbers go as text, since the server knows the variable's unit and its decimal mark.
function measureForm(name, unset) {
  const finding = unset.get(name) ?? wanted().get(name);
  const onsubmit = (event) => {
    event.preventDefault();
    const { value, min, max } = event.target.elements;
    const ends = [min, max].filter((end) => end.value.trim()).map((end) => [end.name, end.value.trim()]);
    setFinding(name, ends.length ? Object.fromEntries(ends) : value.value.trim() || null);
  };
  // It is either a value or a range.
  const oninput = ({ target }) => {
    const { value, min, max } = target.form.elements;
    for (const other of target === value ? [min, max] : [value]) other.value = "";
  };
  const field = (words, key, value = "") =>
    element("label", {}, words, element("input", { name: key, value, inputmode: "decimal", "aria-invalid": unset.has(name) && value !== "" }));
  return element("form", { id: "measure", "data-key": name, onsubmit, oninput },
    field("Value ", "value", typeof finding === "object" ? "" : finding),
    field("or from ", "min", finding?.min),
    field("to ", "max", finding?.max),
    element("button", {}, "Set"),
  );
}

// The picture has no room for so many states.
function stateList({ name, states, labels }, figures) {
  const item = (own, place) => {
    const isSet = wanted().get(name) === own;
    const share = figures?.posterior ? percent(figures.posterior[place]) : "";
    return element("li", {}, button(() => setFinding(name, isSet ? null : own), labels[place], { "aria-pressed": isSet }), share);
  };
  return element("ul", { class: "states" }, states.map(item));
}

function arcHint({ from, strength, reversible }) {
  const facts = strength === null ? [] : [`found in ${(100 * strength).toFixed(0)} % of the resamples`];
  if (reversible) facts.push("its direction is not known");
  return hint(`The arc from ${from}: ${facts.join("; ")}.`);
}

function tableParts({ parents, columns, rows, height, note, equation, arcs = [] }) {
  // A utility keeps all its digits, and whatever is rounded has them in its tooltip.
  const cell = (entry) => element("td", { class: "entry", title: entry }, String(columns[0] === "utility" ? entry : +entry.toPrecision(6)));
  const lines = rows.map(({ given, entries }) => row("td", [...given, ...entries.map(cell)]));
  return [
    note && element("p", { class: "note" }, note),
    equation && element("p", { class: "code" }, `= ${equation}`),
    ...arcs.map(arcHint),
    height > 0 && !equation && element("table", {}, row("th", [...parents, ...columns]), lines),
    height > rows.length && hint(`and ${height - rows.length} more rows`),
    !height && !equation && hint("It has no table of its own."),
  ];
}

export function variableParts({ chosen, table, answer, unset }, onClose) {
  const variable = variableOf(chosen);
  const label = (variable ?? network.utilities.find(({ name }) => name === chosen))?.label;
  if (label === undefined) return [hint("Click a heading in the picture, to see its table or to type a number.")];
  const figures = answer.figures[placeOf(chosen)];
  return [
    element("h2", {}, element("span", { id: "table-name" }, label), button(onClose, "✕", { id: "close", "aria-label": "Close the table" })),
    variable?.states.length === 0 && element("p", { id: "summary" }, figures?.summary ?? "It depends on a decision that is not set."),
    variable?.numeric && measureForm(chosen, new Map(unset)),
    variable?.abridged && stateList(variable, figures),
    element("div", { id: "table" }, filled(table, tableParts)),
  ];
}
