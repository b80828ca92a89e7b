/** Tries limits at their value, one over it and far over it, on one node for each file. */
import { truncateSync } from "node:fs";
import { expect, it } from "vitest";
import { scripted } from "../support/guests.ts";
import { Project } from "../support/project.ts";

/** Far over the limit, as much as the limit arrives. */
export const CUT = Symbol("cut");

/**
 * `attempt` sends something of size `n`, and gives the size that arrived, or the error as `code: detail`.
 * It is tried at `limit`, one past it, and at `far`, which is four times the limit unless given.
 */
export type Trial = [
  limit: number,
  attempt: (n: number) => unknown,
  refusal: RegExp | typeof CUT,
  far?: number,
];

export function tryLimits(trials: Record<string, Trial>, node?) {
  it.each(Object.keys(trials))("takes %s whole up to the limit, and no more", async (name) => {
    const [limit, attempt, refusal, far = 4 * limit] = trials[name];
    expect.soft(await attempt(limit)).toBe(limit);
    for (const size of new Set([limit + Math.sign(far - limit), far])) {
      const over = await attempt(size);
      if (refusal === CUT) expect(over, `at ${size}`).toBe(limit);
      else expect(String(over).slice(0, 1000), `at ${size}`).toMatch(refusal);
    }
    if (node) expect(await node.api("health")).toEqual({ status: "ok" });
  });
}

/** A refusal that has the code, names the limit, and then says what to do. */
export const refusal = (limit: number, fix: string, code = "limit_exceeded") =>
  new RegExp(`^${code}: .*\\b${limit}\\b.*${fix}`, "s");

/** A trial whose refusal names the very size that was taken. */
export const refused = (limit: number, attempt: Trial[1], fix: string, code?: string): Trial => [
  limit,
  attempt,
  refusal(limit, fix, code),
];

export const text = (n: number) => "x".repeat(n);
export const times = <Item>(n: number, make: (index: number) => Item) =>
  Array.from({ length: n }, (_, index) => make(index));
export const nested = (n: number) => "[".repeat(n) + "]".repeat(n);

/** A project whose commands have a capped heap, so that input which is held whole ends them. */
export function capped(files = {}, heapMb = 1024) {
  const project = new Project(files);
  project.env.NODE_OPTIONS = `--max-old-space-size=${heapMb}`;
  return Object.assign(project, {
    /** What `measure` makes of a command's result, or else its error. */
    async command(args: string[], measure: (result) => unknown, options = {}) {
      const { code, json } = await project.akshi([...args, "--json"], options);
      return code === 0 ? measure(json) : `${json.error}: ${json.detail}`;
    },
    /** A file of zeros that takes no room on the disk. */
    sparse(name: string, bytes: number) {
      project.write(name, "");
      truncateSync(project.path(name), bytes);
      return name;
    },
  });
}

/** Runs each task's input as a script, and answers with its value. */
const PROBE = `
  const text = (n) => "x".repeat(n);
  const times = (n, make) => Array.from({ length: n }, (_, index) => make(index));
  for (const { id, input } of ctx.a2aTake()) {
    let output;
    try { output = eval(input); } catch (error) { output = error.payload ?? error.message; }
    ctx.a2aComplete(id, output);
  }`;

export const probe = (name: string, capabilities: string[], more = "") =>
  scripted(
    name,
    PROBE,
    `fuel_limit = 0\nmemory_limit_mb = 1024\ntimeout_secs = 300\nrestart_backoff_secs = 0.01\ntick_interval_secs = 3600
    capabilities = ${JSON.stringify(["a2a", ...capabilities])}\n${more}`,
  );

/** Starts a node with the agent `probe`. `more` goes on from its entry. */
export async function startProbe(capabilities: string[] = [], more = "", project = capped()) {
  project.write("runtime.toml", `tasks.max_deliveries = 1\n${await probe("probe", capabilities, more)}`);
  const node = await project.start();
  /** What `measure` makes of the API's answer, or else its error. */
  const ask = async (path: string, body: unknown, measure: (answer) => unknown) => {
    const response = await node.request(path, { body });
    const answer = await response.json();
    return response.ok ? measure(answer) : `${answer.error}: ${answer.detail}`;
  };
  const run = async (script: string, to = "probe") => {
    const { id } = await node.api("a2a/tasks", { to, input: script });
    const { output, error } = await node.api(`a2a/tasks/${id}/wait`);
    return error ?? output;
  };
  /** An attempt made by the agent: the script has `n`, `text` and `times`. */
  const inTick = (script: string, to?: string) => (n: number) => run(`const n = ${n}; ${script}`, to);
  return { ...node, project, ask, run, inTick };
}
