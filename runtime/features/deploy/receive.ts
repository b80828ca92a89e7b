/** The far end of `akshi deploy`. All of it runs there, so a dropped connection cannot leave half a deployment. */
import { createWriteStream, existsSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";
import type { Globals } from "../../base/command/options.ts";
import { dataFolder, withRunningNode } from "../../base/command/reach.ts";
import { restartNode } from "../../base/command/restart.ts";
import { withScratchFolder } from "../../base/common/atomic.ts";
import { AkshiError, toAkshiError } from "../../base/common/errors.ts";
import { digest } from "../../base/common/hash.ts";
import { replaceUserFile } from "../../base/common/user-file.ts";
import { ConfigDraft } from "../../base/config/draft.ts";
import { findConfigFile, readConfigText } from "../../base/config/locate.ts";
import { tryLock } from "../../base/store/lock.ts";
import { Backups } from "./backup.ts";
import { type ParcelItem, unpackParcel } from "./parcel.ts";

export type Deployment = { agents: string[]; files: string[]; restarted: boolean; rolled_back: boolean };

export interface ReceiveOptions extends Globals {
  rollback?: boolean;
  healthTimeout: number;
}

export async function receive(options: ReceiveOptions): Promise<Deployment> {
  process.on("SIGHUP", () => undefined);
  const { managed } = await withRunningNode(options, (node) => node.call("node.info", {}));
  const root = join(dataFolder(options).root, "deploy");
  mkdirSync(root, { recursive: true });
  const unlock = tryLock({ lock: join(root, "deploy.lock") });
  if (!unlock)
    throw new AkshiError("conflict", "another deployment is under way. Try again when it has ended.");
  try {
    const backups = new Backups(root);
    if (options.rollback)
      return { ...(await undo(options, backups, managed, "ok")), files: [], rolled_back: true };
    if (backups.interrupted) await undo(options, backups, managed, "error");
    return await withScratchFolder(root, async (scratch) => {
      await pipeline(process.stdin, createWriteStream(join(scratch, "parcel")));
      mkdirSync(join(scratch, "files"));
      return deploy(
        options,
        await unpackParcel(join(scratch, "parcel"), join(scratch, "files")),
        backups,
        managed,
      );
    });
  } finally {
    unlock();
  }
}

/** Where each item belongs, by the config that will be in force. Nothing is written until that is known to be valid. */
function placesOf(options: Globals, items: ParcelItem[]): (ParcelItem & { place: string })[] {
  const draft = new ConfigDraft(findConfigFile(options.config));
  const sent = items.find(({ kind }) => kind === "config");
  const config = draft.resolve(sent && readConfigText(sent.path));
  if (config.dataDirectory !== dataFolder(options).root)
    throw new AkshiError(
      "invalid_config",
      `the new config would move the data folder to ${config.dataDirectory}. Give it this node's data_dir.`,
    );
  return items.map((item) => {
    if (item.kind !== "module")
      return { ...item, place: item.kind === "config" ? draft.file : join(config.directory, item.name) };
    const code = config.agents.find(({ name }) => name === item.name)?.code;
    if (code?.kind !== "wasm")
      throw new AkshiError(
        "not_found",
        `its config has no agent "${item.name}" with a wasm file. Add --include-config, or choose one with --agent.`,
      );
    return { ...item, place: code.path };
  });
}

async function deploy(
  options: ReceiveOptions,
  items: ParcelItem[],
  backups: Backups,
  managed: boolean,
): Promise<Deployment> {
  const changed = placesOf(options, items).filter(
    ({ path, place }) => !existsSync(place) || !readFileSync(place).equals(readFileSync(path)),
  );
  const files = [...new Set(changed.map(({ place }) => place))];
  if (files.length === 0) return { agents: [], files, restarted: false, rolled_back: false };
  backups.take(
    files,
    changed.filter(({ kind }) => kind === "module").map(({ name }) => name),
  );
  try {
    for (const { path, place } of changed) replaceUserFile(place, readFileSync(path));
    const { agents, restarted } = await activate(options, managed);
    for (const agent of agents) await confirmHealth(options, agent);
    backups.confirm();
    const facts = { files: changed.map(({ name, path }) => `${name} ${digest(readFileSync(path))}`) };
    await withRunningNode(options, (node) =>
      node.call("deploy.record", { action: "deploy", outcome: "ok", facts }),
    );
    return { agents, files, restarted, rolled_back: false };
  } catch (thrown) {
    const { code, detail } = toAkshiError(thrown);
    await undo(options, backups, managed, "error");
    throw new AkshiError(code, `${detail}\nThe deployment was rolled back.`);
  }
}

async function undo(
  options: Globals,
  backups: Backups,
  managed: boolean,
  outcome: "ok" | "error",
): Promise<Pick<Deployment, "agents" | "restarted">> {
  const agents = backups.restore();
  // A node that the deployment brought down has to be started again.
  const { restarted } = await activate(options, managed).catch(async (error: unknown) => {
    if (toAkshiError(error).code !== "not_running") throw error;
    await restartNode(options, managed);
    return { restarted: true };
  });
  await withRunningNode(options, (node) =>
    node.call("deploy.record", { action: "deploy.rollback", outcome, facts: { agents } }),
  );
  return { agents, restarted };
}

/** Reloads, and restarts only if the config needs that. Gives the enabled agents that changed. */
async function activate(
  options: Globals,
  managed: boolean,
): Promise<Pick<Deployment, "agents" | "restarted">> {
  const { agents, needs_restart } = await withRunningNode(options, (node) => node.call("agents.reload", {}));
  for (const { name, error } of agents)
    if (error) throw new AkshiError(error.code, `"${name}" does not load: ${error.detail}`);
  const restarted = needs_restart.length > 0;
  if (restarted) await restartNode(options, managed);
  const enabled = new ConfigDraft(findConfigFile(options.config))
    .resolve()
    .agents.filter((agent) => agent.enabled);
  const isNew = (name: string): boolean =>
    agents.some((one) => one.name === name && one.result !== "unchanged") ||
    needs_restart.some((what) => what.includes(`"${name}"`));
  return { agents: enabled.map(({ name }) => name).filter(isNew), restarted };
}

async function confirmHealth(options: ReceiveOptions, agent: string): Promise<void> {
  if (options.healthTimeout === 0) return;
  const late = {
    error: new AkshiError(
      "deadline_exceeded",
      `it did not end within ${options.healthTimeout} s. Raise --health-timeout.`,
    ),
  };
  const { error } = await withRunningNode(options, (node) =>
    Promise.race([
      node.call("agents.try", { agent }),
      sleep(options.healthTimeout * 1000, late, { ref: false }),
    ]),
  );
  if (error) throw new AkshiError(error.code, `a tick of "${agent}" failed: ${error.detail}`);
}
