/** Runs one agent of a config in a scratch folder, for the test kit. The gate is the real one. */
import { appendFileSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve } from "node:path";
import { stringify } from "smol-toml";
import type { Call, Rehearsal, RunResult } from "../../../../sdk/typescript/testing/types.ts";
import { AkshiError, toAkshiError } from "../../../base/common/errors.ts";
import { isObject } from "../../../base/common/json.ts";
import { didYouMean } from "../../../base/common/strings.ts";
import { loadConfig } from "../../../base/config/load.ts";
import { readConfigSource } from "../../../base/config/locate.ts";
import type { Config } from "../../../base/config/schema.ts";
import type { MethodTable } from "../../../base/control/method.ts";
import type { Findings } from "../../../base/store/findings.ts";
import type { Logs } from "../../../base/store/logs.ts";
import type { Action, Caller, Operation, Performing } from "../../../engine/capabilities/operation.ts";
import type { Gate } from "../../../engine/gate/gate.ts";
import type { Supervisor } from "../../../engine/supervisor/supervisor.ts";
import type { Journal } from "../../../services/journal/journal.ts";
import { inScratchFolder } from "../build/wit.ts";

interface Stage {
  supervisor: Supervisor;
  gate: Gate;
  findings: Findings;
  logs: Logs;
  journal: Journal;
}

/** The command line lends this, as only it can make a node. */
export interface RehearsalShell {
  openNode: (
    config: Config,
    options: { mode: "once"; adapt: (operation: Operation) => Operation },
  ) => Promise<{ parts: Stage; methods: MethodTable; stop(): Promise<void> }>;
}

const OWN_FILES = /^(runtime\.toml$|akshi-data\/)/;

export function rehearse(
  { openNode }: RehearsalShell,
  file: string,
  scenario: Rehearsal,
): Promise<Omit<RunResult, "prompts" | "denials">> {
  return inScratchFolder(async (folder) => {
    const put = (files: Record<string, string> = {}, write: typeof appendFileSync = writeFileSync): void => {
      for (const [name, text] of Object.entries(files)) {
        const path = inside(folder, name);
        mkdirSync(dirname(path), { recursive: true });
        write(path, text);
      }
    };
    writeFileSync(join(folder, "runtime.toml"), stringify(scratchConfig(file, scenario)));
    put(scenario.files);
    const env = {
      ...scenario.env,
      AKSHI_CACHE_DIR: process.env.AKSHI_CACHE_DIR ?? join(dirname(file), ".akshi", "cache"),
    };
    const { config } = loadConfig(join(folder, "runtime.toml"), env);
    for (const { filesystem, job } of config.agents) {
      filesystem.writablePaths.forEach((path) => inside(folder, path));
      if (job.workspaceDir?.startsWith(folder)) mkdirSync(job.workspaceDir, { recursive: true });
    }

    const calls: Call[] = [];
    const {
      parts: node,
      methods,
      stop,
    } = await openNode(config, { mode: "once", adapt: scripted(scenario.replies) });
    try {
      recordCalls(node, calls);
      const [agent] = node.supervisor.agents;
      const name = agent?.config.name ?? "";
      const client = { operator: "test", signal: new AbortController().signal, send: () => undefined };
      for (const input of scenario.tasks ?? []) await methods.run("tasks.send", { to: name, input }, client);
      for (const step of [{}, ...(scenario.later ?? [])] as NonNullable<Rehearsal["later"]>) {
        put(step.files);
        put(step.append, appendFileSync);
        await node.supervisor.runOnce();
        if (agent?.error) break;
      }
      const all = { limit: Number.MAX_SAFE_INTEGER, agent: name };
      return {
        error: agent?.error ?? null,
        findings: node.findings.read(all),
        logs: node.logs.read(all),
        journal: node.journal.read(name, 0),
        tasks: (await methods.run("tasks.list", {}, client)) as RunResult["tasks"],
        calls,
        files: filesIn(folder),
      };
    } finally {
      await stop();
    }
  });
}

function inside(folder: string, name: string): string {
  const path = resolve(folder, name);
  const near = relative(folder, path);
  if (near.startsWith("..") || isAbsolute(near))
    throw new AkshiError(
      "invalid_argument",
      `a test may write only in its own folder, and ${name} is outside it`,
    );
  return path;
}

/** The agent's own entry and nothing else of the config, with the kit's model for its only route. */
function scratchConfig(
  file: string,
  { agent, entry: changes, modelUrl, mcpServers }: Rehearsal,
): Record<string, unknown> {
  const entries = [readConfigSource(file, {}).table.agents].flat().filter(isObject);
  const found = agent === undefined ? entries[0] : entries.find(({ name }) => name === agent);
  if (!found) {
    const hint = didYouMean(
      agent ?? "",
      entries.map(({ name }) => String(name)),
    );
    throw new AkshiError("not_found", `${file} has no agent${agent ? ` named "${agent}"` : ""}.${hint}`);
  }
  const entry: Record<string, unknown> = { ...found, enabled: true, ...changes };
  for (const key of ["wasm", "wasm_path"])
    if (typeof entry[key] === "string") entry[key] = resolve(dirname(file), entry[key]);
  // A server that the test scripts needs no entry of the author's. No server is ever started.
  const servers = [entry.mcp_servers].flat().filter(isObject);
  const missing = mcpServers.filter((name) => !servers.some((server) => server.name === name));
  if (missing.length > 0)
    entry.mcp_servers = [...servers, ...missing.map((name) => ({ name, argv: ["scripted"] }))];
  const route = { name: "test", provider: "openai", model: "test", base_url: modelUrl, local: true };
  return {
    agents: [entry],
    telemetry: { log_level: "trace" },
    ...(modelUrl && { router: { routes: [route] } }),
  };
}

/** An allowed call that would leave the node gets the next of its replies, as its operation declares. */
function scripted(replies: Rehearsal["replies"]): (operation: Operation) => Operation {
  return (operation) => ({
    ...operation,
    describe(args, caller) {
      const action = operation.describe(args, caller);
      const { name, rehearsed } = operation;
      if (action.starts)
        return { ...action, perform: (step) => action.perform(scriptedApart(step, replies)) };
      if (rehearsed === "real" || (!rehearsed && action.effect !== "outside")) return action;
      const { key = () => String(args[0]), reply = lastRepeats } = rehearsed ?? {};
      const entry = `${name} ${key(args, action.target)}`;
      return { ...action, perform: () => ({ value: reply(replies[entry] ?? [], entry) }) };
    },
  });
}

/** A request that overlaps others gets the same replies as one that does not. */
function scriptedApart(step: Performing, replies: Rehearsal["replies"]): Performing {
  const { apart } = step;
  step.apart = <T>(cancelled: AbortSignal, describe: (caller: Caller) => Action<T>) =>
    apart(cancelled, (caller) => {
      const action = describe(caller);
      const entry = `host.http-request ${action.target}`;
      const perform = (): { value: T } => {
        const reply = JSON.parse(lastRepeats(replies[entry] ?? [], entry)) as { body: string };
        return { value: { ...reply, bytes: Buffer.from(reply.body) } as T };
      };
      return action.permission === "http.request" ? { ...action, perform } : action;
    });
  return step;
}

function lastRepeats(queue: string[], entry: string): string {
  const value = queue.length > 1 ? queue.shift() : queue[0];
  if (value === undefined) throw new AkshiError("upstream_error", `the test has no reply for ${entry}`);
  return value;
}

function recordCalls({ gate }: Stage, calls: Call[]): void {
  const call = gate.call.bind(gate);
  gate.call = (session, name, args) => {
    const entry: Call = { name, args, error: null };
    if (!/^(wasi|tick)\.|^host\.(log|random-bytes)$/.test(name)) calls.push(entry);
    return call(session, name, args).catch((error: unknown) => {
      entry.error = toAkshiError(error).toJSON();
      throw error;
    });
  };
}

function filesIn(folder: string): Record<string, string> {
  const names = readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(folder, join(entry.parentPath, entry.name)))
    .filter((name) => !OWN_FILES.test(name));
  return Object.fromEntries(names.map((name) => [name, readFileSync(join(folder, name), "utf8")]));
}
