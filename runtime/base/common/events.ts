import type { JsonObject } from "./json.ts";

/** Something that happened on the node. `type` is the SSE event name. */
export interface NodeEvent {
  type: string;
  data: JsonObject;
}

/** Tells live listeners (SSE, the terminal, metrics) what happens. It stores nothing. */
export class Events {
  readonly #listeners = new Set<(event: NodeEvent) => void>();

  emit(type: string, data: JsonObject): void {
    for (const listener of this.#listeners) listener({ type, data });
  }

  /** Returns the function that ends the subscription. */
  subscribe(listener: (event: NodeEvent) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }
}
