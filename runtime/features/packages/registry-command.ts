import type { Command } from "commander";
import { action, type Globals } from "../../base/command/options.ts";
import { printResult, table, withProgress } from "../../base/command/output.ts";
import { askNode } from "../../base/command/reach.ts";
import { AkshiError, toAkshiError } from "../../base/common/errors.ts";
import { digest } from "../../base/common/hash.ts";
import { readUserFile } from "../../base/common/text.ts";
import { loadConfig } from "../../base/config/load.ts";
import { agentNamed, type Config } from "../../base/config/schema.ts";
import { SANDBOX_LIMITS } from "../../base/limits/sandbox.ts";
import { modulePath } from "../../engine/sandbox/components.ts";
import { writePackageFile } from "./file.ts";
import { chosenRegistry, type RemoteOptions, withRemoteOptions } from "./registries.ts";
import { NodeRegistry } from "./remote.ts";

interface PublishOptions extends RemoteOptions {
  version?: string;
  description?: string;
  output?: string;
}

export function register(program: Command): void {
  const registry = program.command("registry").description("Publish and list signed packages");
  withRemoteOptions(
    registry
      .command("publish [agent]")
      .description(
        "Sign an agent's component and grants into this node's registry, and copy it to any --remote",
      ),
  )
    .option("--version <version>", "default: the next patch version, or 0.1.0")
    .option("--description <text>", "default: the agent's")
    .option("-o, --output <file>", "also write the package as an archive")
    .action(action(publish));

  withRemoteOptions(
    registry.command("list [package]").description("List packages; an OCI registry needs the package's name"),
  ).action(action(list));

  registry
    .command("reseal [package]")
    .description("Sign again, as they now are, the packages that no longer verify; or all versions of one")
    .option("--acknowledge-tamper-risk", "required: this node then vouches for whatever they hold")
    .action(action(reseal));
}

function onlyAgent({ agents }: Config): string {
  const [first, second] = agents.filter(({ code }) => code.kind === "wasm");
  if (first && !second) return first.name;
  throw new AkshiError(
    "invalid_argument",
    `name the agent to publish: ${agents.map(({ name }) => name).join(", ") || "the config has none"}`,
  );
}

async function publish(options: PublishOptions, named?: string): Promise<void> {
  const { config } = loadConfig(options.config);
  const agent = agentNamed(config, named ?? onlyAgent(config));
  const local = await chosenRegistry({}, config);
  const remote = options.remote && (await chosenRegistry(options, config));
  const { version, description, output } = options;
  const published = await withProgress(
    () => "Publishing",
    askNode(options, "registry.publish", { agent: agent.name, version, description }),
  ).then(
    (manifest) => local.get(manifest.id, manifest.version),
    async (error: unknown) => {
      // The same component may be copied to one more place, or again after a push that failed.
      const earlier =
        version &&
        (remote || output) &&
        toAkshiError(error).code === "conflict" &&
        (await local.get(agent.name, version));
      if (
        earlier &&
        earlier.manifest.checksum ===
          digest(readUserFile(modulePath(agent.code), SANDBOX_LIMITS.maxModuleBytes))
      )
        return earlier;
      throw error;
    },
  );
  if (output) await writePackageFile(output, published);
  if (remote) await withProgress("Pushing", remote.put(published));
  printResult(
    options,
    published.manifest,
    (manifest) =>
      `Published ${manifest.id} ${manifest.version} (${manifest.checksum}) as ${manifest.publisher}.${output ? ` Wrote ${output}.` : ""}`,
  );
}

async function list(options: RemoteOptions, id?: string): Promise<void> {
  const registry = await chosenRegistry(options, loadConfig(options.config).config);
  if (id !== undefined)
    return printResult(
      options,
      { id, versions: await registry.versions(id) },
      ({ versions }) => versions.join("\n") || `${id} has no published version.`,
    );
  if (options.remote && !(registry instanceof NodeRegistry))
    throw new AkshiError(
      "invalid_argument",
      "an OCI registry lists only one package's versions. Name the package.",
    );
  const packages =
    registry instanceof NodeRegistry ? await registry.list() : await askNode(options, "registry.list", {});
  const rows = packages.map((one) => [one.id, one.version, one.publisher, one.description]);
  printResult(options, packages, () =>
    rows.length > 0
      ? table(["PACKAGE", "LATEST", "PUBLISHER", "DESCRIPTION"], rows)
      : "No packages yet. `akshi registry publish` makes one.",
  );
}

async function reseal(options: Globals & { acknowledgeTamperRisk?: boolean }, id?: string): Promise<void> {
  if (!options.acknowledgeTamperRisk)
    throw new AkshiError(
      "invalid_argument",
      "resealing signs whatever the packages now hold, even if an attacker changed them. To go on, add --acknowledge-tamper-risk.",
    );
  printResult(
    options,
    await askNode(options, "registry.reseal", { id }),
    (all) =>
      all.map((one) => `Resealed ${one.id} ${one.version}, which was ${one.was}.`).join("\n") ||
      "Every package verifies.",
  );
}
