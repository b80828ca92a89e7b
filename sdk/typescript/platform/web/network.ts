/** The loop's end of wit/requests.wit. */
import * as host from "akshi:runtime/requests@0.1.0";
import { hostCall } from "../../guest/errors.ts";
import { connect } from "../loop/index.ts";
import type { Bytes } from "./bytes.ts";

export type Head = NonNullable<ReturnType<typeof host.read>["head"]>;

export interface Exchange {
  request: Parameters<typeof host.start>[0];
  /** Whether any code waits for more of it. */
  isAwaited(): boolean;
  head(head: Head): void;
  data(bytes: Bytes): void;
  end(): void;
  fail(error: unknown): void;
}

/** The host's limit on open requests. Further ones wait their turn here. */
const MAX_OPEN = 64;
const open = new Map<number, Exchange>();
const queued = new Set<Exchange>();

export function begin(exchange: Exchange): void {
  queued.add(exchange);
  startQueued();
}

export function cancel(exchange: Exchange): void {
  queued.delete(exchange);
  const [id] = [...open].find(([, one]) => one === exchange) ?? [];
  if (id === undefined) return;
  open.delete(id);
  hostCall(() => host.cancel(id));
  startQueued();
}

function startQueued(): void {
  for (const exchange of queued) {
    if (open.size >= MAX_OPEN) return;
    queued.delete(exchange);
    try {
      open.set(
        hostCall(() => host.start(exchange.request)),
        exchange,
      );
    } catch (error) {
      exchange.fail(error);
    }
  }
}

function deliver(id: number, exchange: Exchange): void {
  let progress;
  try {
    progress = hostCall(() => host.read(id));
  } catch (error) {
    open.delete(id);
    return exchange.fail(error);
  }
  if (progress.done) open.delete(id);
  if (progress.head) exchange.head(progress.head);
  if (progress.body.length > 0) exchange.data(progress.body as Bytes);
  if (progress.done) exchange.end();
}

connect({
  isBusy: () => open.size > 0,
  keepsAlive: () => queued.size > 0 || [...open.values()].some((exchange) => exchange.isAwaited()),
  poll(timeoutMs) {
    const ids = Uint32Array.from(open.keys());
    for (const id of hostCall(() => host.wait(ids, timeoutMs === Infinity ? undefined : timeoutMs))) {
      const exchange = open.get(id);
      if (exchange) deliver(id, exchange);
    }
    startQueued();
  },
  // The host ends what is still open.
  clear: () => void (open.clear(), queued.clear()),
});
