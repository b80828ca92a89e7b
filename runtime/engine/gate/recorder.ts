import type { Statement } from "../../record/audit/format.ts";
import type { Receipts } from "../../record/audit/receipts.ts";
import type { Traces } from "../../record/audit/traces.ts";
import { type Action, ActionFailure, type Outcome } from "../capabilities/operation.ts";
import { type AkshiError, DENIALS, type ErrorBody } from "../../base/common/errors.ts";
import type { Events } from "../../base/common/events.ts";
import type { JsonObject } from "../../base/common/json.ts";
import { clip } from "../../base/common/strings.ts";
import { toWire } from "../sandbox/wire.ts";
import type { Ledger, Reservation } from "../../record/spend/ledger.ts";
import type { Database } from "../../base/store/database.ts";
import { changesSomething } from "./judge.ts";
import type { Session } from "./session.ts";

/** One action on its way through the gate. */
export interface Passage {
  session: Session;
  name: string;
  /** The guest's arguments. A step has none. */
  args?: unknown[];
  index: number;
  depth: number;
  startedAt: number;
  /** Absent until the arguments have been understood. */
  action?: Action;
  /** Who allowed it, if it needed approval. */
  approval?: JsonObject;
  reservation?: Reservation;
  /** The `seq` of its intent's receipt. */
  intent?: number;
}

interface Parts {
  database: Database;
  receipts: Receipts;
  traces: Traces;
  ledger: Ledger;
  events: Events;
}

const MAX_RECEIPT_CHARS = 1000;

/** Writes receipts and traces. What one step of the gate records commits together. */
export class Recorder {
  constructor(private readonly parts: Parts) {}

  /** Reserves the cost, and puts the intent of an outside action on disk, before it starts. */
  begin(passage: Passage, action: Action): void {
    const { receipts, ledger, database, events } = this.parts;
    const { agent } = passage.session;
    if (action.effect === "trivial") return;
    if (action.cost) passage.reservation = ledger.reserve(agent, action.cost);
    if (action.effect === "outside") {
      const intent: Statement = {
        ...subject(passage),
        kind: "intent",
        outcome: "unknown",
        facts: { ...action.facts, approval: passage.approval },
      };
      passage.intent = database.durably(() => receipts.append(agent.name, intent));
    }
    if (passage.depth === 0)
      events.emit("tool_call_start", eventOf(passage, { args: { target: subject(passage).target } }));
  }

  /** Runs `work` and records its outcome in one transaction. */
  atomically<T>(work: () => T): T {
    return this.parts.database.transaction(work);
  }

  succeed(passage: Passage, outcome: Outcome<unknown>): void {
    this.#finish(passage, outcome, undefined);
    if (passage.action && changesSomething(passage.action)) passage.session.tally.changes++;
  }

  fail(passage: Passage, error: AkshiError): void {
    this.#finish(
      passage,
      { value: undefined, ...(error instanceof ActionFailure && error.outcome) },
      error.toJSON(),
    );
  }

  #finish(passage: Passage, outcome: Outcome<unknown>, error: ErrorBody | undefined): void {
    const { database, receipts, traces, events } = this.parts;
    const { session, action, depth } = passage;
    const about = subject(passage);
    database.transaction(() => {
      const facts = this.#facts(passage, outcome);
      const guestSees = depth === 0;
      // Every host call builds these records, and on Node 20 a spread is slow enough to show in its profile.
      session.tally.traceBytes += traces.addCall(session.tick, {
        index: passage.index,
        depth,
        name: passage.name,
        target: about.target,
        error,
        facts,
        startMs: passage.startedAt - session.startedAt,
        durationMs: performance.now() - passage.startedAt,
        args: passage.args && toWire(passage.args),
        result: guestSees && !error ? toWire(outcome.value) : undefined,
      });
      if (action?.effect === "trivial") return;
      const denied = error !== undefined && DENIALS.has(error.code);
      const ending = {
        kind: denied ? "denial" : "call",
        outcome: denied ? "denied" : error ? "error" : "ok",
        error: error && { code: error.code, detail: clip(error.detail, MAX_RECEIPT_CHARS) },
        facts,
        intent: passage.intent,
      } as const;
      receipts.append(session.agent.name, Object.assign(about, ending));
      if (!guestSees) return;
      const event = eventOf(passage, { result: error?.code ?? "ok", denied });
      database.afterCommit(() => events.emit("tool_call_end", event));
    });
  }

  /** Settles the reservation, if there is one. An action that never began cost nothing. */
  #facts(passage: Passage, { facts, spentMicroUsd }: Outcome<unknown>): JsonObject | undefined {
    const { reservation, action, intent, approval } = passage;
    passage.reservation = undefined;
    const began = intent !== undefined || action?.effect !== "outside";
    const spend =
      reservation &&
      this.parts.ledger.settle(reservation, began ? (spentMicroUsd ?? reservation.worstCaseMicroUsd) : 0);
    return (action?.facts ?? facts ?? spend ?? approval)
      ? { ...action?.facts, ...facts, spend, approval }
      : undefined;
  }
}

function subject({
  name,
  action,
  session,
}: Passage): Pick<Statement, "action" | "capability" | "target" | "trace_id"> {
  return {
    action: name,
    capability: action?.permission ?? undefined,
    target: clip(action?.target ?? "", MAX_RECEIPT_CHARS),
    trace_id: session.traceId,
  };
}

function eventOf({ session, name, index }: Passage, rest: JsonObject): JsonObject {
  return { agent: session.agent.name, tool: name, trace_id: session.traceId, call: index, ...rest };
}
