import { CleanUps, type OnStop } from "../base/common/clean-ups.ts";
import { AkshiError, toAkshiError } from "../base/common/errors.ts";
import type { Config } from "../base/config/schema.ts";
import { NODE_NAME } from "../base/config/sections/agent.ts";
import { ControlClient } from "../base/control/client.ts";
import { bind, MethodTable } from "../base/control/method.ts";
import type { Feature, Joined } from "../base/feature.ts";
import { DataFolder } from "../base/store/layout.ts";
import { tryLock } from "../base/store/lock.ts";
import * as features from "../features/index.ts";
import { switchStatement } from "../record/spend/kill-switches.ts";
import { compose, type Parts } from "./compose.ts";
import { nodeMethods } from "./control/methods.ts";
import { type ControlServer, serveControl } from "./control/server.ts";
import { startHousekeeping } from "./housekeeping.ts";
import type { NodeOptions } from "./options.ts";

type Host = Parts & { onStop: OnStop; stop(): Promise<void> };

/** A node that holds its data folder and answers on its control socket. Only `cli/` and `api/` see it whole. */
export interface Node {
  parts: Host;
  methods: MethodTable;
  features: Joined[];
  /** Starts the agents' schedules, and the features' own work. */
  start(): void;
  /** Resolves when agents and features have nothing left to do. */
  runOnce(): Promise<unknown>;
  stop(): Promise<void>;
  /** Stops once its last client has gone, so that a passive node cuts off no other command. */
  stopWhenUnused(): Promise<void>;
  /** Resolves when the node has stopped, whoever asked it to. */
  stopped: Promise<void>;
}

/** Undefined when another process holds the data folder. No agent ticks until `start` or `runOnce`. */
export async function tryOpenNode(config: Config, options: NodeOptions): Promise<Node | undefined> {
  const folder = new DataFolder(config.dataDirectory);
  folder.create();
  const unlock = tryLock(folder);
  if (!unlock) return undefined;
  const cleanUps = new CleanUps();
  let control: ControlServer | undefined;
  // The socket closes last, so a client that sees it close can count on the folder being free.
  cleanUps.add(() => control?.disconnect());
  cleanUps.add(unlock);
  try {
    const { parts, stopped } = withLifecycle(compose(config, options), cleanUps);
    await parts.vault.open();
    const methods = new MethodTable();
    methods.add(bind(nodeMethods, parts));
    const joined = await joinFeatures(parts, methods);
    const { unused, stopListening } = (control = await serveControl(folder.socket, methods));
    cleanUps.add(stopListening);
    await startServices(parts);
    return {
      parts,
      methods,
      features: joined,
      start: () => start(parts, joined),
      runOnce: () => Promise.all([parts.supervisor.runOnce(), ...joined.map((one) => one.work?.())]),
      stop: parts.stop,
      stopWhenUnused: () => unused().then(parts.stop),
      stopped,
    };
  } catch (error) {
    // The error that stopped the start says more than any that follows from it.
    await cleanUps.run().catch(() => undefined);
    throw error;
  }
}

function withLifecycle(parts: Parts, cleanUps: CleanUps): { parts: Host; stopped: Promise<void> } {
  const { database, refusals, broker, schemas, mcp, search, mesh, tasks } = parts;
  for (const part of [database, refusals, broker, schemas, mcp, search]) cleanUps.add(() => part.close());
  cleanUps.add(() => mesh.stop());
  cleanUps.add(() => tasks.close());
  let begin = (): void => undefined;
  const stopped = new Promise<void>((resolve) => (begin = resolve))
    .then(() => parts.supervisor.stop(parts.config.killTimeoutMs))
    .finally(() => cleanUps.run());
  const stop = (): Promise<void> => {
    begin();
    return stopped;
  };
  return { parts: { ...parts, onStop: cleanUps.add, stop }, stopped };
}

async function joinFeatures(parts: Host, methods: MethodTable): Promise<Joined[]> {
  const all: Feature<Host, never>[] = Object.values(features);
  const joined: Joined[] = [];
  for (const { join } of all) {
    const feature = (await join?.(parts)) ?? {};
    if (feature.methods) methods.add(feature.methods);
    if (feature.close) parts.onStop(feature.close);
    joined.push(feature);
  }
  return joined;
}

async function startServices(parts: Host): Promise<void> {
  const { mode, lasting } = parts.options;
  for (const name of mode === "passive" ? [] : parts.switches.setAtStart)
    parts.receipts.append(NODE_NAME, switchStatement(name, true, "environment"));
  if (mode !== "passive" || lasting) parts.onStop(startHousekeeping(parts));
  if (mode !== "serve") return;
  parts.search.follow();
  await parts.mesh.start();
}

function start({ supervisor, presence, logs }: Host, joined: Joined[]): void {
  if (supervisor.stopping) return;
  supervisor.start();
  presence.ready = true;
  for (const feature of joined)
    feature.work?.().catch((error: unknown) => logs.write(NODE_NAME, "error", toAkshiError(error).detail));
}

/** A command may hold the folder for a moment, so this tries for a little while, and then has it give way. */
export async function openNode(config: Config, options: NodeOptions): Promise<Node> {
  for (let tries = 0, patience = 15; tries < patience; tries++) {
    const node = await tryOpenNode(config, options);
    if (node) return node;
    if (tries % 15 === 10 && tries < 60 && (await stopPassiveNode(config))) patience += 15;
    await new Promise((resolve) => setTimeout(resolve, 100));
  }
  throw new AkshiError(
    "conflict",
    `another node is already running on ${config.dataDirectory}. End it with \`akshi stop\`, or use another data_dir.`,
  );
}

/** True once a node that was started on demand has stopped. Its clients then turn to the next node. */
async function stopPassiveNode(config: Config): Promise<boolean> {
  const client = await ControlClient.connect(new DataFolder(config.dataDirectory));
  const info = await client?.call("node.info", {}).catch(() => undefined);
  if (info?.mode === "passive") await client?.call("node.stop", {}).catch(() => undefined);
  else client?.close();
  await client?.closed;
  return info?.mode === "passive";
}
