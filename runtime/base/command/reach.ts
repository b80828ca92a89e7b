/** The ways in which a command reaches a node, or its data. Each loads only what it needs. */
import { setTimeout as sleep } from "node:timers/promises";
import { AkshiError } from "../common/errors.ts";
import { findDataDirectory } from "../config/locate.ts";
import { ControlClient } from "../control/client.ts";
import type { MethodName, ParamsOf, ResultOf } from "../control/method.ts";
import type { Database } from "../store/database.ts";
import { DataFolder } from "../store/layout.ts";
import type { Flags, Globals } from "./options.ts";
import { withProgress } from "./output.ts";

const LOCK_TRIES = 200;

export function dataFolder({ config }: Flags): DataFolder {
  return new DataFolder(findDataDirectory(config));
}

export function notRunning(folder: DataFolder): AkshiError {
  return new AkshiError("not_running", `no node is running on ${folder.root}. Start one with \`akshi run\`.`);
}

async function using<T>(client: ControlClient, work: (client: ControlClient) => Promise<T>): Promise<T> {
  try {
    return await work(client);
  } finally {
    client.close();
  }
}

/** For a command that means nothing without a running node. */
export async function withRunningNode<T>(
  options: Globals,
  work: (client: ControlClient) => Promise<T>,
): Promise<T> {
  const folder = dataFolder(options);
  const client = await ControlClient.connect(folder);
  if (!client) throw notRunning(folder);
  return using(client, work);
}

/** For a command that writes: it asks the running node, or else is the node itself for a moment. */
export async function withNode<T>(options: Globals, work: (client: ControlClient) => Promise<T>): Promise<T> {
  const folder = dataFolder(options);
  for (let tries = 0; tries < LOCK_TRIES; tries++) {
    const running = await ControlClient.join(folder);
    if (running) return using(running, work);
    const node = await options.openPassiveNode(options.config);
    if (node) return withRunningNode(options, work).finally(() => node.stopWhenUnused());
    // The node that holds the folder is starting or stopping.
    await sleep(100);
  }
  throw new AkshiError(
    "conflict",
    `a process holds ${folder.root}, but does not answer on its socket. End that process.`,
  );
}

/** One request, by way of `withNode`. */
export function askNode<Name extends MethodName>(
  options: Globals,
  method: Name,
  params: ParamsOf<Name>,
): Promise<ResultOf<Name>> {
  return withNode(options, (client) => client.call(method, params));
}

/** For a command that only reads. It works with or without a node, and creates no data folder. */
export async function withDatabase<T>(
  options: Globals,
  work: (database: Database, folder: DataFolder) => T | Promise<T>,
): Promise<T> {
  const folder = dataFolder(options);
  const { Database } = await import("../store/database.ts");
  const database = new Database(folder.used ? folder.database : ":memory:");
  try {
    return await work(database, folder);
  } finally {
    database.close();
  }
}

export async function stopNode(client: ControlClient): Promise<void> {
  await client.call("node.stop", {});
  await withProgress(() => "Stopping", client.closed);
}
