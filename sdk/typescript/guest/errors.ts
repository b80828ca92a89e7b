/** A host call that was refused or failed. The agent may catch it and go on. */
export class AkshiError extends Error {
  override readonly name = "AkshiError";

  constructor(
    /** Such as `capability_denied` or `budget_exceeded`. */
    readonly code: string,
    readonly detail: string,
  ) {
    super(`${code}: ${detail}`);
  }

  /** The WIT error string, where jco puts it. */
  get payload(): string {
    return this.message;
  }
}

/** Makes a host call, and turns its `code: detail` error into an `AkshiError`. */
export function hostCall<T>(call: () => T): T {
  try {
    return call();
  } catch (error) {
    const payload: unknown = (error as { payload?: unknown } | null)?.payload;
    const [, code, detail] = (typeof payload === "string" && /^([a-z_]+): (.*)$/s.exec(payload)) || [];
    throw code === undefined || detail === undefined ? error : new AkshiError(code, detail);
  }
}
