import { AkshiError } from "../../base/common/errors.ts";
import { SCHEMA_LIMITS } from "../../base/limits/schemas.ts";
import type { Report } from "./job.ts";
import { SchemaThread } from "./thread.ts";

/** `unchecked` says nothing about the value: the schema is unusable or too large, or the check took too long. */
export type Fit = { verdict: "fits" } | { verdict: "misfit" | "unchecked"; problem: string };

/** On whose time a check runs. */
export interface Turn {
  /** An agent's name, or any other name whose checks should share one place in the queue. */
  owner: string;
  signal?: AbortSignal;
}

const { maxSchemaBytes, maxSchemaMs, maxRequestSchemasMs, quickTurnMs } = SCHEMA_LIMITS;
const TOO_LARGE = `is larger than ${maxSchemaBytes} bytes`;
const TOO_SLOW = `it took more than ${maxSchemaMs} ms. Simplify the schema's patterns and references`;

/**
 * Compiles and checks JSON Schemas that agents and servers wrote, off the supervisor's thread. Owners take turns,
 * and whatever overruns a short turn moves to a second thread, so slow schemas wait only for one another.
 */
export class Schemas {
  readonly #quick = new SchemaThread(quickTurnMs);
  readonly #slow = new SchemaThread(maxSchemaMs);

  /** It rejects only if the signal aborts, or if the owner has too many checks waiting. */
  check(schema: object, value: unknown, turn: Turn): Promise<Fit> {
    return this.checkText(schema, JSON.stringify(value ?? null), turn);
  }

  /** As `check`, for a value that is JSON text. */
  async checkText(schema: object, json: string, turn: Turn): Promise<Fit> {
    const text = JSON.stringify(schema);
    if (Buffer.byteLength(text) > maxSchemaBytes)
      return { verdict: "unchecked", problem: `the schema ${TOO_LARGE}` };
    const { verdict, problem } = await this.#run(text, json, turn);
    if (verdict === "fits") return { verdict };
    if (verdict === "unusable")
      return { verdict: "unchecked", problem: `the schema is not a usable JSON Schema: ${problem}` };
    return verdict === "late" ? { verdict: "unchecked", problem: TOO_SLOW } : { verdict, problem };
  }

  /** Throws `invalid_argument` unless the value is known to fit. `what` names the value. */
  async assertFits(schema: object, value: unknown, what: string, turn: Turn): Promise<void> {
    const fit = await this.check(schema, value, turn);
    if (fit.verdict === "fits") return;
    const unchecked = fit.verdict === "unchecked" ? " could not be checked" : "";
    throw new AkshiError("invalid_argument", `${what}${unchecked}: ${fit.problem}`);
  }

  /** Throws unless each schema compiles. Each comes with its name for errors. */
  async assertUsable(schemas: [what: string, schema: object][], turn: Turn): Promise<void> {
    let spentMs = 0;
    for (const [what, schema] of schemas) {
      const text = JSON.stringify(schema);
      if (Buffer.byteLength(text) > maxSchemaBytes)
        throw new AkshiError("limit_exceeded", `${what} ${TOO_LARGE}. Shorten it`);
      if (spentMs > maxRequestSchemasMs) {
        const detail = `the request's schemas take more than ${maxRequestSchemasMs} ms to compile. Offer fewer or smaller tools`;
        throw new AkshiError("limit_exceeded", detail);
      }
      const { verdict, problem, ms } = await this.#run(text, undefined, turn);
      spentMs += ms;
      if (verdict === "unusable")
        throw new AkshiError("invalid_argument", `${what} is not a usable JSON Schema: ${problem}`);
      if (verdict !== "fits") {
        const cause = verdict === "late" ? TOO_SLOW : problem;
        throw new AkshiError("limit_exceeded", `${what} could not be compiled: ${cause}`);
      }
    }
  }

  async close(): Promise<void> {
    await Promise.all([this.#quick.close(), this.#slow.close()]);
  }

  async #run(schema: string, value: string | undefined, { owner, signal }: Turn): Promise<Report> {
    const first = await this.#quick.run(owner, { schema, value }, signal);
    if (first.verdict !== "late") return first;
    const second = await this.#slow.run(owner, { schema, value }, signal);
    return { ...second, ms: first.ms + second.ms };
  }
}
