// Talking to the server.
/** @import { Plan } from "../../plots/chart/types.js" */

export class Refusal extends Error {
  /** @param {string} message @param {number} status 0 if nobody answered. */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/** @param {string} path @param {string} method @param {object} [body] */
export async function send(path, method = "GET", body = undefined) {
  const isJson = body !== undefined && !(body instanceof FormData);
  const headers = isJson ? { "Content-Type": "application/json" } : undefined;
  const sent = isJson ? JSON.stringify(body) : /** @type {FormData | undefined} */ (body);
  const response = await fetch(`/api${path}`, { method, headers, body: sent }).catch(() => {
    throw new Refusal(
      "The server does not answer. Start `mistar serve` again; all that was saved is safe.",
      0,
    );
  });
  if (response.ok) return response;
  const { detail } = await response.json().catch(() => ({ detail: response.statusText }));
  throw new Refusal(detail, response.status);
}

/** @type {(path: string, method?: string, body?: object) => Promise<any>} */
export const ask = async (path, method, body) => (await send(path, method, body)).json();

/** @type {Map<string, Promise<any>>} */
const kept = new Map();

/** For what never changes, such as all about a finished run. @param {string} path */
export function askOnce(path) {
  const answer = kept.get(path) ?? ask(path);
  kept.delete(path);
  kept.set(path, answer);
  if (kept.size > 12) kept.delete([...kept.keys()][0]);
  answer.catch(() => kept.delete(path));
  return answer;
}

/** @type {(run: number) => Promise<Plan>} */
export const chartOf = (run) => askOnce(`/runs/${run}/chart`);

/** A plain link would save a refusal as a file. @param {string} path */
export async function download(path) {
  const response = await send(path);
  const name = response.headers.get("Content-Disposition")?.split("''")[1] ?? "";
  const href = URL.createObjectURL(await response.blob());
  Object.assign(document.createElement("a"), { href, download: decodeURIComponent(name) }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60e3);
}
