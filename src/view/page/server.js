// Talking to the server, and what it has said of the network that the picture shows.

const STOPPED = "The server does not answer. Start `bnquery view` again, and open the address that it prints.";

// The server has read the request, and has something against what it says.
export class Refusal extends Error {
  constructor({ error, faults }) {
    super(error);
    this.faults = faults;
  }
}

export async function request(path, options) {
  let response, answer;
  try {
    // The page's own address holds the token.
    response = await fetch(`.${path}`, options);
    answer = await response.json();
  } catch {
    throw new Error(STOPPED);
  }
  if (!response.ok) throw [400, 409, 413, 422].includes(response.status) ? new Refusal(answer) : new Error(answer.error);
  return answer;
}

// A question without a `model` is about the network that the server was started with.
export function ask(path, question, signal) {
  const body = JSON.stringify({ evidence: {}, ...question });
  return request(path, { method: "POST", body, signal });
}

export const original = await request("/network");
export let network;
let places;

export function showNetwork(description) {
  network = description;
  places = new Map(network.variables.map(({ name }, place) => [name, place]));
}
showNetwork(original);

export const placeOf = (name) => places.get(name);
export const variableOf = (name) => network.variables[placeOf(name)];

// The server's messages put names in backticks.
export const withTitles = (message) => message.replace(/`([^`]*)`/g, (_, name) => `“${variableOf(name)?.label ?? name}”`);
