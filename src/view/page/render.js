// From the state to the page.

import { look } from "./asking.js";
import { compareParts, shareOf } from "./compare.js";
import { button, byId, element, fill } from "./dom.js";
import { isLoaded } from "./draft.js";
import { editorParts } from "./editor.js";
import * as panels from "./panels.js";
import { network, original, variableOf, withTitles } from "./server.js";
import { variableParts } from "./variable.js";

const TABS = { scenarios: "Scenarios", variable: "Variable", steps: "Steps", advice: "Observe", compare: "Compare", key: "Key" };

function isOffered(tab) {
  if (tab === "steps") return network.series.length > 0;
  return tab !== "advice" || network.variables.every(({ states }) => states.length);
}

// Gives each state of a box its name for screen readers, and the mark of the latest pin.
function decorator({ answer, pins }) {
  const values = new Map(answer.findings.map(({ variable, value }) => [variable, value]));
  const pinned = new Map(pins.at(-1)?.figures);
  return (line, variable, place) => {
    const { name, states } = network.variables[variable];
    line.setAttribute("aria-pressed", values.get(variable) === states[place]);
    line.setAttribute("aria-label", `${panels.stateWords(variable, place)} ${line.querySelector(".share")?.textContent ?? ""}`);
    const share = shareOf(pinned.get(name), states[place]);
    if (share === undefined) return;
    const mark = line.appendChild(line.querySelector(".track").cloneNode());
    mark.setAttribute("class", "pin");
    mark.x.baseVal.value += share * mark.width.baseVal.value - 1;
    mark.setAttribute("width", 2);
  };
}

function statusOf({ answer, pending, busy, faults, draft }) {
  if (busy || !answer || pending.length) return busy;
  if (faults.length) return "the bars are from before the fault";
  return (draft ? "draft, " : "") + (answer.method === "exact" ? "exact" : "partly estimated");
}

export class Renderer {
  constructor(canvas, actions) {
    this.canvas = canvas;
    this.actions = actions;
    document.title = original.name ? `${original.name} – bnquery` : "bnquery";
    byId("name").textContent = original.name ?? "bnquery";
    byId("flags").hidden = !original.flags.length;
    byId("flags").textContent = `The file has only the findings. For the same answers, add ${original.flags.join(" ")}`;
  }

  show(state, before) {
    byId("problem").hidden = !state.problem;
    byId("problem").textContent = withTitles(state.problem?.message ?? "");
    byId("status").textContent = byId("status").title = statusOf(state);
    this.showTools(state);
    if (!state.answer) return;
    if (state.answer !== before.answer || state.pins !== before.pins) this.showAnswer(state, state.pins !== before.pins);
    this.showFindings(state);
    this.showMarks(state);
    const tab = isOffered(state.tab) ? state.tab : "scenarios";
    const tabButton = ([own, words]) => isOffered(own) && button(() => look({ tab: own }), words, { role: "tab", "aria-selected": own === tab });
    fill(byId("tabs"), Object.entries(TABS).map(tabButton));
    byId("tab").className = tab === "variable" && state.isEditing ? "editor" : tab;
    fill(byId("tab"), [element("div", { id: `${tab}-panel`, "data-key": byId("tab").className }, this.partsOf(tab, state))]);
    byId("help").hidden = tab !== "key";
  }

  partsOf(tab, state) {
    const { goTo, close } = this.actions;
    if (tab === "variable") return state.isEditing && isLoaded() ? editorParts(state) : variableParts(state, close);
    if (tab === "steps") return panels.stepParts(state);
    if (tab === "advice") return panels.adviceParts(state, goTo);
    if (tab === "compare") return compareParts(state);
    if (tab === "key") return panels.captionParts(state.answer);
    if (!network.variables.length) return [panels.hint("The model has no variables yet.")];
    return panels.filled(state.scenarios, (answer) => panels.scenarioParts(answer, state.scenario, goTo));
  }

  showTools({ isEditing, draft, past, future }) {
    byId("edit").setAttribute("aria-pressed", isEditing);
    byId("tools").hidden = !isEditing;
    byId("undo").disabled = !past.length;
    byId("redo").disabled = !future.length;
    byId("discard").disabled = !draft;
  }

  showAnswer({ answer, pins, findings }, hasOtherPins) {
    const isOtherNetwork = network !== this.network;
    this.network = network;
    this.canvas.show(answer.svg, decorator({ answer, pins }), isOtherNetwork || hasOtherPins);
    if (isOtherNetwork) fill(byId("names"), [...network.variables, ...network.utilities].map(({ label }) => new Option("", label)));
    byId("evidence").textContent = panels.evidenceWords(answer);
    fill(byId("doubts"), answer.warnings.map(panels.hint));
    fill(byId("remarks"), answer.remarks.filter((remark) => /expected utility/i.test(remark)).map(panels.hint));
    byId("download").href = `data:application/json,${encodeURIComponent(JSON.stringify(Object.fromEntries(findings)))}`;
  }

  showFindings(state) {
    fill(byId("findings"), panels.findingItems(state));
    fill(byId("pending"), [...new Map(state.pending)].filter(([name]) => variableOf(name)).map(panels.pendingItem));
  }

  showMarks({ pending, busy, problem, chosen, faults, scenarios, scenario }) {
    const { canvas } = this;
    canvas.mark("pending", [...new Map(pending)].map(([name, value]) => [name, variableOf(name)?.states.indexOf(value)]));
    const nameOf = (variable) => network.variables[variable].name;
    const isAtFault = ({ name, node }) => faults.some((fault) => fault.name === (node ?? name));
    const atFault = [...network.variables, ...network.utilities].filter(isAtFault).map(({ name }) => name);
    canvas.mark("conflict", [...(problem?.variables ?? []).map(nameOf), ...atFault].map((name) => [name]));
    canvas.mark("chosen", [[chosen]]);
    const { states, unusual } = scenarios?.answer?.scenarios[scenario] ?? { states: [], unusual: 0 };
    canvas.mark("in-scenario", states.map(([variable, place]) => [nameOf(variable), place]));
    canvas.mark("unusual", states.slice(0, unusual).map(([variable]) => [nameOf(variable)]));
    byId("canvas").classList.toggle("busy", busy !== "" || faults.length > 0);
  }
}
