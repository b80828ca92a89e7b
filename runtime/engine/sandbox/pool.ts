import { AkshiError } from "../../base/common/errors.ts";
import { SANDBOX_LIMITS } from "../../base/limits/sandbox.ts";
import { Sandbox } from "./sandbox.ts";

export interface PoolSize {
  /** Sandboxes that stay alive while idle. */
  sandboxes: number;
  maxSandboxes: number;
}

export interface Lease {
  sandbox: Sandbox;
  /** Whether the sandbox still holds this owner's instance. */
  warm: boolean;
}

interface Request {
  owner: string;
  likelyToWait: boolean;
  resolve(lease: Lease): void;
  reject(error: AkshiError): void;
}

interface Slot {
  sandbox: Sandbox;
  owner?: string;
  /** Lent to a tick that is waiting, or is expected to. */
  waiter: boolean;
  /** It has not finished its first tick, for which it must boot and compile. */
  fresh: boolean;
  shrinkTimer?: NodeJS.Timeout;
}

/** Lends sandboxes to ticks. An owner gets its own back, unless another has needed it meanwhile. */
export class Pool {
  readonly #slots = new Map<Sandbox, Slot>();
  /** Longest idle first. */
  readonly #idle = new Set<Slot>();
  #queue: Request[] = [];
  #stallTimer: NodeJS.Timeout | undefined;
  #stopped = false;

  constructor(private readonly size: PoolSize) {}

  /** Starts a process now, so that it boots while the node does. */
  warmUp(): void {
    this.#idle.add(this.#spawn());
  }

  /** A tick that is `likelyToWait` queues until there is room for another waiter. */
  acquire(owner: string, likelyToWait: boolean): Promise<Lease> {
    if (this.#stopped) return Promise.reject(stopping());
    return new Promise((resolve, reject) => {
      this.#queue.push({ owner, likelyToWait, resolve, reject });
      this.#serve(0);
    });
  }

  release(sandbox: Sandbox): void {
    const slot = this.#slots.get(sandbox);
    if (slot) [slot.waiter, slot.fresh] = [false, false];
    if (slot && sandbox.alive) {
      this.#idle.add(slot);
      if (this.#slots.size > this.size.sandboxes) {
        slot.shrinkTimer = setTimeout(() => this.#shrink(slot), SANDBOX_LIMITS.shrinkAfterMs).unref();
      }
    }
    // The pool is moving, so it need not grow yet.
    clearTimeout(this.#stallTimer);
    this.#stallTimer = undefined;
    this.#serve(0);
  }

  /** Counts a lent sandbox as waiting for the rest of its tick, if there is room for that. */
  admitWaiter(sandbox: Sandbox): void {
    const slot = this.#slots.get(sandbox);
    if (!slot || slot.waiter) return;
    if (this.#waiters() >= this.#maxWaiters()) {
      throw new AkshiError(
        "limit_exceeded",
        `${this.#maxWaiters()} ticks are already waiting. Raise [runtime] max_sandboxes.`,
      );
    }
    slot.waiter = true;
    this.#serve(0);
  }

  /** Refuses queued and later requests. Lent sandboxes go on. */
  drain(): void {
    this.#stopped = true;
    clearTimeout(this.#stallTimer);
    for (const request of this.#queue.splice(0)) request.reject(stopping());
  }

  async close(): Promise<void> {
    this.drain();
    for (const { sandbox } of this.#idle) sandbox.retire();
    for (const sandbox of this.#slots.keys()) sandbox.kill(stopping());
    await Promise.all([...this.#slots.keys()].map((sandbox) => sandbox.closed));
  }

  /** `extra` is how many sandboxes may be started beyond the usual number. */
  #serve(extra: number): void {
    let waiters = this.#waiters();
    let spare = Math.max(0, this.size.sandboxes + waiters - this.#slots.size) + extra;
    let blocked = false;
    this.#queue = this.#queue.filter((request) => {
      if (blocked || (request.likelyToWait && waiters >= this.#maxWaiters())) return true;
      const mayStart = spare > 0 && this.#slots.size < this.size.maxSandboxes;
      const slot = this.#choose(request.owner, mayStart);
      if (!slot) return (blocked = true);
      if (!this.#idle.delete(slot)) spare--;
      clearTimeout(slot.shrinkTimer);
      request.resolve({ sandbox: slot.sandbox, warm: slot.owner === request.owner });
      slot.owner = request.owner;
      slot.waiter = request.likelyToWait;
      if (slot.waiter) waiters++;
      return false;
    });
    if (blocked) {
      const booting = [...this.#slots.values()].some(({ fresh, waiter }) => fresh && !waiter);
      this.#stallTimer ??= setTimeout(
        () => {
          this.#stallTimer = undefined;
          this.#serve(1);
        },
        booting ? SANDBOX_LIMITS.growAfterBootMs : SANDBOX_LIMITS.growAfterMs,
      );
    }
  }

  #choose(owner: string, mayStart: boolean): Slot | undefined {
    const idle = [...this.#idle].filter(({ sandbox }) => sandbox.alive);
    const free = idle.find((slot) => slot.owner === owner) ?? idle.find((slot) => slot.owner === undefined);
    if (free) return free;
    const roomToKeepInstances = this.#slots.size < this.size.sandboxes;
    return mayStart && (roomToKeepInstances || idle.length === 0) ? this.#spawn() : idle[0];
  }

  #spawn(): Slot {
    const slot: Slot = { sandbox: new Sandbox(), waiter: false, fresh: true };
    this.#slots.set(slot.sandbox, slot);
    void slot.sandbox.closed.then(() => {
      this.#slots.delete(slot.sandbox);
      this.#idle.delete(slot);
      this.#serve(0);
    });
    return slot;
  }

  #shrink(slot: Slot): void {
    const alive = [...this.#slots.keys()].filter((sandbox) => sandbox.alive).length;
    if (alive > this.size.sandboxes && this.#idle.delete(slot)) slot.sandbox.retire();
  }

  #waiters(): number {
    let count = 0;
    for (const slot of this.#slots.values()) if (slot.waiter) count++;
    return count;
  }

  #maxWaiters(): number {
    return Math.max(1, Math.floor(this.size.maxSandboxes * SANDBOX_LIMITS.waitingShare));
  }
}

export function stopping(): AkshiError {
  return new AkshiError("cancelled", "the node is stopping");
}
