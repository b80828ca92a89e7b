import type { Receipts } from "../../record/audit/receipts.ts";
import type { Action } from "../capabilities/operation.ts";
import { type Clock, isoTime } from "../../base/common/clock.ts";
import { AkshiError } from "../../base/common/errors.ts";
import type { Events } from "../../base/common/events.ts";
import { digest } from "../../base/common/hash.ts";
import type { JsonObject } from "../../base/common/json.ts";
import type { Redactor } from "../../base/common/redactor.ts";
import { clip } from "../../base/common/strings.ts";
import type { Config } from "../../base/config/schema.ts";
import { APPROVAL_LIMITS } from "../../base/limits/broker.ts";
import { type Approval, type ApprovalStatus, ApprovalStore, newId } from "../policy/approval-store.ts";
import { assessRisk } from "../policy/risk.ts";
import { type Call, matches, type Ruling } from "../policy/rules.ts";
import type { Database } from "../../base/store/database.ts";
import type { Logs } from "../../base/store/logs.ts";
import { changesSomething } from "./judge.ts";
import type { Session } from "./session.ts";

interface Parts {
  config: Config;
  database: Database;
  receipts: Receipts;
  redactor: Redactor;
  logs: Logs;
  events: Events;
  clock: Clock;
}

type Shown = Omit<Action, "perform">;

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
  readonly #waiting = new Map<string, (ended: Approval) => void>();

  constructor(private readonly parts: Parts) {
    this.store = new ApprovalStore(parts.database, parts.clock);
    for (const approval of this.store.pending())
      this.#end(approval, "cancelled", { reason: "the node ended while it waited" });
  }

  /** Resolves, with the facts for the receipt, only if the call may go ahead. */
  async obtain(session: Session, call: Call, action: Shown, ruling: Ruling): Promise<JsonObject> {
    const { config, clock } = this.parts;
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
    const request = this.#describe(session, call, action, ruling, timeoutMs);
    const { id, status, operator, reason } = await session.waiting(
      () => this.#wait(request, session.signal, timeoutMs),
      "paused",
    );
    if (status === "approved") {
      action.consents?.set(call.target, { id, operator });
      return { id, operator };
    }
    session.signal.throwIfAborted();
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

  #describe(session: Session, call: Call, action: Shown, ruling: Ruling, timeoutMs: number): Approval {
    const { redactor, clock } = this.parts;
    const { summary = action.target } = action;
    const whole = redactor.text(typeof summary === "string" ? summary : summary());
    const hidden = whole.length - APPROVAL_LIMITS.maxDetailChars;
    const detail =
      hidden > 0
        ? `${clip(whole, APPROVAL_LIMITS.maxDetailChars)}\n[${hidden} more characters are not shown]`
        : whole;
    const risk = assessRisk(call, detail, {
      changes: changesSomething(action),
      microUsd: action.cost?.worstCaseMicroUsd,
    });
    return {
      ...{ id: newId("apr"), agent: call.agent, capability: ruling.capability, action: actionOf(call) },
      ...{ target: call.target, detail, required_by: ruling.because },
      ...{ risk_score: risk.score, risk_category: risk.category, risk_reasons: risk.reasons },
      ...{
        trace_id: session.traceId,
        requested_at: isoTime(clock()),
        expires_at: isoTime(clock() + timeoutMs),
        status: "pending",
      },
    };
  }

  #wait(approval: Approval, signal: AbortSignal, timeoutMs: number): Promise<Approval> {
    const { id, agent, target } = approval;
    this.store.save(approval);
    this.parts.logs.write(
      agent,
      "warn",
      `waiting for approval of ${approval.action} on ${clip(target, 200)}: akshi approvals approve ${id}`,
    );
    return new Promise((resolve) => {
      const giveUp = (status: ApprovalStatus): void => {
        try {
          this.#end(approval, status, {});
        } catch {
          // It cannot be recorded, but it must still end, and as a refusal.
          finish({ ...approval, status });
        }
      };
      const cancel = (): void => giveUp("cancelled");
      const timer = setTimeout(giveUp, timeoutMs, "timeout");
      const finish = (ended: Approval): void => {
        clearTimeout(timer);
        signal.removeEventListener("abort", cancel);
        this.#waiting.delete(id);
        resolve(ended);
      };
      signal.addEventListener("abort", cancel);
      this.#waiting.set(id, finish);
      this.parts.events.emit("approval_requested", approval);
    });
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
          risk_score: approval.risk_score,
        },
      });
      database.afterCommit(() => {
        this.#waiting.get(approval.id)?.(ended);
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
