import { AkshiError, type ErrorCode } from "../../base/common/errors.ts";
import type { Bill } from "./usage.ts";

/** The ways in which a request to a model fails. `routeFault` is what the circuit breaker counts. */
const KINDS = {
  /** Overload, a server error or a broken stream: worth another try. */
  passing: { code: "inference_unavailable", routeFault: true },
  /** No server, a bad key, no such model, or no answer in time. */
  down: { code: "inference_unavailable", routeFault: true },
  /** Slower than this agent's `max_latency_ms`. */
  slow: { code: "inference_unavailable", routeFault: false },
  /** Ollama would forward the prompt to its cloud. Nothing was sent. */
  forwarded: { code: "inference_unavailable", routeFault: false },
  /** The server dislikes this request. */
  rejected: { code: "upstream_error", routeFault: false },
  context: { code: "context_exceeded", routeFault: false },
  /** An answer came, and it cannot be used. */
  output: { code: "invalid_output", routeFault: false },
  /** An answer came, and the check against its schema did not end. Another route would fare no better. */
  unchecked: { code: "invalid_output", routeFault: false },
} satisfies Record<string, { code: ErrorCode; routeFault: boolean }>;

export class ModelFailure extends AkshiError {
  constructor(
    readonly kind: keyof typeof KINDS,
    detail: string,
    /** Null when unknown, so that the worst case stays spent. */
    readonly bill: Bill | null = null,
    readonly retryAfterMs?: number,
  ) {
    super(KINDS[kind].code, detail);
  }

  get routeFault(): boolean {
    return KINDS[this.kind].routeFault;
  }
}
