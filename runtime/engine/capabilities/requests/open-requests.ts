import { AkshiError, toAkshiError } from "../../../base/common/errors.ts";
import { REQUEST_LIMITS } from "../../../base/limits/requests.ts";
import type { ResponseHead, ResponseSink } from "../../../services/broker/exchange.ts";

export interface Progress {
  head: { status: number; headers: [string, string][]; url: string } | undefined;
  body: Uint8Array;
  done: boolean;
}

interface Open {
  cancel: AbortController;
  head?: ResponseHead;
  chunks: Uint8Array[];
  /** Its unread bytes, and its own body until it has ended. */
  heldBytes: number;
  ending?: "whole" | AkshiError;
}

/** Sends a request, and settles once its outcome is on record. */
type Send = (sink: ResponseSink, cancelled: AbortSignal) => Promise<void>;

/** One tick's requests, and what has arrived for them that its agent has not read. */
export class OpenRequests {
  readonly #open = new Map<number, Open>();
  /** In the order in which they came to have something to read. */
  readonly #ready = new Set<number>();
  #lastId = 0;
  #onReady: ((id: number) => void) | undefined;

  /** Why there is no room for one more. */
  refusal(bodyBytes: number): AkshiError | undefined {
    if (this.#open.size < REQUEST_LIMITS.maxOpen) return this.#overflow(bodyBytes);
    return new AkshiError(
      "limit_exceeded",
      `a tick may have ${REQUEST_LIMITS.maxOpen} requests open. Read one to its end, or cancel it, first.`,
    );
  }

  start(bodyBytes: number, send: Send): number {
    const id = ++this.#lastId;
    const open: Open = { cancel: new AbortController(), chunks: [], heldBytes: bodyBytes };
    this.#open.set(id, open);
    const end = (ending: Open["ending"]): void => {
      open.heldBytes -= bodyBytes;
      open.ending = open.cancel.signal.aborted ? toAkshiError(open.cancel.signal.reason) : ending;
      this.#announce(id);
    };
    const sink: ResponseSink = {
      head: (head) => {
        open.head = head;
        this.#announce(id);
      },
      write: (bytes) => {
        if (bytes.length === 0 || open.cancel.signal.aborted) return;
        const overflow = this.#overflow(bytes.length);
        if (overflow) return open.cancel.abort(overflow);
        open.chunks.push(bytes);
        open.heldBytes += bytes.length;
        this.#announce(id);
      },
    };
    send(sink, open.cancel.signal).then(
      () => end("whole"),
      (error: unknown) => end(toAkshiError(error)),
    );
    return id;
  }

  ready(ids: readonly number[]): number[] {
    for (const id of ids) this.#find(id);
    return [...this.#ready].filter((id) => ids.includes(id));
  }

  /** The tick's end needs no watching here, as it ends every request. */
  async wait(ids: readonly number[], timeoutMs: number | undefined): Promise<number[]> {
    if (this.ready(ids).length === 0) {
      let timer: NodeJS.Timeout | undefined;
      await new Promise<void>((resolve) => {
        this.#onReady = (id) => void (ids.includes(id) && resolve());
        if (timeoutMs !== undefined) timer = setTimeout(resolve, timeoutMs);
      });
      clearTimeout(timer);
    }
    return this.ready(ids);
  }

  read(id: number): Progress {
    const open = this.#find(id);
    const { head, ending } = open;
    const body = take(open.chunks, REQUEST_LIMITS.maxReadBytes);
    open.head = undefined;
    open.heldBytes -= body.length;
    const drained = open.chunks.length === 0;
    const fails = ending instanceof AkshiError && !head && body.length === 0;
    const done = drained && ending === "whole";
    if (done || fails) this.#forget(id);
    else if (drained && !ending) this.#ready.delete(id);
    if (fails) throw ending;
    return { head: head && { ...head, headers: Object.entries(head.headers) }, body, done };
  }

  cancel(id: number): void {
    this.#find(id).cancel.abort(new AkshiError("cancelled", "the agent cancelled the request"));
    this.#forget(id);
  }

  #announce(id: number): void {
    if (!this.#open.has(id)) return;
    this.#ready.add(id);
    this.#onReady?.(id);
  }

  #forget(id: number): void {
    this.#open.delete(id);
    this.#ready.delete(id);
  }

  #find(id: number): Open {
    const open = this.#open.get(id);
    if (open) return open;
    throw new AkshiError("not_found", `this tick has no open request ${id}. Use an id that start gave it.`);
  }

  #overflow(moreBytes: number): AkshiError | undefined {
    const held = [...this.#open.values()].reduce((sum, { heldBytes }) => sum + heldBytes, moreBytes);
    if (held <= REQUEST_LIMITS.maxHeldBytes) return undefined;
    return new AkshiError(
      "limit_exceeded",
      `a tick's open requests may hold ${REQUEST_LIMITS.maxHeldBytes / 2 ** 20} MB. Start fewer at a time, and read them as they arrive.`,
    );
  }
}

/** Removes up to `maxBytes` from the front of `chunks`. */
function take(chunks: Uint8Array[], maxBytes: number): Uint8Array {
  let [count, length] = [0, 0];
  while (count < chunks.length && length < maxBytes) length += chunks[count++]?.length ?? 0;
  const taken = chunks.splice(0, count);
  if (length > maxBytes) chunks.unshift((taken.at(-1) as Uint8Array).subarray(maxBytes - length));
  return Buffer.concat(taken, Math.min(length, maxBytes));
}
