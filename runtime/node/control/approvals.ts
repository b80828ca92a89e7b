import * as z from "zod";
import { AkshiError } from "../../base/common/errors.ts";
import { methodsNeeding } from "../../base/control/method.ts";
import { APPROVAL_LIMITS } from "../../base/limits/broker.ts";
import type { Database } from "../../base/store/database.ts";
import type { Approvals } from "../../engine/gate/approvals.ts";
import type { Receipts } from "../../record/audit/receipts.ts";

interface Needs {
  approvals: Approvals;
  database: Database;
  receipts: Receipts;
}

const method = methodsNeeding<Needs>();

const none = z.object({});
const verdict = {
  decision: z.enum(["approve", "deny"]),
  always: z.boolean().optional(),
  reason: z.string().max(1000).optional(),
};
const listing = z.object({
  status: z.enum(["pending", "all"]).default("pending"),
  agent: z.string().optional(),
  limit: z.coerce.number<number>().int().min(1).max(APPROVAL_LIMITS.maxKept).default(200),
});

export const approvalMethods = {
  "approvals.list": method(listing, ({ approvals: { store } }, { status, agent, limit }) =>
    (status === "all" ? store.recent(limit) : store.pending()).filter(
      (one) => (agent ?? one.agent) === one.agent,
    ),
  ),

  "approvals.show": method(z.object({ id: z.string() }), ({ approvals }, { id }) => {
    const approval = approvals.store.find(id);
    if (!approval)
      throw new AkshiError(
        "not_found",
        `there is no request ${JSON.stringify(id)}. See \`akshi approvals list --all\`.`,
      );
    return approval;
  }),

  "approvals.whole": method(z.object({ id: z.string() }), ({ approvals }, { id }) => {
    const text = approvals.whole(id);
    if (text !== undefined) return { id, text };
    throw new AkshiError(
      "not_found",
      `${JSON.stringify(id)} is not waiting. The arguments of a past call are in its trace.`,
    );
  }),

  "approvals.batched": method(none, ({ approvals }) => {
    const groups = new Map<string, { agent: string; capability: string; count: number; ids: string[] }>();
    for (const { agent, capability, id } of approvals.store.pending()) {
      const ids = [...(groups.get(`${agent} ${capability}`)?.ids ?? []), id];
      groups.set(`${agent} ${capability}`, { agent, capability, count: ids.length, ids });
    }
    return { groups: [...groups.values()] };
  }),

  "approvals.decide": method(
    z.object({ id: z.string(), ...verdict }),
    ({ approvals }, { id, ...given }, { operator }) => {
      const decided = approvals.decide(id, { ...given, operator });
      if (decided) return { id, decision: given.decision, decided_at: decided.decided_at };
      const status = approvals.store.find(id)?.status;
      throw new AkshiError(
        "not_found",
        status
          ? `${id} is no longer waiting: its status is ${status}`
          : `there is no request ${JSON.stringify(id)}`,
      );
    },
  ),

  /** Ids that are not waiting are left out of the result. */
  "approvals.decide-batch": method(
    z.object({ ids: z.array(z.string()).max(APPROVAL_LIMITS.maxBatch), ...verdict }),
    ({ approvals }, { ids, ...given }, { operator }) => {
      const decided = ids.filter((id) => approvals.decide(id, { ...given, operator }));
      return { decided: decided.length, ids: decided };
    },
  ),

  "approvals.standing": method(none, ({ approvals }) => approvals.store.standing()),

  "approvals.revoke": method(
    z.object({ id: z.string() }),
    ({ approvals, database, receipts }, { id }, { operator }) =>
      database.durably(() => {
        const removed = approvals.store.removeStanding(id);
        if (!removed)
          throw new AkshiError(
            "not_found",
            `there is no standing approval ${JSON.stringify(id)}. See \`akshi approvals always\`.`,
          );
        receipts.append(removed.agent, {
          kind: "operator",
          action: "approval.revoke",
          target: id,
          outcome: "ok",
          facts: { operator },
        });
        return removed;
      }),
  ),
};
