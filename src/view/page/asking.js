// Findings, and the answers that follow them.

import { ask, network, original, placeOf, Refusal, request, showNetwork, variableOf } from "./server.js";
import { complain, state, update, wanted, WORKING } from "./state.js";

// More reasons than this would cover the picture.
const MOST_REASONS = 2;

// By what is asked for. A new request drops the one before, which stops its work.
const requests = new Map();

function restart(kind) {
  requests.get(kind)?.abort();
  requests.set(kind, new AbortController());
  return requests.get(kind).signal;
}

// What the open tab shows is asked for if it is not there yet.
async function fillPanel(panel, path, question) {
  if (state[panel] || !state.answer) return;
  const signal = restart(panel);
  update({ [panel]: WORKING });
  const asked = ask(path, { model: state.valid, evidence: Object.fromEntries(state.findings), ...question }, signal);
  const content = await asked.then((answer) => ({ answer }), ({ message }) => ({ message }));
  if (!signal.aborted) update({ [panel]: content });
}

function fillTab() {
  const { tab, chosen, target, isEditing } = state;
  if (tab === "scenarios" && network.variables.length) fillPanel("scenarios", "/explain", {});
  if (tab === "advice" && variableOf(target)) fillPanel("advice", "/advise", { query: target });
  if (tab === "variable" && chosen && !isEditing) fillPanel("table", "/table", { query: chosen });
}

// Makes these changes to the state, after which the `outdated` panels are asked for again.
export function look(changes, outdated = []) {
  outdated.forEach(restart);
  update({ ...changes, ...Object.fromEntries(outdated.map((panel) => [panel, null])) });
  fillTab();
}

export const choose = (chosen) => look({ chosen, tab: "variable" }, ["table"]);

// Says what the server is doing, until `work` is done.
async function withProgress(work, signal) {
  const started = performance.now();
  let isDone = false;
  const timer = setInterval(async () => {
    const doing = await request("/progress").catch(() => "");
    const seconds = ((performance.now() - started) / 1000).toFixed(0);
    if (!isDone && !signal.aborted) update({ busy: `Working for ${seconds} s… ${doing}` });
  }, 400);
  try {
    return await work;
  } finally {
    isDone = true;
    clearInterval(timer);
  }
}

function problemOf(reasons, variables) {
  if (!reasons.length) return null;
  const summary = `${reasons.length} findings are left out, since they do not fit this network.`;
  return { message: reasons.length > MOST_REASONS ? summary : reasons.join(" "), variables };
}

function accept(answer, model, notes) {
  const isOtherModel = model !== state.valid;
  if (isOtherModel || !state.answer) showNetwork(answer.network ?? original);
  const findings = answer.findings.map(({ variable, value }) => [network.variables[variable].name, value]);
  const reasons = [...notes, ...answer.dropped.map(({ reason }) => reason)];
  const problem = problemOf(reasons, answer.dropped.flatMap((dropped) => dropped.variables));
  const faults = model === state.draft ? [] : state.faults;
  const settled = { answer, findings, problem, faults, valid: model, pending: [], unset: [], busy: "", scenario: null };
  look(settled, ["scenarios", "advice", ...(isOtherModel ? ["table"] : [])]);
}

// The first name in a message is that of the part at fault.
const faultOf = (cause) => ({ name: cause.match(/`([^`]*)`/)?.[1] ?? null, cause });

// Asks about the draft, or while that has a fault about an earlier one. Returns whether no later request took over.
export async function refresh(notes = []) {
  const signal = restart("marginals");
  const model = state.faulty === state.draft ? state.settled : state.draft;
  try {
    const question = { model, changes: [...state.findings, ...state.pending] };
    const answer = await withProgress(ask("/marginals", question, signal), signal);
    if (!signal.aborted) accept(answer, model, notes);
  } catch (error) {
    if (signal.aborted) return false;
    if (error instanceof Refusal && model !== state.valid && model !== state.settled) {
      update({ faults: error.faults ?? [faultOf(error.message)], faulty: model, busy: "" });
      return state.pending.length || !state.answer || state.valid !== state.settled ? refresh(notes) : true;
    }
    update({ problem: { message: error.message, variables: [] }, unset: [...state.unset, ...state.pending], pending: [], busy: "" });
  }
  return !signal.aborted;
}

// The findings and the open variable live in the address, so a reload or a link keeps them.
export function writeAddress(method) {
  const fields = new URLSearchParams({ evidence: JSON.stringify(Object.fromEntries(wanted())) });
  if (state.chosen) fields.set("query", state.chosen);
  if (location.hash !== `#${fields}`) history[method](null, "", `#${fields}`);
}

const retractions = () => [...wanted().keys()].map((name) => [name, null]);

// The address changes with the click and not with the answer, so that Back always undoes the latest click.
async function change(changes) {
  update({ pending: [...state.pending, ...changes], unset: state.unset.filter(([name]) => !new Map(changes).has(name)) });
  writeAddress("pushState");
  if (await refresh()) writeAddress("replaceState");
}

export const replaceFindings = (findings) => change([...retractions(), ...findings]);

export function setFinding(name, value) {
  const { label, fixed } = variableOf(name);
  if (fixed) complain(`${label} is set from outside, which no click changes.`);
  else change([[name, value]]);
}

export async function followAddress() {
  const fields = new URLSearchParams(location.hash.slice(1));
  let [findings, notes] = [original.findings, original.notes];
  if (fields.has("evidence")) {
    try {
      [findings, notes] = [Object.entries(JSON.parse(fields.get("evidence"))), []];
    } catch {
      [findings, notes] = [[], ["The findings in the address are damaged, so there are none."]];
    }
  }
  update({ pending: [...state.pending, ...retractions(), ...findings], unset: [] });
  if (!(await refresh(notes))) return;
  const query = fields.get("query") ?? "";
  const isKnown = placeOf(query) !== undefined || network.utilities.some(({ name }) => name === query);
  if (isKnown && query !== state.chosen) choose(query);
  else if (!isKnown && state.chosen && !state.isEditing) look({ chosen: "", tab: "scenarios" });
  if (!location.hash) writeAddress("replaceState");
}
