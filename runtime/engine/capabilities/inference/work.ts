import type { JsonObject } from "../../../base/common/json.ts";
import type { Route } from "../../../base/config/sections/routes.ts";
import type { Wishes } from "../../../services/inference/adapt.ts";
import type { Bill, Usage } from "../../../services/inference/usage.ts";

/** A completion or an embedding, ready to be sent to any route. */
export interface Work<T> {
  facts: JsonObject;
  /** All that would be sent, for a person who must approve it. */
  text: string;
  /** Whether a route that rejects it may accept a plainer form. */
  hasPlainForm: boolean;
  wishes?: Wishes;
  /** Part of an answer has gone to the client, so another try could only garble it. */
  begun?(): boolean;
  /** Refuses work that no route could do, before anything is sent. */
  prepare?(): Promise<void>;
  modelOn(route: Route): string;
  /** The most that it can use there. Throws if it cannot fit. */
  worstCase(route: Route): Usage;
  send(route: Route, signal: AbortSignal, plain: boolean): Promise<{ value: T; bill: Bill | null }>;
}

export type Routed<T> = T & { route: string; model: string; usage: Usage | null };
