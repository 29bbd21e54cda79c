// Changes to a model, which is the document of a .json file. Each function alters the copy that it is given.

// A name in backticks, a state in quotes, or a plain name with the bracket of any call.
const TOKEN = /`(?:[^`]|``)*`|'(?:[^']|'')*'|[\p{L}\p{N}_.]+(?:\s*\()?/gu;
const STEP_BACK = /\[-\d+\]$/;
const KINDS = ["table", "normal", "values", "equation", "noisy_max", "ensemble", "decision"];

export const partsOf = (model) => [...model.variables, ...(model.utilities ?? [])];
export const partOf = (model, name) => partsOf(model).find((part) => part.name === name);
export const isUtility = (model, part) => model.utilities?.includes(part) ?? false;
export const kindOf = (step) => KINDS.find((kind) => step[kind] !== undefined);

// The part that a parent such as `X[-1]` is a copy of.
const sourceOf = (model, parent) => partOf(model, parent) ?? partOf(model, parent.replace(STEP_BACK, ""));
export const statesOf = (model, parent) => sourceOf(model, parent)?.states ?? [];
export const classesOf = (model, step) => (step.parents ?? []).filter((parent) => statesOf(model, parent).length);
export const numbersOf = (model, step) => (step.parents ?? []).filter((parent) => !statesOf(model, parent).length);
const stepsOf = (part) => [part, ...(part.first_steps ?? [])];
const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

// Each joint state of these parents as the places of its states, the last parent fastest.
export function jointStates(model, parents) {
  const extend = (rows, parent) => rows.flatMap((row) => statesOf(model, parent).map((_, state) => [...row, state]));
  return parents.reduce(extend, [[]]);
}

// A step's numbers with a row for each joint state of its discrete parents, if it has such rows.
export function rowsOf(part, step) {
  if (step.normal) return step.normal.map(({ intercept, slopes = [], sd }) => [intercept, ...slopes, sd]);
  if (step.values) return step.values.map((value) => [value]);
  if (!step.table) return null;
  const [flat, width] = [step.table.flat(), part.states.length];
  return Array.from({ length: flat.length / width }, (_, row) => flat.slice(row * width, (row + 1) * width));
}

export function setRows(step, rows) {
  if (step.normal) step.normal = rows.map((row) => ({ intercept: row[0], slopes: row.slice(1, -1), sd: row.at(-1) }));
  else if (step.values) step.values = rows.flat();
  else step.table = rows;
}

export function scaled(row) {
  if (row.some((cell) => typeof cell !== "number")) return row;
  return row.map((cell) => (sum(row) > 0 ? cell / sum(row) : 1 / row.length));
}

// Text that is no number stays text, so that nothing typed is lost. 1,250 could be either of two numbers.
export function parsed(text) {
  const [, digits, percent, divisor] = text.trim().match(/^([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?)\s*(?:(%)|\/\s*(\d+))?$/i) ?? [];
  if (digits === undefined || /^[-+]?[1-9]\d{0,2},\d{3}$/.test(digits)) return text;
  const number = Number(digits.replace(",", ".")) / (percent ? 100 : Number(divisor ?? 1));
  return Number.isFinite(number) ? +number.toPrecision(15) : text;
}

// The server could not say whose these faults are.
export function typingFaults(model) {
  return partsOf(model).flatMap((part) => {
    const text = rowsOf(part, part)?.flat().find((cell) => typeof cell !== "number");
    const cause = text ? `\`${part.name}\` has “${text}”, which is not clearly a number` : `\`${part.name}\` has an empty cell`;
    return text === undefined ? [] : [{ name: part.name, cause }];
  });
}

// Writes a block of cells. In a table with two states, one probability settles the other.
export function setCells(part, [top, left], block) {
  const rows = rowsOf(part, part);
  block.forEach((cells, down) => {
    const own = rows[top + down];
    cells.forEach((cell, right) => (own[left + right] = parsed(cell)));
    const isSettled = part.table && own.length === 2 && cells.length === 1 && own[left] >= 0 && own[left] <= 1;
    if (isSettled && own[left] !== "") own[1 - left] = +(1 - own[left]).toFixed(15);
  });
  setRows(part, rows);
}

// Runs `change`, and then gives every table the rows of its new parents and states. A new parent changes nothing yet,
// and of one that is gone the first state counts. `oldState` takes a part and the place of one of its new states.
function keepingNumbers(model, change, oldState = (_, state) => state) {
  const before = structuredClone(model);
  change();
  for (const part of partsOf(model)) {
    const oldPart = partOf(before, part.name);
    stepsOf(part).forEach((step, place) => {
      const old = stepsOf(oldPart)[place] ?? oldPart;
      if (old.strengths && step.parents) step.strengths = step.parents.map((parent) => old.strengths[old.parents.indexOf(parent)] ?? 0);
      if (old.reversible && step.parents) step.reversible = old.reversible.filter((parent) => step.parents.includes(parent));
      const oldRows = rowsOf(oldPart, old);
      if (!oldRows) return;
      const [classes, oldClasses, oldNumbers] = [classesOf(model, step), classesOf(before, old), numbersOf(before, old)];
      const oldRow = (states) =>
        oldClasses.reduce((index, parent) => {
          const state = classes.includes(parent) ? oldState(sourceOf(model, parent), states[classes.indexOf(parent)]) : 0;
          return index * statesOf(before, parent).length + (state ?? statesOf(before, parent).length - 1);
        }, 0);
      const columns = (row) => {
        if (step.normal) return [row[0], ...numbersOf(model, step).map((parent) => row.slice(1, -1)[oldNumbers.indexOf(parent)] ?? 0), row.at(-1)];
        if (!step.table) return row;
        const kept = part.states.map((_, state) => row[oldState(part, state)] ?? 0);
        return kept.length < row.length ? scaled(kept) : kept;
      };
      setRows(step, jointStates(model, classes).map((states) => columns(oldRows[oldRow(states)])));
    });
  }
}

export function freeName(taken, stem) {
  let number = 1;
  while (taken.includes(`${stem}${number}`)) number += 1;
  return `${stem}${number}`;
}

export function add(model, kind, name, position) {
  const states = ["yes", "no"];
  const own = { variable: { states, table: [[0.5, 0.5]] }, number: { equation: "Normal(0, 1)" }, decision: { states, decision: true } };
  if (kind === "utility") (model.utilities ??= []).push({ name, position, values: [0] });
  else model.variables.push({ name, position, ...own[kind] });
}

// An equation that names it keeps its text, and shows the fault.
export function remove(model, name) {
  keepingNumbers(model, () => {
    const gone = partOf(model, name);
    for (const step of partsOf(model).flatMap(stepsOf)) step.parents &&= step.parents.filter((parent) => sourceOf(model, parent) !== gone);
    model.variables = model.variables.filter((part) => part !== gone);
    model.utilities &&= model.utilities.filter((part) => part !== gone);
  });
}

export function setParents(model, part, parents) {
  const present = (all) => all.filter((parent) => partOf(model, parent));
  const isLagged = present(parents).length < parents.length;
  keepingNumbers(model, () => {
    const added = present(parents).filter((parent) => !part.parents?.includes(parent));
    if (isLagged && !part.first_steps?.length) part.first_steps = [{ parents: part.parents ?? [], [kindOf(part)]: part[kindOf(part)] }];
    for (const step of part.first_steps ?? []) {
      step.parents = [...(step.parents ?? []).filter((parent) => parents.includes(parent)), ...added];
    }
    part.parents = parents;
  });
}

// Its numbers start anew, since no two kinds have the same.
export function setKind(model, part, kind) {
  const parents = kind === "equation" ? [] : kind === "decision" ? part.parents : classesOf(model, part);
  const rows = jointStates(model, kind === "decision" ? [] : parents);
  for (const key of [...KINDS, "first_steps", "family", "within", "reversible", "strengths", "forgets"]) delete part[key];
  part.parents = parents;
  if (kind === "decision") part.decision = true;
  else if (kind === "values") part.values = rows.map(() => 0);
  else if (kind === "table") part.table = rows.map(() => scaled(part.states.map(() => 1)));
  else part.equation = part.states ? `Categorical(${part.states.map(() => 1).join(", ")})` : isUtility(model, part) ? "0" : "Normal(0, 1)";
}

const unquoted = (token) => (/^[`']/.test(token) ? token.slice(1, -1).replaceAll(token[0].repeat(2), token[0]) : token);
const quoted = (text, mark) => mark + text.replaceAll(mark, mark + mark) + mark;
const isName = (token, name) => !token.startsWith("'") && unquoted(token) === name;
const equationsOf = (model) => partsOf(model).flatMap(stepsOf).filter((step) => step.equation !== undefined);

export function rename(model, old, name) {
  const renamed = (parent) => (sourceOf(model, parent)?.name === old ? name + parent.slice(old.length) : parent);
  const spelt = /^[\p{L}_][\p{L}\p{N}_]*$/u.test(name) && !["and", "or", "not"].includes(name) ? name : quoted(name, "`");
  for (const step of partsOf(model).flatMap(stepsOf)) {
    step.parents &&= step.parents.map(renamed);
    step.reversible &&= step.reversible.map(renamed);
  }
  for (const step of equationsOf(model)) step.equation = step.equation.replace(TOKEN, (token) => (isName(token, old) ? spelt : token));
  partOf(model, old).name = name;
}

// In an equation, a state belongs to the name before it.
export function renameState(model, part, place, name) {
  const old = part.states[place];
  for (const step of equationsOf(model)) {
    let before = "";
    step.equation = step.equation.replace(TOKEN, (token) => {
      const isOwn = token.startsWith("'") && unquoted(token) === old && isName(before, part.name);
      if (!/^\d+$/.test(token)) before = token;
      return isOwn ? quoted(name, "'") : token;
    });
  }
  part.states[place] = name;
  if (part.state_titles?.[place]) part.state_titles[place] = "";
  if (part.finding === old) part.finding = name;
}

// Returns what takes a name with a state from one model to the next. What is new in the place of what is gone is renamed.
export function renaming(before, after) {
  const follow = (name, olds = [], news = []) => {
    const other = olds.length === news.length && !news.includes(name) ? news[olds.indexOf(name)] : undefined;
    return other === undefined || olds.includes(other) ? name : other;
  };
  const [olds, news] = [before, after].map((model) => partsOf(model).map(({ name }) => name));
  return ([old, state]) => {
    const name = follow(old, olds, news);
    return [name, follow(state, partOf(before, old)?.states, partOf(after, name)?.states)];
  };
}

// Whether an equation or a noisy table goes by the places of its states, which must then stay in their order.
export function isOrderUsed(model, part) {
  const chooses = ({ equation }) => equation.match(TOKEN)?.some((token, place, all) => /^choose\s*\($/.test(all[place - 1]) && isName(token, part.name));
  const isFixed = (other) => (other.noisy_max || other.ensemble) && (other === part || other.parents?.includes(part.name));
  return part.equation !== undefined || equationsOf(model).some(chooses) || partsOf(model).some(isFixed);
}

// `places` has the old place of each new state, or nothing for one that is added.
export function setStates(model, part, places) {
  const change = () => {
    part.states = places.map((place) => part.states[place] ?? freeName(part.states, "state"));
    part.state_titles &&= places.map((place) => part.state_titles[place] ?? "");
    part.bounds &&= places.includes(undefined) ? undefined : places.map((place) => part.bounds[place]);
    delete part.finding;
  };
  keepingNumbers(model, change, (owner, state) => (owner === part ? places[state] : state));
}
