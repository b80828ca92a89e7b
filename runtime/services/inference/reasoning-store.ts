import type { Clock } from "../../base/common/clock.ts";
import { sha256Hex } from "../../base/common/hash.ts";
import type { Json } from "../../base/common/json.ts";
import type { Redactor } from "../../base/common/redactor.ts";
import type { Route } from "../../base/config/sections/routes.ts";
import { INFERENCE_LIMITS } from "../../base/limits/inference.ts";
import type { Database } from "../../base/store/database.ts";
import { metered } from "../../base/store/usage.ts";
import type { Message, Prompt, ReasoningState, ToolCall } from "./request.ts";

/** `state` is in the form of the provider that wrote it. A new form needs a new `VERSION`, which forgets the old. */
const MIGRATIONS = [
  `CREATE TABLE model_reasoning (
     id INTEGER PRIMARY KEY, agent TEXT NOT NULL, turn TEXT NOT NULL, time INTEGER NOT NULL,
     bytes INTEGER NOT NULL, tokens INTEGER NOT NULL, state TEXT NOT NULL, UNIQUE (agent, turn)) STRICT;
   CREATE INDEX model_reasoning_sizes ON model_reasoning (agent, id, bytes);
   CREATE INDEX model_reasoning_ages ON model_reasoning (time)`,
  metered({ table: "model_reasoning", kind: "values", owner: "$.agent", bytes: "$.bytes" }),
];
const VERSION = 1;
/** What even the shortest row counts for, which bounds their number. */
const MIN_ROW_BYTES = 2048;

/**
 * Keeps what a model thought before it called tools, which its vendor wants back unchanged with the results. The
 * host keeps it, under the turn's first call, so that any guest or client works that passes the calls back.
 */
export class ReasoningStore {
  constructor(private readonly parts: { database: Database; clock: Clock; redactor: Redactor }) {
    parts.database.migrate("model-reasoning", MIGRATIONS);
  }

  /** The prompt, with the reasoning that this model left with its turns. No other model or agent is given it. */
  recall(agent: string, route: Route, prompt: Prompt): Prompt {
    const { database, clock } = this.parts;
    const find = database.sql<{ tokens: number; state: string }>(
      "SELECT tokens, state FROM model_reasoning WHERE agent = ? AND turn = ? AND time > ?",
    );
    const keyOf = turnKeys(route);
    const messages = prompt.messages.map((message): Message => {
      if (message.role !== "assistant" || !message.tool_calls?.[0]) return message;
      const row = find.get(agent, keyOf(message.tool_calls[0]), clock() - INFERENCE_LIMITS.keepReasoningMs);
      return row
        ? { ...message, reasoning: { tokens: row.tokens, data: JSON.parse(row.state) as Json } }
        : message;
    });
    return { ...prompt, messages };
  }

  /** `first` is the first call of the answer to `prompt`. */
  keep(agent: string, route: Route, prompt: Prompt, first: ToolCall, { data, tokens }: ReasoningState): void {
    const { database, clock, redactor } = this.parts;
    const { keepReasoningMs, maxReasoningBytes } = INFERENCE_LIMITS;
    const state = JSON.stringify(data);
    const bytes = Buffer.byteLength(state);
    // With a secret taken out, its signature would no longer hold.
    if (bytes > maxReasoningBytes || redactor.text(state) !== state) return;
    const keyOf = turnKeys(route);
    for (const message of prompt.messages)
      if (message.role === "assistant" && message.tool_calls?.[0]) keyOf(message.tool_calls[0]);
    const turn = keyOf(first);
    database.transaction(() => {
      database.sql("DELETE FROM model_reasoning WHERE agent = ? AND turn = ?").run(agent, turn);
      database
        .sql("INSERT INTO model_reasoning VALUES (NULL, ?, ?, ?, ?, ?, ?)")
        .run(agent, turn, clock(), Math.max(bytes, MIN_ROW_BYTES), Math.max(bytes, tokens), state);
      database.sql("DELETE FROM model_reasoning WHERE time <= ?").run(clock() - keepReasoningMs);
      database
        .sql(
          `DELETE FROM model_reasoning WHERE id IN (SELECT id FROM (
             SELECT id, sum(bytes) OVER (ORDER BY id DESC) AS held FROM model_reasoning WHERE agent = ?) WHERE held > ?)`,
        )
        .run(agent, maxReasoningBytes);
    });
  }
}

/** Names the turns of one conversation, in order. Some servers number the calls of each turn from 0. */
function turnKeys({ provider, api, baseUrl, model }: Route): (first: ToolCall) => string {
  const seen = new Map<string, number>();
  return ({ id, name }) => {
    const call = `${name} ${id}`;
    seen.set(call, (seen.get(call) ?? 0) + 1);
    return sha256Hex(JSON.stringify([VERSION, provider, api, baseUrl, model, call, seen.get(call)]));
  };
}
