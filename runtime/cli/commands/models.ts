import { InvalidArgumentError, type Command } from "commander";
import { optionalConfig } from "../../base/command/optional-config.ts";
import { action, type Globals } from "../../base/command/options.ts";
import { note, printResult, table, withProgress } from "../../base/command/output.ts";
import { AkshiError } from "../../base/common/errors.ts";
import { Scope } from "../../base/config/scope.ts";
import { findRoute, noSuchRoute } from "../../base/config/sections/router.ts";
import { resolveRoute, type Route } from "../../base/config/sections/routes.ts";
import { OLD_SPELLINGS } from "../../base/feature.ts";
import { INFERENCE_LIMITS } from "../../base/limits/inference.ts";
import { embed } from "../../services/inference/answer.ts";
import { ModelFailure } from "../../services/inference/failure.ts";
import { probe } from "../../services/inference/probe.ts";
import * as ollama from "../../services/inference/providers/ollama-models.ts";
import { within } from "../../services/inference/timeout.ts";
import { installLocalModel, isLocalModel, removeLocalModel, verifyLocalModel } from "./local-model.ts";

interface Options extends Globals {
  route?: string;
}

const TIMEOUT_MS = 120_000;

export function register(program: Command): void {
  const model = program.command("model").description("Install, list, verify or remove local models");
  const grouped = (verb: string): Command => model.command(verb);
  const hyphenated = (verb: string): Command =>
    program.command(verb === "list" ? "list-models" : `${verb}-model`).helpGroup(OLD_SPELLINGS);
  for (const named of [grouped, hyphenated]) {
    const command = (verb: string, description: string): Command =>
      named(verb).description(description).option("--route <name>", "the Ollama route (default: the first)");
    command("install", "Download a model into Ollama, or all-MiniLM-L6-v2 for journal search")
      .argument("<model>")
      .action(action(install));
    command("list", "List Ollama's models").action(action(list));
    command("verify", "Check that a model is installed, loads and answers")
      .argument("<model>")
      .option("--digest <sha256>", "the digest that it must have, or its first 12 or more digits", digest)
      .action(action(verify));
    command("remove", "Delete a model from Ollama").argument("<model>").action(action(remove));
  }
}

function digest(text: string): string {
  const hex = /^(?:sha256:)?([0-9a-f]{12,64})$/i.exec(text)?.[1];
  if (!hex) throw new InvalidArgumentError("It must be 12 to 64 hexadecimal digits.");
  return hex.toLowerCase();
}

function serverOf(options: Options): Route {
  const routes = optionalConfig(options)?.router.routes.filter(({ provider }) => provider === "ollama") ?? [];
  if (options.route === undefined) {
    return routes[0] ?? resolveRoute({ name: "local", provider: "ollama", model: "" }, new Scope("", {}));
  }
  const route = findRoute(routes, options.route);
  if (!route)
    throw new AkshiError("not_found", `among Ollama's routes, ${noSuchRoute(routes, options.route)}`);
  return route;
}

function inTime<T>(work: Parameters<typeof within<T>>[2], ms = TIMEOUT_MS): Promise<T> {
  return within(ms, new ModelFailure("down", `Ollama said nothing for ${ms / 1000} s`), work);
}

async function installed(server: Route, name: string): Promise<ollama.InstalledModel> {
  const model = await inTime((signal) => ollama.findModel(server, name, signal));
  if (!model)
    throw new AkshiError("not_found", `"${name}" is not installed. \`akshi model list\` shows what is`);
  return model;
}

async function install(options: Options, name: string): Promise<void> {
  if (isLocalModel(options, name)) return installLocalModel(options);
  const server = serverOf(options);
  let label = `Asking for ${name}`;
  const pull = inTime(async (signal, restart) => {
    // A log gets a line for each tenth; a terminal redraws one line.
    const step = process.stderr.isTTY ? 1 : 10;
    for await (const { status, total, completed = 0 } of ollama.pullModel(server, name, signal)) {
      restart();
      const next = total ? `${status} ${Math.floor((100 * completed) / total / step) * step}%` : status;
      if (next !== label && !process.stderr.isTTY) note(next);
      label = next;
    }
  }, INFERENCE_LIMITS.maxPullSilenceMs);
  await withProgress(() => label, pull);
  printResult(options, { model: name, installed: true }, () => `Installed ${name}.`);
}

async function list(options: Options): Promise<void> {
  const server = serverOf(options);
  const models = await inTime((signal) => ollama.listModels(server, signal));
  const rows = models.map(({ name, size, digest, details, remote_host }) => [
    name,
    size === undefined ? null : `${(size / 1e9).toFixed(2)} GB`,
    details?.parameter_size,
    digest?.slice(0, 12),
    remote_host ?? "locally",
  ]);
  printResult(options, { models }, () =>
    rows.length > 0
      ? table(["MODEL", "SIZE", "PARAMETERS", "DIGEST", "RUNS"], rows)
      : "No models. Add one with `akshi model install`.",
  );
}

async function verify(options: Options & { digest?: string }, name: string): Promise<void> {
  if (isLocalModel(options, name)) return verifyLocalModel(options);
  const server = { ...serverOf(options), model: name, embeddingModel: name };
  const model = await installed(server, name);
  if (model.remote_host) {
    throw new AkshiError(
      "verification_failed",
      `"${name}" is not on this machine: Ollama forwards it to ${model.remote_host}`,
    );
  }
  if (options.digest && !model.digest?.replace(/^sha256:/, "").startsWith(options.digest)) {
    throw new AkshiError(
      "verification_failed",
      `"${name}" has the digest ${model.digest}, not ${options.digest}`,
    );
  }
  const capabilities = await inTime((signal) => ollama.showModel(server, name, signal));
  const embeds = capabilities.includes("embedding") && !capabilities.includes("completion");
  const trial = inTime<unknown>((signal) => (embeds ? embed(server, ["OK"], signal) : probe(server, signal)));
  await withProgress(`Loading ${name}`, trial);
  printResult(options, { model: model.name, digest: model.digest, capabilities, verified: true }, () => {
    return `${model.name} loads and answers. Its digest is ${model.digest}.`;
  });
}

async function remove(options: Options, name: string): Promise<void> {
  if (isLocalModel(options, name)) return removeLocalModel(options);
  const server = serverOf(options);
  const model = await installed(server, name);
  await inTime((signal) => ollama.deleteModel(server, name, signal));
  printResult(options, { model: model.name, removed: true }, () => `Removed ${model.name}.`);
}
