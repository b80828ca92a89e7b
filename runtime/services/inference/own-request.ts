import { DENIALS, toAkshiError } from "../../base/common/errors.ts";
import type { JsonObject } from "../../base/common/json.ts";
import type { Redactor } from "../../base/common/redactor.ts";
import { NODE_NAME } from "../../base/config/sections/agent.ts";
import type { Route } from "../../base/config/sections/routes.ts";
import { UNLIMITED } from "../../base/config/sections/spend.ts";
import type { Database } from "../../base/store/database.ts";
import type { Statement } from "../../record/audit/format.ts";
import type { Receipts } from "../../record/audit/receipts.ts";
import type { Ledger, Reservation } from "../../record/spend/ledger.ts";
import { isPaid } from "./choose.ts";
import { ModelFailure } from "./failure.ts";
import { type Bill, chargeFor, type Usage, worstCostOf } from "./usage.ts";

export interface Books {
  database: Database;
  receipts: Receipts;
  ledger: Ledger;
  redactor: Redactor;
}

export interface OwnRequest<T> {
  action: string;
  /** A route, or the name of a model that runs in the node. */
  to: Route | string;
  facts: JsonObject;
  worstCase: Usage;
  send(): Promise<T & { bill: Bill | null }>;
}

/** The node has no budget of its own, so only `[economics]` and the kill switch limit it. */
const SPENDER = { name: NODE_NAME, spend: UNLIMITED };

/** A request that the node makes for itself or its operator. It is paid for and recorded as an agent's is. */
export async function ownRequest<T>(books: Books, request: OwnRequest<T>): Promise<T> {
  const { database, receipts, ledger, redactor } = books;
  const { action, to, facts } = request;
  const route = typeof to === "string" ? undefined : to;
  const price = route && isPaid(route) ? route.price : null;
  const about = { action, target: route?.name ?? String(to) };
  let reservation: Reservation | undefined;
  let intent: number | undefined;
  const finish = (bill: Bill | null, ending: Pick<Statement, "kind" | "outcome" | "error">): void =>
    database.transaction(() => {
      const charge = price && bill ? chargeFor(price, bill) : reservation?.worstCaseMicroUsd;
      const spend = reservation && ledger.settle(reservation, intent === undefined ? 0 : (charge ?? 0));
      receipts.append(NODE_NAME, {
        ...about,
        ...ending,
        intent,
        facts: { ...facts, usage: bill?.usage, spend },
      });
    });
  let result: T & { bill: Bill | null };
  try {
    if (price)
      reservation = ledger.reserve(SPENDER, {
        rail: "inference",
        worstCaseMicroUsd: worstCostOf(price, request.worstCase),
      });
    if (route)
      intent = database.durably(() =>
        receipts.append(NODE_NAME, { ...about, kind: "intent", outcome: "unknown", facts }),
      );
    result = await request.send();
  } catch (thrown) {
    const error = redactor.value(toAkshiError(thrown).toJSON());
    const denied = intent === undefined && DENIALS.has(error.code);
    const bill = thrown instanceof ModelFailure ? thrown.bill : null;
    finish(bill, { kind: denied ? "denial" : "call", outcome: denied ? "denied" : "error", error });
    throw thrown;
  }
  finish(result.bill, { kind: "call", outcome: "ok" });
  return result;
}
