import type { ErrorBody } from "../../base/common/errors.ts";

/** The descriptor of the pipe in a sandbox process. Each message is a 4-byte length, then JSON. */
export const PIPE_FD = 3;
export const LENGTH_BYTES = 4;

/** What the watchdog writes to standard error before it kills its process. */
export const OUT_OF_MEMORY_MARK = "akshi: resident memory exceeded";

/** Starts a new instance in place of the sandbox's last one. */
export interface Load {
  directory: string;
  memoryLimitBytes: number;
  /** Absent in a replay, which runs no SQL. */
  databasePath?: string;
}

/** The export to call: a path such as `["run"]` or `["tools", "callTool"]`, and its arguments. */
export interface Entry {
  path: string[];
  args: unknown[];
}

export const RUN: Entry = { path: ["run"], args: [] };

export interface TickRequest {
  load?: Load;
  entry: Entry;
  /** 0 is unlimited. */
  fuel: number;
}

export interface SqlRequest {
  sql: string;
  params: string;
  access: "read" | "write";
  /** The size to which a write may grow the database. */
  maxBytes: number;
}

/** `usedBytes` follows a write. `full` says that the write failed at `maxBytes`. */
export type SqlReply = Reply & { usedBytes?: number; full?: boolean };

export type Reply = { value?: unknown; error?: undefined } | { error: ErrorBody };

export interface TickResult {
  value?: unknown;
  error?: ErrorBody;
  /** The instance cannot be trusted to run again. */
  trapped: boolean;
  /** It left a transaction open. */
  rolledBack?: boolean;
  fuelUsed: number;
  memoryBytes: number;
}

export interface HostCall {
  name: string;
  args: unknown[];
  fuelLeft: number | null;
}

export type ToSandbox =
  ({ kind: "tick" } & TickRequest) | ({ kind: "sql" } & SqlRequest) | ({ kind: "reply" } & Reply);

export type FromSandbox =
  ({ kind: "call" } & HostCall) | ({ kind: "sql-result" } & SqlReply) | ({ kind: "done" } & TickResult);

/** JSON in which bytes are `{"$bytes": base64}` and a u64 is a number. Traces store the same form. */
export function toWire(value: unknown): string {
  return JSON.stringify(plain(value ?? null));
}

/** A replacer would come too late: a Buffer's own `toJSON` first makes an array of all its bytes. */
function plain(value: unknown): unknown {
  if (typeof value === "bigint") return Number(value);
  if (typeof value !== "object" || value === null) return value;
  if (value instanceof Uint8Array)
    return { $bytes: Buffer.from(value.buffer, value.byteOffset, value.length).toString("base64") };
  if (Array.isArray(value)) return value.map(plain);
  // The bindings give any other list of numbers as a typed array.
  if (ArrayBuffer.isView(value)) return Array.from(value as Uint32Array, plain);
  let copy: Record<string, unknown> | undefined;
  for (const [key, item] of Object.entries(value)) {
    const converted = plain(item);
    if (converted !== item) (copy ??= { ...value })[key] = converted;
  }
  return copy ?? value;
}

export function fromWire(text: string): unknown {
  if (!text.includes('{"$bytes":')) return JSON.parse(text);
  return JSON.parse(text, (_key, value: unknown) => {
    const bytes = (value as { $bytes?: unknown } | null)?.$bytes;
    return typeof bytes === "string" ? Buffer.from(bytes, "base64") : value;
  });
}

export function frame(message: ToSandbox | FromSandbox): Buffer {
  const text = toWire(message);
  const length = Buffer.byteLength(text);
  const bytes = Buffer.allocUnsafe(LENGTH_BYTES + length);
  bytes.writeUInt32LE(length);
  bytes.write(text, LENGTH_BYTES);
  return bytes;
}
