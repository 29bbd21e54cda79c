// The page's state. The picture and the panels follow from it, in render.js.

export const WORKING = { message: "Working…" };

export let state = {
  // The server's latest, and the findings that it holds for, as pairs of a name and a value.
  answer: null,
  findings: [],
  // The changes to those that have no answer yet, and those that could not be made. Null takes a finding back.
  pending: [],
  unset: [],
  // What the server is doing, once it has taken a while.
  busy: "",
  problem: null,
  tab: "scenarios",
  // The names of the variable or utility that is open, and of the one to learn about.
  chosen: "",
  target: "",
  // The rank of the open scenario, and the node whose steps are listed.
  scenario: null,
  series: 0,
  // Each has an `answer` or a `message`.
  scenarios: WORKING,
  advice: null,
  table: null,
  // Answers that are kept for comparing.
  pins: [],

  isEditing: false,
  // The model as edited, and the latest that had no fault. Null stands for the server's own network.
  draft: null,
  valid: null,
  // The one that was valid before the present field was typed into. A fault falls back on it, and not on half a number.
  settled: null,
  // Each has a `name` and a `cause`. They belong to `faulty`, which may be an earlier draft.
  faults: [],
  faulty: undefined,
  // The drafts that Undo and Redo lead to.
  past: [],
  future: [],
};

let show = () => {};

export function onChange(listener) {
  show = listener;
}

export function update(changes) {
  const before = state;
  state = { ...state, ...changes };
  show(state, before);
}

export const complain = (message) => update({ problem: { message, variables: [] } });

// The findings as they will be once the pending changes are made.
export const wanted = () => new Map([...new Map([...state.findings, ...state.pending])].filter(([, value]) => value !== null));
