import { toAkshiError } from "../../base/common/errors.ts";
import type { Peer } from "../../base/config/sections/mesh-peers.ts";
import type { Dialer } from "./dialer.ts";
import { push, repair } from "./exchange.ts";
import type { GuestTasks } from "./guest-tasks.ts";
import type { Membership } from "./membership.ts";
import type { Call } from "./protocol.ts";
import { askAfterTasks, sendTasks } from "./task-exchange.ts";

const FIRST_RETRY_MS = 250;
const GREETING_PAUSE_MS = 1000;

/** All that this node says to one peer, one message at a time: news at once, and a repair at each interval. */
export class Link {
  state: "connecting" | "connected" | "disconnected" = "connecting";
  error: string | null = null;
  /** The peer's tasks of which it has not had the latest news. */
  readonly changedTasks = new Set<string>();
  #repairIsDue = true;
  #hasNews = false;
  #failures = 0;
  #greetedAt = -Infinity;
  #closed = false;
  #timer: NodeJS.Timeout | undefined;
  #working: Promise<void> | undefined;

  constructor(
    public peer: Peer,
    readonly dialer: Dialer,
    private readonly mesh: Membership,
    private readonly guests: GuestTasks,
  ) {}

  /** There may be something to send. A peer that is away is not dialled for it. */
  nudge(): void {
    this.#hasNews = true;
    if (this.state === "connected") this.#start();
  }

  repairNow(): void {
    this.#repairIsDue = true;
    if (this.state === "disconnected") this.state = "connecting";
    this.#start();
  }

  /** The peer has just connected. Two nodes that each fail after their greeting must not greet without pause. */
  greeted(): void {
    if (performance.now() - this.#greetedAt < GREETING_PAUSE_MS) return this.#repairIn(GREETING_PAUSE_MS);
    this.#greetedAt = performance.now();
    this.repairNow();
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#timer);
    this.dialer.hangUp();
    await this.#working;
    this.dialer.hangUp();
  }

  #start(): void {
    if (this.#closed) return;
    // After this turn, so that whatever has just been stored is answered first.
    this.#working ??= new Promise(setImmediate).then(() => this.#work());
  }

  async #work(): Promise<void> {
    while (!this.#closed && (this.#repairIsDue || (this.#hasNews && this.state === "connected"))) {
      try {
        await this.#step();
      } catch (error) {
        if (!this.#closed) this.#fail(toAkshiError(error).detail);
      }
    }
    this.#working = undefined;
  }

  async #step(): Promise<void> {
    const { mesh, guests, peer } = this;
    const call: Call = async (name, request) => {
      if (this.#closed) throw new Error("the link is closed");
      const response = await this.dialer.call(name, request);
      mesh.replica.heardFrom(peer);
      return response;
    };
    if (this.#repairIsDue) {
      this.#repairIsDue = false;
      clearTimeout(this.#timer);
      const isFirst = this.state !== "connected";
      if (isFirst) {
        mesh.outbox.learn(peer, (await call("hello", { agents: guests.agentsOpenTo(peer) })).agents);
        this.state = "connected";
        this.error = null;
        mesh.log("info", `connected to "${peer.name}" at ${this.dialer.address}`);
      }
      await repair(mesh.replica, peer, call, isFirst);
      await askAfterTasks(mesh, peer, call);
      // A little sooner or later, so that nodes started together do not stay in step.
      this.#repairIn(mesh.parts.config.mesh.intervalMs * (0.9 + Math.random() / 5));
    }
    this.#hasNews = false;
    const moreTasks = await sendTasks(mesh, guests, peer, call, this.changedTasks);
    const moreEntries = await push(mesh.replica, peer, call);
    this.#hasNews ||= moreTasks || moreEntries;
    this.#failures = 0;
  }

  #fail(why: string): void {
    if (this.error === null && (this.peer.endpoint || this.dialer.address))
      this.mesh.log("warn", `cannot reach "${this.peer.name}": ${why}`);
    this.state = "disconnected";
    this.error = why;
    this.#repairIn(Math.min(this.mesh.parts.config.mesh.intervalMs, FIRST_RETRY_MS * 2 ** this.#failures++));
  }

  #repairIn(delayMs: number): void {
    clearTimeout(this.#timer);
    if (this.#closed) return;
    this.#timer = setTimeout(
      () => {
        this.#repairIsDue = true;
        this.#start();
      },
      Math.min(delayMs, 2 ** 31 - 1),
    );
  }
}
