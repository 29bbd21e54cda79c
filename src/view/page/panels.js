// The lists beside the picture.

import { look, setFinding } from "./asking.js";
import { button, element, option, row } from "./dom.js";
import { network, variableOf, withTitles } from "./server.js";
import { update, wanted, WORKING } from "./state.js";

const MOST_ADVISED = 8;
const MOST_NAMED = 5;

export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const hint = (text) => element("p", { class: "hint" }, sentence(withTitles(text)));
const figure = (text) => element("span", { class: "figure" }, text);

// `content` has an `answer` or a `message`.
export const filled = (content, parts) => (content?.answer ? parts(content.answer) : [hint((content ?? WORKING).message)]);

export function percent(share) {
  if (share > 0 && share < 0.001) return `${(100 * share).toExponential(0)} %`;
  return share < 1 - 1e-12 && share > 0.9995 ? ">99.9 %" : `${(100 * share).toFixed(1)} %`;
}

export function stateWords(variable, place) {
  const { label, labels } = network.variables[variable];
  return `${label} = ${labels[place]}`;
}

// One that is cleared goes at once, so that the next click finds the next.
export function findingItems({ answer, pending }) {
  const standing = wanted();
  const item = ({ variable, words }) => {
    const { name, label } = network.variables[variable];
    const isCleared = !standing.has(name) && new Map(pending).has(name);
    return isCleared ? [] : element("li", {}, button(() => setFinding(name, null), "✕", { "aria-label": `Clear ${label}` }), words);
  };
  const items = [...network.fixed.map((words) => element("li", {}, words)), ...answer.findings.flatMap(item)];
  return items.length || pending.length ? items : [element("li", { class: "hint" }, "None yet.")];
}

export function pendingItem([name, value]) {
  const { label, states, labels } = variableOf(name);
  const words = states.includes(value) ? `${label} = ${labels[states.indexOf(value)]}` : label;
  return element("li", {}, `${value === null ? "Clearing" : "Setting"} ${words}…`);
}

export function evidenceWords({ log_evidence: log, findings }) {
  const isRange = (value) => "min" in Object(value) || "max" in Object(value);
  const hasNumbers = findings.some(({ variable, value }) => !network.variables[variable].states.length && !isRange(value));
  const mass = network.markov ? "Z" : hasNumbers ? "density" : "P(evidence)";
  if (log === null || !(findings.length || network.markov || network.fixed.length)) return "";
  return Math.abs(log) < 700 ? `${mass} = ${Math.exp(log).toPrecision(4)}` : `ln ${mass} = ${log.toFixed(3)}`;
}

export function captionParts({ key, remarks }) {
  const entry = ([colour, words]) => element("p", { class: "hint" }, element("span", { class: "swatch", style: `background: ${colour}` }), words);
  return [network.note && element("p", { class: "note" }, network.note), hint("Probabilities are in %."), ...key.map(entry), ...remarks.map(hint)];
}

// A field for the finding of each step of a dynamic network. One that could not be set keeps its text, and is marked.
export function stepParts({ series, unset }) {
  const [standing, failed] = [wanted(), new Map(unset)];
  const field = (variable, step) => {
    const { name, states, labels } = network.variables[variable];
    const finding = failed.has(name) ? failed.get(name) : standing.get(name);
    const properties = {
      value: typeof finding === "object" ? "" : (finding ?? ""),
      onchange: ({ target }) => setFinding(name, target.value || null),
      "aria-invalid": failed.has(name),
      title: failed.has(name) && "This is not set.",
    };
    const options = [option("–", ""), ...states.map((own, place) => option(labels[place], own))];
    return element("label", {}, `Step ${step}`, states.length ? element("select", properties, options) : element("input", properties));
  };
  const onchange = ({ target }) => update({ series: target.selectedIndex });
  const nodes = network.series.map(({ label }, place) => option(label, place));
  return [
    element("select", { id: "series", value: series, onchange, "aria-label": "The variable whose steps are listed" }, nodes),
    element("div", { id: "steps", "data-key": series }, (network.series[series]?.variables ?? []).map(field)),
  ];
}

export function adviceParts({ target, advice }, goTo) {
  const item = ({ variable: name, bits }) => element("li", {}, figure(`${bits.toPrecision(2)} bits`), button(() => goTo(name), variableOf(name).label));
  const list = ({ next, warnings }) => {
    const telling = next.filter(({ bits }) => bits > 0).slice(0, MOST_ADVISED);
    return [telling.length ? element("ol", {}, telling.map(item)) : hint("Nothing else says anything about it."), ...warnings.map(hint)];
  };
  const onchange = (event) => look({ target: event.target.value }, ["advice"]);
  const names = network.variables.map(({ name, label }) => option(label, name));
  return [
    element("label", {}, "What to observe next, to learn about ", element("select", { id: "query", value: target, onchange }, option("choose a variable", ""), names)),
    element("div", { id: "advice" }, variableOf(target) ? filled(advice, list) : []),
  ];
}

// A line breaks between two of them, rather than inside one.
function named(states) {
  const words = states.slice(0, MOST_NAMED).map(([variable, place]) => stateWords(variable, place));
  if (states.length > MOST_NAMED) words.push(`and ${states.length - MOST_NAMED} more`);
  const phrase = (text, place) => [place > 0 && " ", element("span", { class: "phrase" }, place + 1 < words.length ? `${text},` : text)];
  return element("span", {}, words.flatMap(phrase));
}

// What is unusual in the first, and how each of the others differs from it. Returns that, and a word on the rest.
function summary({ states, unusual, has_priors: hasPriors }, first) {
  if (!states.length) return ["No discrete variable is left open.", ""];
  if (states !== first.states) {
    const places = new Map(first.states);
    return [named(states.filter(([variable, place]) => places.get(variable) !== place)), "otherwise as the first"];
  }
  if (!unusual) return [named(states), hasPriors ? "each is in its commonest state" : ""];
  const usual = states.length - unusual;
  return [named(states.slice(0, unusual)), usual && hasPriors ? `the other ${usual} as usual` : ""];
}

function inFull({ states, unusual }, goTo) {
  const line = ([variable, place, prior], rank) => {
    const { name, label, labels } = network.variables[variable];
    const cells = [button(() => goTo(name), label), labels[place], prior === null ? "" : percent(prior)];
    return element("tr", { class: rank < unusual && "unusual" }, cells.map((cell) => element("td", {}, cell)));
  };
  return element("table", {}, row("th", ["variable", "state", "without findings"]), states.map(line));
}

export function scenarioParts({ scenarios, warnings }, open, goTo) {
  const item = (scenario, rank) => {
    const { posterior, log_probability: log, proven } = scenario;
    const [lead, rest] = summary(scenario, scenarios[0]);
    const notes = [rest, proven ? "" : "its rank is not proven"].filter(Boolean).join("; ");
    const words = [figure(posterior === null ? `ln P ${log.toFixed(1)}` : percent(posterior)), element("span", {}, lead, element("span", { class: "hint" }, notes))];
    const heading = button(() => update({ scenario: rank === open ? null : rank }), words, { "aria-expanded": rank === open });
    return element("li", { class: "scenario" }, heading, rank === open && inFull(scenario, goTo));
  };
  const advice = hint("These are the most probable scenarios, with their least expected states first. Click one to open it, and to mark it in the picture.");
  return [element("ol", {}, scenarios.map(item)), advice, ...warnings.map(hint)];
}
