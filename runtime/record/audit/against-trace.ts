import { digest } from "../../base/common/hash.ts";
import { isObject, type Json } from "../../base/common/json.ts";
import type { Database } from "../../base/store/database.ts";
import { canonical } from "../identity/signer.ts";
import type { Receipt, ReceiptBody } from "./format.ts";
import type { Trace, TraceCall } from "./trace-reader.ts";

/** The receipts of one tick's calls. A fold of refusals is written up to a minute after the tick. */
export function receiptsOf(database: Database, { agent, trace_id, started_at }: Trace): Receipt[] {
  return database
    .sql<{ body: string; hash: string; signature: string }>(
      "SELECT body, hash, signature FROM receipts WHERE agent = ? AND time >= ? AND instr(body, ?) ORDER BY seq",
    )
    .all(agent, Date.parse(started_at) - 1000, trace_id)
    .map(({ body, hash, signature }) => ({ ...(JSON.parse(body) as ReceiptBody), hash, signature }))
    .filter((receipt) => receipt.trace_id === trace_id && receipt.traced);
}

/** The call that a receipt is for, or how the trace differs from what was signed. */
export function callOf(receipt: Receipt, trace: Trace): TraceCall | string {
  const { traced, facts } = receipt;
  if (receipt.trace_id !== trace.trace_id || receipt.agent !== trace.agent) return "it is of another trace";
  if (!traced) return "it names no call: it is not the outcome of one, or is from release 0.1.0";
  const call = trace.calls.find(({ index }) => index === traced.index);
  if (!call) return `the trace lacks call ${traced.index}`;
  const request = call.facts?.request;
  const hashOf = (value: Json): string => digest(JSON.stringify(value));
  const agrees = {
    name: call.name === receipt.action,
    target: call.target === receipt.target,
    error: call.error?.code === receipt.error?.code,
    arguments: traced.args ? hashOf(call.args) === traced.args : call.args === null,
    result: traced.result ? hashOf(call.result) === traced.result : call.result === null,
    request: facts?.request_digest === (isObject(request) ? digest(canonical(request)) : undefined),
  };
  const differing = Object.entries(agrees).flatMap(([part, same]) => (same ? [] : part));
  return differing.length === 0
    ? call
    : `call ${traced.index} of the trace differs in its ${differing.join(" and ")}`;
}
