import { type AkshiError, DENIALS } from "../../base/common/errors.ts";
import type { Events } from "../../base/common/events.ts";
import { digest } from "../../base/common/hash.ts";
import type { JsonObject } from "../../base/common/json.ts";
import type { Redactor } from "../../base/common/redactor.ts";
import type { Sliced } from "../../base/common/slices.ts";
import { clip } from "../../base/common/strings.ts";
import { STORAGE_LIMITS } from "../../base/limits/storage.ts";
import type { Database } from "../../base/store/database.ts";
import type { Statement } from "../../record/audit/format.ts";
import type { Receipts } from "../../record/audit/receipts.ts";
import type { Refusals } from "../../record/audit/refusals.ts";
import { IN_PARTS, type Traces } from "../../record/audit/traces.ts";
import { canonical } from "../../record/identity/signer.ts";
import type { Ledger, Reservation } from "../../record/spend/ledger.ts";
import { QuotaExceeded, type Quotas } from "../../record/storage/quotas.ts";
import { type Action, ActionFailure, type Outcome } from "../capabilities/operation.ts";
import { toWire } from "../sandbox/wire.ts";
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
  /** It goes on while the guest runs, and stands for the call that started it. */
  apart?: boolean;
  startedAt: number;
  /** Absent until the arguments have been understood. */
  action?: Action;
  /** Who allowed it, if it needed approval. */
  approval?: JsonObject;
  reservation?: Reservation;
  /** The `seq` of its intent's receipt. */
  intent?: number;
  /** The node's secrets and the action's own, and the count of those that were removed. */
  secrets: Redactor;
  /** It passed every check. */
  begun?: boolean;
  /** Something has gone out for it, with these facts. It is then no denial, however it ends. */
  sent?: JsonObject;
  /** The hashes of what the trace already has in parts. */
  kept?: { args?: string; result?: string };
}

interface Parts {
  database: Database;
  receipts: Receipts;
  traces: Traces;
  ledger: Ledger;
  quotas: Quotas;
  refusals: Refusals;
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
    passage.begun = true;
    if (action.effect === "trivial") return;
    if (action.cost) passage.reservation = ledger.reserve(agent, action.cost);
    if (action.effect === "outside") {
      const intent: Statement = {
        ...subject(passage),
        kind: "intent",
        outcome: "unknown",
        facts: { ...action.facts, request_digest: requestDigest(passage), approval: passage.approval },
      };
      passage.intent = database.durably(() => receipts.append(agent.name, intent));
    }
    if (passage.depth === 0 || passage.apart)
      events.emit("tool_call_start", eventOf(passage, { args: { target: subject(passage).target } }));
  }

  /** Performs a `store` and records its outcome in one transaction, which the agent's quota may undo. */
  atomically<T>({ session }: Passage, perform: () => Outcome<T>, finish: (outcome: Outcome<T>) => T): T {
    const { database, quotas } = this.parts;
    return database.transaction(() => finish(quotas.within(session.agent, perform)));
  }

  /** Puts a guest's large arguments, or its large result, in the trace ahead of the outcome. */
  *keep(passage: Passage, field: "args" | "result", value: unknown): Sliced {
    const { session, index, depth } = passage;
    if (depth > 0) return;
    yield;
    const text = toWire(value);
    yield;
    const { hash, bytes } = yield* this.parts.traces.addParts(session.tick, index, field, text);
    session.tally.traceBytes += bytes;
    (passage.kept ??= {})[field] = hash;
  }

  succeed(passage: Passage, outcome: Outcome<unknown>): void {
    this.#finish(passage, outcome, undefined);
    if (passage.action && changesSomething(passage.action)) passage.session.tally.changes++;
  }

  fail(passage: Passage, error: AkshiError): void {
    this.#finish(passage, { value: undefined, ...(error instanceof ActionFailure && error.outcome) }, error);
  }

  #finish(passage: Passage, outcome: Outcome<unknown>, error: AkshiError | undefined): void {
    const { database, receipts, refusals, traces, events } = this.parts;
    const { session, action, depth, index, secrets, kept } = passage;
    const about = subject(passage);
    const denied = isDenial(passage, error);
    const refused =
      denied || error instanceof QuotaExceeded || (error !== undefined && !passage.begun && !passage.sent);
    const guestSees = depth === 0;
    const whole = !refused || secrets.removed > 0;
    const args = kept?.args
      ? IN_PARTS
      : passage.args && toWire(whole ? passage.args : passage.args.map(abridged));
    const result = !guestSees || error ? undefined : kept?.result ? IN_PARTS : toWire(outcome.value);
    const request = action?.request && secrets.with().value(action.request);
    database.transaction(() => {
      const facts = this.#facts(passage, outcome);
      // Every host call builds these records, and on Node 20 a spread is slow enough to show in its profile.
      session.tally.traceBytes += traces.addCall(session.tick, {
        index,
        depth,
        name: passage.name,
        target: about.target,
        error: error?.toJSON(),
        facts: request ? { ...facts, request } : facts,
        startMs: passage.startedAt - session.startedAt,
        durationMs: performance.now() - passage.startedAt,
        args,
        result,
      });
      if (action?.effect === "trivial" && secrets.removed === 0) return;
      const statement = Object.assign(about, {
        kind: denied ? "denial" : "call",
        outcome: denied ? "denied" : error ? "error" : "ok",
        error: error && { code: error.code, detail: clip(error.detail, MAX_RECEIPT_CHARS) },
        facts,
        intent: passage.intent,
        traced: { index, args: hashOf(args, kept?.args), result: hashOf(result, kept?.result) },
      } as const);
      const { name } = session.agent;
      // One that closes an intent, or follows a person's decision, keeps a receipt of its own.
      if ((refused || action?.effect === "trivial") && passage.intent === undefined && !passage.approval) {
        refusals.record(name, statement);
        session.tally.settle ??= () => refusals.settle(name);
      } else receipts.append(name, statement);
      if (!(guestSees || passage.apart) || action?.effect === "trivial") return;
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
    const secrets_removed = passage.secrets.removed || undefined;
    if (!(action?.facts ?? facts ?? spend ?? approval ?? secrets_removed)) return undefined;
    const added = { request_digest: requestDigest(passage), secrets_removed, spend, approval };
    return Object.assign({}, action?.facts, passage.sent, facts, added);
  }
}

/** The gate refused it, and nothing had gone out for it. */
export function isDenial({ sent }: Passage, error: AkshiError | undefined): boolean {
  return error !== undefined && DENIALS.has(error.code) && !sent;
}

function hashOf(text: string | undefined, ofParts: string | undefined): string | undefined {
  return text === IN_PARTS ? ofParts : text && digest(text);
}

function requestDigest({ action, secrets }: Passage): string | undefined {
  return action?.request && digest(canonical(secrets.with().value(action.request)));
}

/** A refused call costs its agent nothing, so it must not fill the disk either. Replay compares by the hash. */
function abridged(arg: unknown): unknown {
  const text = toWire(arg);
  return text.length > STORAGE_LIMITS.maxRefusedArgumentChars ? { $digest: digest(text) } : arg;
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

type CallEvent = { agent: string; tool: string; trace_id: string; call: number };

function eventOf<Rest extends object>({ session, name, index }: Passage, rest: Rest): CallEvent & Rest {
  return { agent: session.agent.name, tool: name, trace_id: session.traceId, call: index, ...rest };
}

declare module "../../base/common/events.ts" {
  interface EventTypes {
    tool_call_start: CallEvent & { args: { target: string } };
    tool_call_end: CallEvent & { result: string; denied: boolean };
  }
}
