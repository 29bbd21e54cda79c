// Pinned answers, and the present ones beside them.

import { replaceFindings } from "./asking.js";
import { button, element, row } from "./dom.js";
import { keep } from "./draft.js";
import { hint, percent } from "./panels.js";
import { network } from "./server.js";
import { state, update } from "./state.js";

const MOST_COMPARED = 40;
const MOST_STATES = 12;

// Tells one model from another, without keeping a copy of it with each pin.
const fingerprint = (model) =>
  [...JSON.stringify(model, (key, value) => (["position", "note"].includes(key) ? undefined : value))].reduce((sum, letter) => (31 * sum + letter.codePointAt(0)) | 0, 0);

// By name, since the model may change.
function snapshot(name, { answer, findings, valid }) {
  const figures = network.variables.map((variable, place) => [variable.name, { states: variable.states, ...answer.figures[place] }]);
  const words = answer.findings.map((finding) => finding.words).join(", ") || "no findings";
  return { name, findings, words, figures, utility: answer.utility, model: fingerprint(valid) };
}

function setPins(pins) {
  update({ pins });
  keep();
}

function pin(event) {
  event.preventDefault();
  const { field } = event.target.elements;
  const name = field.value.trim() || state.answer.findings.map(({ words }) => words).join(", ") || "No findings";
  field.value = "";
  setPins([...state.pins.filter((other) => other.name !== name), snapshot(name, state)]);
}

export const shareOf = (figures, name) => figures?.posterior?.[figures.states.indexOf(name)];

// In probability, or for a number in its standard deviations.
function distance(now, then) {
  if (now.mean !== undefined && then?.mean !== undefined) return Math.min(1, Math.abs(now.mean - then.mean) / (now.sd + then.sd || 1));
  return Math.max(0, ...now.states.map((name) => Math.abs(shareOf(now, name) - shareOf(then, name)) || 0));
}

function comparison(now, pins) {
  const columns = [now, ...pins].map(({ figures }) => new Map(figures));
  const change = ({ name }) => Math.max(...columns.map((column) => distance(columns[0].get(name), column.get(name))));
  const sorted = network.variables.map((variable) => [change(variable), variable]).sort((a, b) => b[0] - a[0]);
  const lines = ([, { name, label, states, labels }]) => {
    const cells = (text) => columns.map((column) => column.get(name)).map((own) => (own && text(own) ? (own.estimate ? "≈" : "") + text(own) : "–"));
    if (!states.length) return [row("td", [label, ...cells((own) => own.words)])];
    const share = (own, place) => shareOf(own, states[place]) !== undefined && percent(shareOf(own, states[place]));
    const shown = labels.slice(0, MOST_STATES);
    return shown.map((words, place) => row("td", [`${label} = ${words}`, ...cells((own) => share(own, place))]));
  };
  const utilities = [now, ...pins].map(({ utility }) => utility ?? "–");
  return element("table", { id: "comparison" },
    row("th", ["", "now", ...pins.map(({ name }) => name)]),
    utilities.some((utility) => utility !== "–") && row("td", ["Expected utility", ...utilities]),
    sorted.slice(0, MOST_COMPARED).flatMap(lines),
  );
}

export function compareParts(current) {
  const { pins, pending } = current;
  const now = snapshot("now", current);
  const item = (own) =>
    element("li", {},
      button(() => setPins(pins.filter((other) => other !== own)), "✕", { "aria-label": `Remove the pin ${own.name}` }),
      button(() => replaceFindings(own.findings), own.name, { title: "Set these findings again" }),
      element("span", { class: "hint" }, own.name === own.words ? "" : own.words, own.model === now.model ? "" : " (before an edit)"),
    );
  const order = "Those that differ most come first. In the picture, a mark on each bar shows the latest pin.";
  return [
    element("form", { onsubmit: pin },
      element("input", { name: "field", placeholder: "A name", "aria-label": "A name for these findings" }),
      element("button", { disabled: pending.length > 0 }, "Pin"),
    ),
    element("ul", {}, pins.map(item)),
    pins.length > 0 && comparison(now, pins),
    hint(pins.length ? order : "Pin the present findings, and the next answers will stand beside theirs."),
  ];
}
