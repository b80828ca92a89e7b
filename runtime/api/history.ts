import { randomBytes } from "node:crypto";
import { agentOf, type Events } from "../base/common/events.ts";
import { API_LIMITS } from "../base/limits/api.ts";

declare module "fastify" {
  interface FastifyInstance {
    history: History;
  }
}

export interface PastEvent {
  type: string;
  agent: string | undefined;
  /** As it goes on the wire. */
  frame: string;
}

export function frame(data: object, type?: string, id?: string): string {
  return `${type ? `event: ${type}\n` : ""}data: ${JSON.stringify(data)}\n${id ? `id: ${id}\n` : ""}\n`;
}

/** Numbers the node's events, and keeps the latest for readers that resume. */
export class History {
  /** Tells this run's numbers from another's. */
  readonly #run = randomBytes(4).toString("hex");
  readonly #kept = new Map<number, PastEvent>();
  readonly #listeners = new Set<(event: PastEvent) => void>();
  #first = 1;
  #last = 0;
  #chars = 0;

  constructor(events: Events) {
    events.subscribe((happened) => {
      const { type, data } = happened;
      this.#last++;
      const event = { type, agent: agentOf(happened), frame: frame(data, type, this.lastId) };
      this.#keep(event);
      for (const listener of this.#listeners) listener(event);
    });
  }

  get lastId(): string {
    return `${this.#run}-${this.#last}`;
  }

  /** Undefined when the id is another run's, or what followed it is no longer all kept. */
  after(id: string): PastEvent[] | undefined {
    const [, run, digits] = /^(\w+)-(\d+)$/.exec(id) ?? [];
    const seen = Number(digits);
    if (run !== this.#run || seen < this.#first - 1 || seen > this.#last) return undefined;
    return [...this.#kept.values()].slice(seen + 1 - this.#first);
  }

  subscribe(listener: (event: PastEvent) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  #keep(event: PastEvent): void {
    this.#kept.set(this.#last, event);
    this.#chars += event.frame.length;
    while (this.#chars > API_LIMITS.maxHistoryChars) {
      this.#chars -= this.#kept.get(this.#first)?.frame.length ?? 0;
      this.#kept.delete(this.#first++);
    }
  }
}
