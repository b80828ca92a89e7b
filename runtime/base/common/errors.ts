/** The closed set of error codes, each mapped once to its HTTP status and exit code. */
const SURFACES = {
  capability_denied: { http: 403, exit: 1 },
  endpoint_denied: { http: 403, exit: 1 },
  path_denied: { http: 403, exit: 1 },
  sql_denied: { http: 403, exit: 1 },
  policy_denied: { http: 403, exit: 1 },
  approval_denied: { http: 403, exit: 1 },
  approval_timeout: { http: 403, exit: 1 },
  budget_exceeded: { http: 402, exit: 1 },
  no_budget_configured: { http: 402, exit: 1 },
  per_action_limit_exceeded: { http: 402, exit: 1 },
  rail_not_allowed: { http: 402, exit: 1 },
  kill_switch_on: { http: 403, exit: 1 },
  payment_failed: { http: 402, exit: 1 },
  inference_unavailable: { http: 503, exit: 1 },
  context_exceeded: { http: 413, exit: 1 },
  invalid_output: { http: 502, exit: 1 },
  upstream_error: { http: 502, exit: 1 },
  sql_error: { http: 400, exit: 1 },
  io_error: { http: 500, exit: 1 },
  fuel_exhausted: { http: 500, exit: 1 },
  memory_exceeded: { http: 500, exit: 1 },
  deadline_exceeded: { http: 504, exit: 1 },
  limit_exceeded: { http: 413, exit: 1 },
  agent_error: { http: 500, exit: 1 },
  invalid_module: { http: 400, exit: 1 },
  build_failed: { http: 400, exit: 1 },
  verification_failed: { http: 400, exit: 1 },
  invalid_argument: { http: 400, exit: 2 },
  invalid_config: { http: 400, exit: 2 },
  unauthorized: { http: 401, exit: 1 },
  forbidden: { http: 403, exit: 1 },
  not_found: { http: 404, exit: 1 },
  conflict: { http: 409, exit: 1 },
  rate_limited: { http: 429, exit: 1 },
  not_running: { http: 503, exit: 1 },
  cancelled: { http: 503, exit: 1 },
  storage_error: { http: 500, exit: 1 },
  internal_error: { http: 500, exit: 1 },
} as const;

export type ErrorCode = keyof typeof SURFACES;

export const ERROR_CODES = Object.keys(SURFACES) as [ErrorCode, ...ErrorCode[]];

/** The codes with which the gate refuses a call, as against those with which a call fails. */
// prettier-ignore
export const DENIALS: ReadonlySet<ErrorCode> = new Set([
  "capability_denied", "endpoint_denied", "path_denied", "sql_denied", "policy_denied", "approval_denied", "approval_timeout",
  "budget_exceeded", "no_budget_configured", "per_action_limit_exceeded", "rail_not_allowed", "kill_switch_on",
] as const);

export type ErrorBody = { code: ErrorCode; detail: string };

/** A failure that a user or an agent sees. Its detail names the cause and the fix. */
export class AkshiError extends Error {
  constructor(
    readonly code: ErrorCode,
    readonly detail: string,
  ) {
    super(`${code}: ${detail}`);
  }

  get httpStatus(): number {
    return SURFACES[this.code].http;
  }

  get exitCode(): number {
    return SURFACES[this.code].exit;
  }

  toJSON(): ErrorBody {
    return { code: this.code, detail: this.detail };
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a Node or SQLite error, such as ENOENT or SQLITE_FULL. */
export function systemCode(error: unknown): string | undefined {
  const code: unknown = (error as { code?: unknown } | null)?.code;
  return typeof code === "string" ? code : undefined;
}

const STORAGE_ADVICE: [RegExp, string][] = [
  [/^(SQLITE_FULL|ENOSPC|EDQUOT)/, "the disk is full: free some space and try again"],
  [/^(SQLITE_READONLY|SQLITE_CANTOPEN|EROFS)/, "the data cannot be written: check its owner and mode"],
  [/^SQLITE_(CORRUPT|NOTADB)/, "a database is damaged: restore it from a snapshot"],
  [/^SQLITE_(IOERR|BUSY)/, "the database could not be used: check the disk, and other programs that hold it"],
];

export function toAkshiError(error: unknown): AkshiError {
  if (error instanceof AkshiError) return error;
  const code = systemCode(error) ?? "";
  const advice = STORAGE_ADVICE.find(([pattern]) => pattern.test(code))?.[1];
  if (advice) return new AkshiError("storage_error", `${advice} (${messageOf(error)})`);
  return new AkshiError(/^E[A-Z]+$/.test(code) ? "io_error" : "internal_error", messageOf(error));
}
