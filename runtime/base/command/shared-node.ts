/** For commands that last: they use the running node, or else share one that is started on demand. */
import { spawn } from "node:child_process";
import { closeSync, openSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { AkshiError, type ErrorBody, toAkshiError } from "../common/errors.ts";
import { installed } from "../common/install.ts";
import { ControlClient } from "../control/client.ts";
import type { MethodName, ParamsOf, ResultOf } from "../control/method.ts";
import type { DataFolder } from "../store/layout.ts";
import type { Globals } from "./options.ts";
import { dataFolder } from "./reach.ts";

const START_TRIES = 30;
/** Lets a node that is taking over, as in `akshi restart`, have the folder first. */
const HANDOVER_MS = 500;

/** A connection that outlasts any one node: after the node has gone, the next call finds or starts another. */
export class SharedNode {
  readonly #folder: DataFolder;
  #client: Promise<ControlClient> | undefined;
  #closed = false;

  constructor(private readonly options: Globals) {
    this.#folder = dataFolder(options);
  }

  /** A call that the node's end cuts off fails with `not_running`, and is not repeated. */
  async call<Name extends MethodName>(
    method: Name,
    params: ParamsOf<Name>,
    onItem?: (item: never) => void,
  ): Promise<ResultOf<Name>> {
    if (this.#closed) throw new AkshiError("cancelled", "the command is ending");
    this.#client ??= this.#connect().catch((error: unknown) => {
      this.#client = undefined;
      throw error;
    });
    return (await this.#client).call(method, params, onItem);
  }

  /** For a call that is safe to repeat: it goes on with the next node. */
  async insist<T>(call: () => Promise<T>): Promise<T> {
    for (;;) {
      try {
        return await call();
      } catch (error) {
        if (toAkshiError(error).code !== "not_running") throw error;
        await sleep(HANDOVER_MS);
      }
    }
  }

  async close(): Promise<void> {
    this.#closed = true;
    (await this.#client?.catch(() => undefined))?.close();
  }

  async #connect(): Promise<ControlClient> {
    for (let tries = 0; tries < START_TRIES; tries++) {
      const client = (await ControlClient.join(this.#folder)) ?? (await this.#start());
      if (client) {
        void client.closed.then(() => (this.#client = undefined));
        return client;
      }
      await sleep(100);
    }
    throw new AkshiError(
      "conflict",
      `a process holds ${this.#folder.root}, but does not answer on its socket. End that process.`,
    );
  }

  /** Undefined when another process has the folder, and does not listen yet. */
  async #start(): Promise<ControlClient | undefined> {
    const { config } = (await import("../config/load.ts")).loadConfig(this.options.config);
    this.#folder.create();
    const crashLog = openSync(this.#folder.crashLog, "a", 0o600);
    const child = spawn(
      process.execPath,
      [installed("dist", "akshi.cjs"), "shared-node", "--config", config.file],
      {
        detached: true,
        stdio: ["ignore", "ignore", crashLog, "ipc"],
      },
    );
    closeSync(crashLog);
    try {
      const { error } = await new Promise<{ error?: ErrorBody }>((resolve, reject) => {
        child.on("message", resolve).on("error", reject);
        child.on("disconnect", () =>
          reject(
            new AkshiError("internal_error", `the node ended as it started. See ${this.#folder.crashLog}.`),
          ),
        );
      });
      if (error) throw new AkshiError(error.code, error.detail);
      return await ControlClient.connect(this.#folder).then(async (client) => {
        // Once it has answered, the node counts this client, and can be let go.
        await client?.call("node.info", {});
        return client;
      });
    } finally {
      if (child.connected) child.disconnect();
      child.unref();
    }
  }
}

export async function withSharedNode<T>(
  options: Globals,
  work: (node: SharedNode) => Promise<T>,
): Promise<T> {
  const node = new SharedNode(options);
  try {
    return await work(node);
  } finally {
    await node.close();
  }
}
