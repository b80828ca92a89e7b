import { once } from "node:events";
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import pLimit from "p-limit";
import { AkshiError, messageOf } from "../../../base/common/errors.ts";
import { installed } from "../../../base/common/install.ts";
import { JOURNAL_LIMITS } from "../../../base/limits/journal.ts";
import type { DataFolder } from "../../../base/store/layout.ts";
import type { Embedder } from "./query.ts";

export const LOCAL_MODEL = "all-MiniLM-L6-v2";
/** The model holds some hundred megabytes, which an idle node gives back. */
const IDLE_MS = 300_000;

export function modelFolder(folder: DataFolder): string {
  return join(folder.root, "models", LOCAL_MODEL);
}

/** The installed embedding model, on a thread of its own so that it never holds up the node. */
export class LocalModel implements Embedder {
  readonly model = LOCAL_MODEL;
  #worker: Worker | undefined;
  readonly #inTurn = pLimit(1);
  #idle: NodeJS.Timeout | undefined;

  constructor(private readonly folder: string) {}

  embed(texts: string[]): Promise<number[][]> {
    return this.#inTurn(() => this.#embed(texts));
  }

  async close(): Promise<void> {
    clearTimeout(this.#idle);
    const worker = this.#worker;
    this.#worker = undefined;
    await worker?.terminate();
  }

  async #embed(texts: string[]): Promise<number[][]> {
    clearTimeout(this.#idle);
    this.#worker ??= new Worker(installed("dist", "embed.js"), { workerData: this.folder, execArgv: [] });
    try {
      this.#worker.postMessage(texts);
      const signal = AbortSignal.timeout(JOURNAL_LIMITS.maxEmbeddingMs);
      const [vectors] = (await once(this.#worker, "message", { signal })) as [number[][]];
      this.#idle = setTimeout(() => void this.close(), IDLE_MS).unref();
      return vectors;
    } catch (error) {
      await this.close();
      throw new AkshiError(
        "inference_unavailable",
        `${messageOf(error)}. Run \`akshi model install ${LOCAL_MODEL}\` again`,
      );
    }
  }
}
