// Calls to the public API, and the same calls as curl commands.

import { Obstacle, isRefusal } from "./obstacle.js";
import { inPageWords } from "./wording.js";

// A secret, so it is in neither the store nor the address.
let apiKey = "";

export function useKey(typed) {
  apiKey = typed.trim();
}

function failure(status, title, faults) {
  const reworded = faults.map((fault) => ({ ...fault, message: inPageWords(fault.message) }));
  return Object.assign(new Obstacle(title, reworded), { status });
}

async function send(path, options = {}) {
  const headers = { ...options.headers };
  if (apiKey) headers["X-API-Key"] = apiKey;
  const response = await fetch(path, { ...options, headers }).catch(() => {
    throw failure(0, "The service did not answer", [{ message: "Check that it is running." }]);
  });
  if (response.ok) return response;
  if (response.status === 401) {
    const message = apiKey ? "That key was not accepted." : "Enter it at the top of the page.";
    throw failure(401, "This service needs a key", [{ message }]);
  }
  // A proxy's error page is not a problem document.
  const problem = await response.json().catch(() => ({ detail: `Status ${response.status}.` }));
  const faults = problem.faults?.length ? problem.faults : [{ message: problem.detail }];
  throw failure(response.status, "The service refused this", faults);
}

// Returns the response itself, since not every GET route answers with JSON.
export const get = (path) => send(path);

/**
 * Sends a file's bytes as they are, and anything else as JSON. Returns the parsed reply.
 * @type {Post}
 */
export async function post(path, body, signal = undefined) {
  const isFile = body instanceof Blob;
  const response = await send(path, {
    method: "POST",
    signal,
    headers: { "Content-Type": isFile ? "text/csv" : "application/json" },
    body: isFile ? body : JSON.stringify(body),
  });
  return response.json();
}

/**
 * The path, with those of the fields that are given as its query.
 * @type {WithQuery}
 */
export function withQuery(path, fields) {
  const given = Object.entries(fields).filter(([, value]) => value !== undefined);
  const query = new URLSearchParams(given.map(([name, value]) => [name, String(value)]));
  return given.length ? `${path}?${query}` : path;
}

/**
 * Keeps the latest answers of `ask`, by its arguments, so that drawing again asks nothing again.
 * A failure that asking again might cure is not kept.
 * @template {(...given: any[]) => Promise<any>} Ask
 * @param {Ask} ask
 * @returns {Ask}
 */
export function remembered(ask, most = 8) {
  const answers = new Map();
  function answerTo(...given) {
    const key = JSON.stringify(given);
    const answer = answers.get(key) ?? ask(...given);
    // A map lists its keys in the order in which they were set.
    answers.delete(key);
    answers.set(key, answer);
    const [oldestKey] = answers.keys();
    if (answers.size > most) answers.delete(oldestKey);
    answer.catch((error) => isRefusal(error) || answers.delete(key));
    return answer;
  }
  return /** @type {any} */ (answerTo);
}

const shellQuoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

// `body` is a request, or the name of a file. The key is named by a variable, so that the command
// can be shared.
export function curl(path, body) {
  const words = ["curl", shellQuoted(new URL(path, document.baseURI).href)];
  if (apiKey) words.push("-H", '"X-API-Key: $API_KEY"');
  if (typeof body === "string") words.push("--data-binary", shellQuoted(`@${body}`));
  else words.push("-d", shellQuoted(JSON.stringify(body)));
  return words.join(" ");
}
