import { isoTime, type Clock } from "../../base/common/clock.ts";
import type { ErrorBody } from "../../base/common/errors.ts";
import type { Events } from "../../base/common/events.ts";
import { Redactor } from "../../base/common/redactor.ts";
import { declaredIn } from "../../base/config/secrets.ts";
import type { RouterConfig } from "../../base/config/sections/router.ts";
import type { Route } from "../../base/config/sections/routes.ts";
import { INFERENCE_LIMITS } from "../../base/limits/inference.ts";
import type { Database } from "../../base/store/database.ts";
import { Breaker } from "./breaker.ts";
import { KeptItems } from "./gateway/kept-items.ts";
import { Overruns } from "./overruns.ts";
import { ReasoningStore } from "./reasoning-store.ts";
import type { Features } from "./scoring/features.ts";
import type { Usage } from "./usage.ts";

/** One request to a route, or the reason why it was skipped. */
export type Attempt = { route: string; ms: number; error: Pick<ErrorBody, keyof ErrorBody> | null };

/** How one call was routed. It holds no prompt and no answer. */
export type Decision = {
  agent: string;
  trace_id: string;
  kind: "completion" | "embedding";
  reason: string;
  score?: number;
  threshold?: number;
  features?: Features;
  /** The route that answered, if one did. */
  route: string | null;
  model: string | null;
  usage: Usage | null;
  attempts: Attempt[];
};

/** Requests sent since the node started. */
export interface RouteCounters extends Usage {
  requests: number;
  failures: number;
  ms: number;
}

interface RouteState {
  breaker: Breaker;
  counters: RouteCounters;
  /** What its refusals have shown to be wrong in its defaults. */
  learned: Partial<Route>;
}

const MIGRATIONS = [
  `CREATE TABLE routing_decisions (
     seq INTEGER PRIMARY KEY, agent TEXT NOT NULL, timestamp TEXT NOT NULL, decision TEXT NOT NULL) STRICT`,
];

interface Parts {
  config: RouterConfig;
  database: Database;
  clock: Clock;
  events: Events;
  redactor?: Redactor;
}

/** What the node knows about its routes: their health, their counters and its recent decisions. */
export class Router {
  readonly config: RouterConfig;
  readonly reasoning: ReasoningStore;
  readonly items: KeptItems;
  readonly overruns: Overruns;
  readonly #parts: Parts;
  readonly #redactor: Redactor;
  /** The answer that each agent is being sent. */
  readonly #answers = new Map<string, ReturnType<Redactor["stream"]>>();
  readonly #states = new Map<string, RouteState>();

  constructor(parts: Parts) {
    parts.database.migrate("routing", MIGRATIONS);
    this.config = parts.config;
    this.#parts = parts;
    this.#redactor = parts.redactor ?? new Redactor();
    for (const secret of parts.config.routes.flatMap(({ apiKey, headers }) => [
      apiKey,
      ...declaredIn(headers),
    ]))
      this.#redactor.add(secret);
    this.reasoning = new ReasoningStore({ ...parts, redactor: this.#redactor });
    this.items = new KeptItems(parts);
    this.overruns = new Overruns(parts);
  }

  stateOf({ name }: Route): RouteState {
    const state = this.#states.get(name) ?? {
      breaker: new Breaker(this.config.breaker, this.#parts.clock),
      counters: { requests: 0, failures: 0, ms: 0, input_tokens: 0, output_tokens: 0 },
      learned: {},
    };
    this.#states.set(name, state);
    return state;
  }

  status(): (RouteCounters & { route: string; model: string; local: boolean; circuit: Breaker["state"] })[] {
    return this.config.routes.map((route) => {
      const { breaker, counters } = this.stateOf(route);
      return {
        route: route.name,
        model: route.model,
        local: route.local,
        circuit: breaker.state,
        ...counters,
      };
    });
  }

  /** Part of an answer, as it arrives. */
  emitText(agent: string, text: string): void {
    const answer =
      this.#answers.get(agent) ??
      this.#redactor.stream((clean) => this.#parts.events.emit("token", { agent, text: clean }));
    this.#answers.set(agent, answer);
    answer.write(text);
  }

  record(made: Decision): void {
    const { database, clock, events } = this.#parts;
    const decision = this.#redactor.value(made);
    this.#answers.get(decision.agent)?.end();
    this.#answers.delete(decision.agent);
    database.transaction(() => {
      const { lastInsertRowid: seq } = database
        .sql("INSERT INTO routing_decisions (agent, timestamp, decision) VALUES (?, ?, ?)")
        .run(decision.agent, isoTime(clock()), JSON.stringify(decision));
      database
        .sql("DELETE FROM routing_decisions WHERE seq <= ?")
        .run(Number(seq) - INFERENCE_LIMITS.maxDecisions);
    });
    events.emit("inference", decision);
  }

  /** Newest first. */
  recent({ agent, limit = 50 }: { agent?: string; limit?: number } = {}): (Decision & {
    timestamp: string;
  })[] {
    return this.#parts.database
      .sql<{ timestamp: string; decision: string }>(
        "SELECT timestamp, decision FROM routing_decisions WHERE agent = coalesce(?, agent) ORDER BY seq DESC LIMIT ?",
      )
      .all(agent ?? null, limit)
      .map(({ timestamp, decision }) => ({ timestamp, ...(JSON.parse(decision) as Decision) }));
  }
}

declare module "../../base/common/events.ts" {
  interface EventTypes {
    token: { agent: string; text: string };
    inference: Decision;
  }
}
