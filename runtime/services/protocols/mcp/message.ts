/** JSON-RPC messages as they were written: no field is dropped, and no number is respelt. */
import { toAkshiError } from "../../../base/common/errors.ts";
import {
  countValues,
  ExactNumber,
  isObject,
  type JsonObject,
  parseVerbatimJson,
} from "../../../base/common/json.ts";
import { PROTOCOL_LIMITS } from "../../../base/limits/protocols.ts";
import type { Bulk } from "./bulk.ts";
import type { Overlong } from "./lines.ts";

export type Id = string | number;
export type RpcError = { code: number; message: string; data?: JsonObject[string] };
export type Success = { result: JsonObject; bulk?: Bulk; error?: undefined };
export type Reply = Success | { error: RpcError; result?: undefined; bulk?: undefined };
/** A notification has no `id`. */
export type Request = { method: string; params?: JsonObject; id?: Id };
export type Message = Request | (Reply & { id: Id | null });

/** A line that cannot be passed on, with what could be learnt of it. */
export interface Unreadable {
  fault: string;
  /** JSON-RPC's code for it. */
  code: number;
  id: Id | null;
  /** It looks like an answer, and no request. */
  answers: boolean;
}

export const RPC = {
  parse: -32700,
  invalidRequest: -32600,
  noMethod: -32601,
  invalidParams: -32602,
  internal: -32603,
};

const { maxMessageBytes } = PROTOCOL_LIMITS;
const ID = String.raw`"id"\s*:\s*(-?\d+|"[^"\\]*")`;
const OTHER = String.raw`"(?:jsonrpc|method)"\s*:\s*"[^"]*"`;
/** Only one member of a message is large, so its id stands at one end. */
const ID_FIRST = new RegExp(String.raw`^\s*\{\s*(?:${OTHER}\s*,\s*)*${ID}`);
const ID_LAST = new RegExp(String.raw`,\s*${ID}(?:\s*,\s*${OTHER})*\s*\}$`);

function unreadable({ start, end }: Overlong, fault: string, code = RPC.invalidRequest): Unreadable {
  const [, id] = ID_FIRST.exec(start) ?? ID_LAST.exec(end) ?? [];
  const answers = /^[^{]*\{[^{]*"(result|error)"\s*:/.test(start);
  return {
    fault,
    code,
    answers,
    id: id === undefined ? null : id.startsWith('"') ? id.slice(1, -1) : Number(id),
  };
}

export function readMessage(line: string | Overlong, maxValues = Infinity): Message | Unreadable {
  if (typeof line !== "string") return unreadable(line, `a message may take ${maxMessageBytes} bytes`);
  const ends = { start: line.slice(0, 512), end: line.slice(-512) };
  if (line.length > maxValues && countValues(line) > maxValues)
    return unreadable(ends, `a message may hold ${maxValues} JSON values`);
  let value: unknown;
  try {
    value = parseVerbatimJson(line, "a message");
  } catch (thrown) {
    const { code, detail } = toAkshiError(thrown);
    return code === "limit_exceeded"
      ? unreadable(ends, detail)
      : unreadable(ends, "the line is not JSON", RPC.parse);
  }
  return isMessage(value) ? value : unreadable(ends, "not a JSON-RPC 2.0 message");
}

function isMessage(value: unknown): value is Message {
  if (!isObject(value) || value.jsonrpc !== "2.0") return false;
  const { id, method, params = {}, result, error } = value;
  const hasId = typeof id === "string" || typeof id === "number" || id instanceof ExactNumber;
  if (method !== undefined)
    return typeof method === "string" && isObject(params) && (hasId || id === undefined);
  return error === undefined
    ? hasId && isObject(result)
    : isObject(error) && typeof error.message === "string";
}
