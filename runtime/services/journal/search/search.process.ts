/** Runs as a process of its own: a ranking in, its matches out. Its first message says that it is ready. */
import { Worker } from "node:worker_threads";
import { systemCode, toAkshiError } from "../../../base/common/errors.ts";
import { IndexReader } from "./index-reader.ts";
import { rank, type Ranking } from "./rank.ts";
import type { RankerReply } from "./ranker.ts";

/** A query that is running cannot notice that the node has died. */
const WATCHDOG = `setInterval(() => process.ppid === ${process.ppid} || process.kill(process.pid, "SIGKILL"), 1000)`;

function answer(ranking: Ranking): RankerReply {
  let index: IndexReader | undefined;
  try {
    // Opened for each search, since the node may have rebuilt the file.
    index = new IndexReader(String(process.argv[2]));
    return { matches: rank(index, ranking) };
  } catch (error) {
    return { error: toAkshiError(error).toJSON(), cause: systemCode(error) };
  } finally {
    index?.close();
  }
}

new Worker(WATCHDOG, { eval: true }).unref();
process.on("message", (ranking: Ranking) => process.send?.(answer(ranking)));
process.send?.({ matches: [] } satisfies RankerReply);
