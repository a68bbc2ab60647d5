// Requests to the replica that served the page.

const patience = 15000;

// session says who is looking, and what the configuration names. main.js loads it.
export const session = { may_change: false, apps: [], providers: [], reasons: [] };

class Refusal extends Error {
  constructor(status, text) {
    super(status === 401 ? "the token is no longer accepted; reload the page" : reasonIn(text) || `the server answered ${status}`);
    this.status = status;
  }
}

// The API refuses in JSON, and the page's own routes in plain text.
function reasonIn(text) {
  try {
    return JSON.parse(text).error.message;
  } catch {
    return text.trim().slice(0, 300);
  }
}

export const explain = (error) => (error instanceof Refusal ? error.message : "the server does not answer");

// query leaves out the parameters that are empty.
export function query(params) {
  const text = String(new URLSearchParams(Object.entries(params).filter(([, value]) => value)));
  return text && `?${text}`;
}

// location.origin drops a login that was typed into the URL, which fetch refuses.
export const url = (path, params = {}) => new URL(path + query(params), location.origin + location.pathname);

// addressable reports whether a name can stand in a path. A browser takes "." and ".." for
// steps, however they are encoded.
export const addressable = (name) => name !== "." && name !== "..";

// A job's metadata may have integers that a float would round.
const exact = (_, value, context) =>
  (Number.isInteger(value) && !Number.isSafeInteger(value) && JSON.rawJSON ? JSON.rawJSON(context.source) : value);

async function request(address, options) {
  const response = await fetch(address, { ...options, signal: AbortSignal.timeout(patience) });
  const text = await response.text();
  if (!response.ok) throw new Refusal(response.status, text);
  return text ? JSON.parse(text, exact) : {};
}

export const get = (path, params) => request(url(path, params));

export const change = (method, path, { params, body } = {}) =>
  request(url(path, params), { method, ...(body && { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } }) });
