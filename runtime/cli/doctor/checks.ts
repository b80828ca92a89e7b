/** What `akshi doctor` looks at on this machine. It sends no prompt and calls no tool. */
import { once } from "node:events";
import { existsSync, statfsSync, statSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import type { Globals } from "../../base/command/options.ts";
import { askNode } from "../../base/command/reach.ts";
import { messageOf, toAkshiError } from "../../base/common/errors.ts";
import { plural } from "../../base/common/strings.ts";
import { parseToml } from "../../base/config/locate.ts";
import type { Config } from "../../base/config/schema.ts";
import { writtenSecrets } from "../../base/config/secrets.ts";
import type { Route } from "../../base/config/sections/routes.ts";
import { isTrusted } from "../../base/config/trust.ts";
import { ControlClient } from "../../base/control/client.ts";
import { DataFolder } from "../../base/store/layout.ts";
import { knownNodeFault } from "../../base/store/node-fault.ts";
import { exposedPrograms } from "../../engine/policy/exposure.ts";
import { lacks, listModels, sameModel } from "../../services/inference/providers/ollama-models.ts";

export type Check = { area: string; status: "ok" | "warning" | "problem"; message: string; fix?: string };

export const fine = (area: string, message: string): Check => ({ area, status: "ok", message });
export const warning = (area: string, message: string, fix: string): Check => ({
  area,
  status: "warning",
  message,
  fix,
});
export const problem = (area: string, message: string, fix: string): Check => ({
  area,
  status: "problem",
  message,
  fix,
});

const WAIT_MS = 15_000;
const LOW_DISK_BYTES = 2 ** 30;

export async function checkNode(): Promise<Check[]> {
  const { node } = process.versions;
  if (node.localeCompare("20.20.0", "en", { numeric: true }) < 0)
    return [
      problem(
        "node",
        `Node ${node} is too old`,
        "Install the current LTS release of Node. 20.20, 22, 24 and 26 work.",
      ),
    ];
  const fault = knownNodeFault(node);
  if (fault) return [problem("node", fault.message, fault.fix)];
  try {
    new (await import("better-sqlite3")).default(":memory:").close();
    return [fine("node", `Node ${node}, and SQLite loads`)];
  } catch (error) {
    return [
      problem(
        "node",
        `SQLite does not load (${messageOf(error).split("\n")[0]})`,
        "Install Akshi again with this Node, or run `npm rebuild better-sqlite3` in it.",
      ),
    ];
  }
}

export async function checkPort({
  dashboard: { enabled, bind, port },
  dataDirectory,
}: Config): Promise<Check[]> {
  if (!enabled) return [];
  const running = await ControlClient.connect(new DataFolder(dataDirectory));
  const info = await running?.call("node.info", {}).finally(() => running.close());
  if (info?.url) return [fine("ports", `the node is serving ${info.url}`)];
  const probe = createServer();
  try {
    await once(probe.listen(port, bind), "listening");
    return [fine("ports", `${bind}:${port} is free`)];
  } catch (error) {
    return [
      problem(
        "ports",
        `${bind}:${port} cannot be used (${messageOf(error)})`,
        "End the program that has it, or change [dashboard] port.",
      ),
    ];
  } finally {
    probe.close();
  }
}

export function checkDisk({ dataDirectory, directory }: Config): Check[] {
  const { bavail, bsize } = statfsSync(existsSync(dataDirectory) ? dataDirectory : directory);
  const free = `${((bavail * bsize) / 2 ** 30).toFixed(1)} GB is free for the data folder`;
  return [
    bavail * bsize < LOW_DISK_BYTES
      ? warning("disk", `only ${free}`, "Free some space, or move data_dir.")
      : fine("disk", free),
  ];
}

const MODEL_KEYS = [
  { key: "model", field: "model", capability: "completion", kind: "a chat model" },
  { key: "embedding_model", field: "embeddingModel", capability: "embedding", kind: "an embedding model" },
] as const;

async function checkRoute(route: Route): Promise<Check> {
  const { name, provider, baseUrl } = route;
  if (provider !== "ollama")
    return fine(
      "models",
      `route "${name}" is set up; \`akshi config check --test-routes\` sends it a prompt`,
    );
  try {
    const signal = AbortSignal.timeout(WAIT_MS);
    const installed = await listModels(route, signal);
    const names: string[] = [];
    for (const { key, field, capability, kind } of MODEL_KEYS) {
      const model = route[field];
      if (model === null) continue;
      if (!installed.some((one) => sameModel(one.name, model)))
        return problem(
          "models",
          `the Ollama of route "${name}" lacks ${model}`,
          `akshi model install ${model} --route ${name}`,
        );
      if (await lacks(route, model, capability, signal))
        return problem("models", `${model}, of route "${name}", is not ${kind}`, `Set ${key} to ${kind}.`);
      names.push(model);
    }
    return fine("models", `route "${name}" has ${names.join(" and ")}`);
  } catch {
    return problem(
      "models",
      `the Ollama of route "${name}" does not answer at ${baseUrl}`,
      "Start it with `ollama serve`, or correct base_url.",
    );
  }
}

export function checkModels({ router, agents }: Config): Promise<Check[]> | Check[] {
  const asking = agents.filter(({ enabled, permissions }) => enabled && permissions.has("inference.prompt"));
  if (router.routes.length > 0) return Promise.all(router.routes.map(checkRoute));
  return asking.length === 0
    ? []
    : [
        warning(
          "models",
          `no model is configured for ${asking.map(({ name }) => name).join(", ")}`,
          "Add a [[router.routes]] entry.",
        ),
      ];
}

export async function checkSecrets(config: Config, options: Globals): Promise<Check[]> {
  const checks: Check[] = [];
  const wanted = new Set(
    config.agents.flatMap(({ endpoints }) =>
      endpoints.flatMap(({ credential }) => (credential?.from === "vault" ? credential.name : [])),
    ),
  );
  const held = wanted.size > 0 ? await askNode(options, "secrets.list", {}) : [];
  for (const name of wanted)
    if (!held.some((secret) => secret.name === name))
      checks.push(problem("secrets", `the vault lacks ${name}`, `akshi secret set ${name}`));
  const envFile = join(config.directory, ".env");
  if (existsSync(envFile) && statSync(envFile).mode & 0o077)
    checks.push(warning("secrets", "other users can read .env", `chmod 600 ${envFile}`));
  for (const { file, text } of config.sources().filter((source) => source.file !== envFile))
    for (const key of writtenSecrets(parseToml(text, file)))
      checks.push(
        warning("secrets", `${key} is written out in ${file}`, "Write ${NAME} there, and set NAME in .env."),
      );
  return checks.length > 0 ? checks : [fine("secrets", "none is missing or exposed")];
}

export function checkPrograms(config: Config): Check[] {
  return exposedPrograms(config).map(({ message, fix }) => warning("programs", message, fix));
}

export function checkServers(config: Config): Promise<Check[]> | Check[] {
  const servers = [
    ...config.client.servers,
    ...config.agents.filter(({ enabled }) => enabled).flatMap(({ mcp }) => mcp.servers),
  ];
  if (servers.length > 0 && !isTrusted(config, process.env))
    return [
      warning(
        "mcp",
        `${plural(servers.length, "server")} not tried, as this config is not trusted`,
        "Read the config, and run `akshi trust`.",
      ),
    ];
  return Promise.all(
    servers.map(async (server) => {
      const { probeServer } = await import("../../services/protocols/mcp/probe.ts");
      try {
        const { tools } = await probeServer(server, (url, init) => config.network.fetch(url, init));
        return fine(
          "mcp",
          `"${server.name}" ${tools ? `offers ${plural(tools.length, "tool")}` : "answers, and uses a login"}`,
        );
      } catch (error) {
        return problem("mcp", toAkshiError(error).detail, "Correct its argv, env or url.");
      }
    }),
  );
}
