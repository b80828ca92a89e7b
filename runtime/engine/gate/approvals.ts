import { type Clock, isoTime } from "../../base/common/clock.ts";
import { AkshiError, toAkshiError } from "../../base/common/errors.ts";
import type { Events } from "../../base/common/events.ts";
import { digest } from "../../base/common/hash.ts";
import type { JsonObject } from "../../base/common/json.ts";
import type { Redactor } from "../../base/common/redactor.ts";
import { inSlices, type Sliced } from "../../base/common/slices.ts";
import { clip } from "../../base/common/strings.ts";
import type { Config } from "../../base/config/schema.ts";
import type { Database } from "../../base/store/database.ts";
import type { Logs } from "../../base/store/logs.ts";
import type { Receipts } from "../../record/audit/receipts.ts";
import type { Action, Operation } from "../capabilities/operation.ts";
import { type Approval, type ApprovalStatus, ApprovalStore, newId } from "../policy/approval-store.ts";
import { bothEnds, collapsePadding } from "../policy/presentation.ts";
import { assessRisk, declaredRisk } from "../policy/risk.ts";
import { type Call, matches, type Ruling } from "../policy/rules.ts";
import { changesSomething, type Question } from "./judge.ts";
import type { Session } from "./session.ts";

interface Parts {
  config: Config;
  operations: readonly Operation[];
  database: Database;
  receipts: Receipts;
  redactor: Redactor;
  logs: Logs;
  events: Events;
  clock: Clock;
}

type Shown = Omit<Action, "perform">;

interface Waiter {
  approval: Approval;
  whole: string;
  judgeAgain?: () => unknown;
  /** Why the call may no longer go ahead. */
  refusal?: AkshiError;
  finish?: (ended: Approval) => void;
}

export interface Verdict {
  decision: "approve" | "deny";
  operator: string;
  reason?: string;
  always?: boolean;
}

/**
 * Holds a call until a person decides. An approval is only ever handed to the call that is waiting
 * for it, in memory, so its action runs at most once: after a restart there is no call to run.
 */
export class Approvals {
  readonly store: ApprovalStore;
  readonly #waiting = new Map<string, Waiter>();

  constructor(private readonly parts: Parts) {
    this.store = new ApprovalStore(parts.database, parts.clock);
    for (const approval of this.store.pending())
      this.#end(approval, "cancelled", { reason: "the node ended while it waited" });
  }

  /** Resolves, with the facts for the receipt, only if the call may go ahead. `judgeAgain` throws a refusal. */
  async obtain(
    session: Session,
    call: Call,
    action: Shown,
    ruling: Ruling,
    judgeAgain?: () => unknown,
  ): Promise<JsonObject> {
    const { config, clock, redactor } = this.parts;
    const { evidence } = config.governance;
    const given = action.consents?.get(call.target);
    if (given) return given;
    const standing = this.store.standingFor(call.agent, actionOf(call), call.target);
    if (standing) return { id: standing.id, operator: standing.operator };
    if (
      evidence &&
      evidence.expiresAt > clock() &&
      evidence.approvals.some((entry) => matches(entry, call))
    ) {
      return { evidence: evidence.hash, operator: evidence.approvedBy };
    }
    const timeoutMs = session.agent.conduct.approvalTimeoutMs ?? config.governance.approvalTimeoutMs;
    const { summary = action.target } = action;
    const whole = redactor.with(action.secrets).text(typeof summary === "string" ? summary : summary());
    const approval = await inSlices(this.#describe(session, { call, ruling }, action, whole, timeoutMs));
    const waiter: Waiter = { approval, whole, judgeAgain };
    const { id, status, operator, reason } = await session.waiting(
      () => this.#wait(waiter, session.signal, timeoutMs),
      "paused",
    );
    if (status === "approved") {
      action.consents?.set(call.target, { id, operator });
      return { id, operator };
    }
    session.signal.throwIfAborted();
    if (waiter.refusal) throw waiter.refusal;
    if (status === "denied")
      throw new AkshiError("approval_denied", `${id} was denied${reason ? `: ${reason}` : ""}`);
    throw new AkshiError(
      "approval_timeout",
      `no one decided ${id} within ${timeoutMs / 1000} s. Raise [agents.approval] timeout_secs.`,
    );
  }

  /** Undefined unless that request is waiting. */
  decide(id: string, { decision, operator, reason, always }: Verdict): Approval | undefined {
    const approval = this.#waiting.has(id) ? this.store.find(id) : undefined;
    if (!approval) return undefined;
    return this.parts.database.durably(() => {
      if (always && decision === "approve") this.store.addStanding(approval, operator);
      return this.#end(
        approval,
        decision === "approve" ? "approved" : "denied",
        { operator, reason },
        always,
      );
    });
  }

  /** The action as its agent wrote it, with no secret. Undefined unless that request is waiting. */
  whole(id: string): string | undefined {
    return this.#waiting.get(id)?.whole;
  }

  /** Ends each request whose call is now refused, whatever a person would say. `cause` is what has changed. */
  reconsider(cause: string): void {
    for (const waiter of [...this.#waiting.values()]) {
      try {
        waiter.judgeAgain?.();
      } catch (thrown) {
        waiter.refusal = toAkshiError(thrown);
        this.#giveUp(waiter, "cancelled", `${cause} has refused it: ${waiter.refusal.detail}`);
      }
    }
  }

  /** An "always" was given to the code that asked for it, and not to whatever takes its place. */
  endStanding(agent: string, module: string): void {
    const { database, receipts, logs } = this.parts;
    database.transaction(() => {
      for (const { id, action, target } of this.store.removeStandingOf(agent)) {
        receipts.append(agent, {
          kind: "approval",
          action: "approval.expire",
          target: id,
          outcome: "ok",
          facts: { module },
        });
        logs.write(
          agent,
          "info",
          `its module has changed, so it must ask again for ${action} on ${clip(target, 200)}`,
        );
      }
    });
  }

  *#describe(
    session: Session,
    { call, ruling }: Question,
    action: Shown,
    whole: string,
    timeoutMs: number,
  ): Sliced<Approval> {
    const id = newId("apr");
    const collapsed = yield* collapsePadding(whole);
    const { detail, hiddenChars } = bothEnds(collapsed, id);
    const risk = yield* assessRisk(call, declaredRisk(this.parts.operations, call), collapsed, {
      changes: changesSomething(action),
      microUsd: action.cost?.worstCaseMicroUsd,
      padded: collapsed !== whole,
      cut: hiddenChars > 0,
    });
    const now = this.parts.clock();
    return {
      id,
      agent: call.agent,
      capability: ruling.capability,
      action: actionOf(call),
      target: call.target,
      detail,
      hidden_chars: hiddenChars,
      action_hash: digest(whole),
      required_by: ruling.because,
      risk_score: risk.score,
      risk_category: risk.category,
      risk_reasons: risk.reasons,
      trace_id: session.traceId,
      requested_at: isoTime(now),
      expires_at: isoTime(now + timeoutMs),
      status: "pending",
    };
  }

  #wait(waiter: Waiter, signal: AbortSignal, timeoutMs: number): Promise<Approval> {
    const { id, agent, action, target } = waiter.approval;
    signal.throwIfAborted();
    this.store.save(waiter.approval);
    this.parts.logs.write(
      agent,
      "warn",
      `waiting for approval of ${action} on ${clip(target, 200)}: akshi approvals approve ${id}`,
    );
    return new Promise((resolve) => {
      const cancel = (): void => this.#giveUp(waiter, "cancelled");
      const timer = setTimeout(() => this.#giveUp(waiter, "timeout"), timeoutMs);
      waiter.finish = (ended) => {
        clearTimeout(timer);
        signal.removeEventListener("abort", cancel);
        this.#waiting.delete(id);
        resolve(ended);
      };
      signal.addEventListener("abort", cancel);
      this.#waiting.set(id, waiter);
      this.parts.events.emit("approval_requested", waiter.approval);
    });
  }

  #giveUp({ approval, finish }: Waiter, status: ApprovalStatus, reason?: string): void {
    try {
      this.#end(approval, status, { reason });
    } catch {
      // It cannot be recorded, but it must still end, and as a refusal.
      finish?.({ ...approval, status });
    }
  }

  #end(
    approval: Approval,
    status: ApprovalStatus,
    by: Pick<Approval, "operator" | "reason">,
    always?: boolean,
  ): Approval {
    const { database, receipts, events, clock } = this.parts;
    const ended = { ...approval, status, decided_at: isoTime(clock()), ...by };
    database.transaction(() => {
      this.store.save(ended);
      receipts.append(approval.agent, {
        kind: "approval",
        action: approval.action,
        target: clip(approval.target, 1000),
        outcome: status === "approved" ? "ok" : "denied",
        trace_id: approval.trace_id,
        facts: {
          id: approval.id,
          decision: status,
          ...by,
          always,
          detail_hash: digest(approval.detail),
          action_hash: approval.action_hash,
          risk_score: approval.risk_score,
        },
      });
      database.afterCommit(() => {
        this.#waiting.get(approval.id)?.finish?.(ended);
        events.emit("approval_decided", ended);
      });
    });
    return ended;
  }
}

function actionOf({ operation, tool, permission }: Call): string {
  // A payment is a step of another call, and "always" for one must not cover the other.
  return [operation, tool, permission === "spend.pay" && "(payment)"].filter(Boolean).join(" ");
}

declare module "../../base/common/events.ts" {
  interface EventTypes {
    approval_requested: Approval;
    approval_decided: Approval;
  }
}
