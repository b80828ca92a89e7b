/** The data of each event, by its SSE name. The module that emits one declares it here, by merging. */
export interface EventTypes {}

/** Something that happened on the node. */
export type NodeEvent = {
  [Type in keyof EventTypes]: { type: Type; data: EventTypes[Type] };
}[keyof EventTypes];

/** Tells live listeners (SSE, the terminal, metrics) what happens. It stores nothing. */
export class Events {
  readonly #listeners = new Set<(event: NodeEvent) => void>();

  emit<Type extends keyof EventTypes>(type: Type, data: EventTypes[Type]): void {
    for (const listener of this.#listeners) listener({ type, data } as NodeEvent);
  }

  /** Returns the function that ends the subscription. */
  subscribe(listener: (event: NodeEvent) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }
}

/** The agent that an event is about, if it is about one. */
export function agentOf({ type, data }: NodeEvent): string | undefined {
  return type === "agent_status" ? data.name : "agent" in data ? data.agent : undefined;
}
