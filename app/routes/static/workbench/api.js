// Calls to the public API, and the same calls as curl commands.

let key = "";

export function useKey(value) {
  key = value.trim();
}

// A reply that is not a 200, with the problem document's faults.
export class Refusal extends Error {
  constructor(status, problem) {
    super(problem.detail);
    this.status = status;
    this.faults = problem.faults?.length ? problem.faults : [{ message: problem.detail }];
  }
}

async function send(path, options = {}) {
  const headers = { ...options.headers, ...(key && { "X-API-Key": key }) };
  const reply = await fetch(path, { ...options, headers });
  if (reply.ok) return reply;
  const problem = await reply
    .json()
    .catch(() => ({ detail: `The service answered ${reply.status}.` }));
  throw new Refusal(reply.status, problem);
}

export const get = send;

export async function post(path, body) {
  const isFile = body instanceof Blob;
  const headers = { "Content-Type": isFile ? "text/csv" : "application/json" };
  return (
    await send(path, { method: "POST", headers, body: isFile ? body : JSON.stringify(body) })
  ).json();
}

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

export function curl(path, body) {
  const data =
    body instanceof File
      ? `--data-binary ${quoted(`@${body.name}`)}`
      : `-d ${quoted(JSON.stringify(body))}`;
  const header = key ? ' -H "X-API-Key: $API_KEY"' : "";
  return `curl ${quoted(new URL(path, document.baseURI).href)}${header} ${data}`;
}
