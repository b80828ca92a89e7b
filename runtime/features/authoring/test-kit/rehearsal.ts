/** Runs one agent of a config in a scratch folder, for the test kit. The gate is the real one. */
import { appendFileSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve } from "node:path";
import { stringify } from "smol-toml";
import type { Call, Rehearsal, RunResult } from "../../../../sdk/typescript/testing/types.ts";
import { inScratchFolder } from "../build/wit.ts";
import type { Operation } from "../../../engine/capabilities/operation.ts";
import { AkshiError, toAkshiError } from "../../../base/common/errors.ts";
import { isObject } from "../../../base/common/json.ts";
import { didYouMean } from "../../../base/common/strings.ts";
import { loadConfig } from "../../../base/config/load.ts";
import { readConfigSource } from "../../../base/config/locate.ts";
import { type Node, openNode } from "../../../node/node.ts";

const OWN_FILES = /^(runtime\.toml$|akshi-data\/)/;
/** Calls that are made for real, though they are `outside`: they reach the scratch folder or the kit's model. */
const REAL = /^(files\.|inference\.|host\.inference-)/;

export function rehearse(file: string, scenario: Rehearsal): Promise<Omit<RunResult, "prompts" | "denials">> {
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
    const node = await openNode(config, { mode: "once", adapt: scripted(scenario.replies) });
    try {
      recordCalls(node, calls);
      const [agent] = node.supervisor.agents;
      const name = agent?.config.name ?? "";
      const client = { operator: "test", signal: new AbortController().signal, send: () => undefined };
      const { runMethod } = await import("../../../node/control/server.ts");
      for (const input of scenario.tasks ?? [])
        await runMethod(node, "tasks.send", { to: name, input }, client);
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
        tasks: (await runMethod(node, "tasks.list", {}, client)) as RunResult["tasks"],
        calls,
        files: filesIn(folder),
      };
    } finally {
      await node.stop();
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

/** An allowed call that would leave the node gets the next of its replies. The last one repeats. */
function scripted(replies: Rehearsal["replies"]): (operation: Operation) => Operation {
  return (operation) => ({
    ...operation,
    describe(args, caller) {
      const action = operation.describe(args, caller);
      const { name } = operation;
      if ((action.effect !== "outside" && !name.includes("mcp")) || REAL.test(name)) return action;
      const key = `${name} ${name === "host.http-request" ? action.target : args.slice(0, name.endsWith("call-tool") ? 2 : 1).join("/")}`;
      const perform = (): { value: unknown } => {
        if (name === "host.ws-send") return { value: undefined };
        const queue = replies[key] ?? [];
        if (name === "host.ws-receive" && queue.length === 0)
          throw new AkshiError("deadline_exceeded", "no message came");
        const value = queue.length > 1 || name === "host.ws-receive" ? queue.shift() : queue[0];
        if (value === undefined) throw new AkshiError("upstream_error", `the test has no reply for ${key}`);
        return { value };
      };
      return { ...action, perform };
    },
  });
}

function recordCalls({ gate }: Node, calls: Call[]): void {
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
