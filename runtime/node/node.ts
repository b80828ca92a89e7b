import { AkshiError } from "../base/common/errors.ts";
import type { Config } from "../base/config/schema.ts";
import { DataFolder } from "../base/store/layout.ts";
import { tryLock } from "../base/store/lock.ts";
import { compose, type NodeOptions, type Parts } from "./compose.ts";
import { ControlClient } from "./control/client.ts";
import { serveControl } from "./control/server.ts";
import { startHousekeeping } from "./housekeeping.ts";
import { startReporting } from "./reporting.ts";
import { NODE_NAME } from "../base/config/sections/agent.ts";
import { switchStatement } from "../record/spend/kill-switches.ts";

/** A node that holds its data folder and answers on its control socket. */
export interface Node extends Parts {
  /** The dashboard's address, once it is listening. */
  url: string | null;
  /** Makes a link that logs a browser in, once the dashboard is listening. */
  loginLink?: () => string;
  /** A serving node has started all its parts. */
  ready?: boolean;
  /** Adds work for the stop. It runs after the agents have stopped, last added first. The result withdraws it. */
  onStop(work: () => unknown): () => void;
  stop(): Promise<void>;
  /** Stops once its last client has gone, so that a passive node cuts off no other command. */
  stopWhenUnused(): Promise<void>;
  /** Resolves when the node has stopped, whoever asked it to. */
  stopped: Promise<void>;
}

/** Undefined when another process holds the data folder. No agent ticks until the supervisor is started. */
export async function tryOpenNode(config: Config, options: NodeOptions): Promise<Node | undefined> {
  const folder = new DataFolder(config.dataDirectory);
  folder.create();
  const unlock = tryLock(folder);
  if (!unlock) return undefined;
  const cleanUp: (() => unknown)[] = [unlock];
  const unwind = async (): Promise<void> => {
    for (let work = cleanUp.pop(); work; work = cleanUp.pop()) await work();
  };
  try {
    const node: Node = {
      ...withLifecycle(compose(config, options), unwind),
      url: null,
      onStop(work) {
        cleanUp.push(work);
        return () => void (cleanUp.includes(work) && cleanUp.splice(cleanUp.indexOf(work), 1));
      },
      stopWhenUnused: () => control.unused().then(node.stop),
    };
    cleanUp.push(
      () => node.database.close(),
      () => node.refusals.close(),
      () => node.broker.close(),
      () => node.schemas.close(),
      () => node.mcp.close(),
      () => node.search.close(),
      () => node.mesh.stop(),
    );
    await node.vault.open();
    // The socket closes last, so a client that sees it close can count on the folder being free.
    const control = await serveControl(node);
    cleanUp.unshift(control.disconnect);
    cleanUp.push(control.stopListening);
    cleanUp.push(() => node.tasks.close());
    for (const name of options.mode === "passive" ? [] : node.switches.setAtStart)
      node.receipts.append(NODE_NAME, switchStatement(name, true, "environment"));
    await startReporting(node);
    if (options.mode !== "passive") cleanUp.push(startHousekeeping(node));
    if (options.mode === "serve") {
      node.search.follow();
      await node.mesh.start();
    }
    return node;
  } catch (error) {
    await unwind();
    throw error;
  }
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

function withLifecycle(parts: Parts, unwind: () => Promise<void>): Parts & Pick<Node, "stop" | "stopped"> {
  let begin = (): void => undefined;
  const stopped = new Promise<void>((resolve) => (begin = resolve))
    .then(() => parts.supervisor.stop(parts.config.killTimeoutMs))
    .finally(unwind);
  const stop = (): Promise<void> => {
    begin();
    return stopped;
  };
  return { ...parts, stop, stopped };
}
