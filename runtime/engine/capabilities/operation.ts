import type * as z from "zod";
import { AkshiError, type ErrorCode } from "../../base/common/errors.ts";
import type { JsonObject } from "../../base/common/json.ts";
import type { Redactor } from "../../base/common/redactor.ts";
import type { Sliced } from "../../base/common/slices.ts";
import type { Permission } from "../../base/config/permissions.ts";
import type { AgentConfig } from "../../base/config/types.ts";
import type { Destination } from "../../services/broker/match.ts";
import type { HostTool } from "./host-tool.ts";

/** Who is calling: one tick of one agent. The gate knows it by its pipe, never by what it says. */
export interface Caller {
  agent: AgentConfig;
  traceId: string;
  /** Aborts when the tick ends, is killed, or the node stops. */
  signal: AbortSignal;
  /** True under `akshi run --once`. */
  once: boolean;
  /** Null when fuel is unlimited. */
  fuelLeft: number | null;
  /** Asks for another tick. */
  again(delayMs: number): void;
  /** Runs a statement on the agent's own database, inside its sandbox. */
  runSql(sql: string, params: string, access: Access): Promise<string | number>;
}

export type Access = "read" | "write";

/** What an action reaches. A `path` is absolute, with links resolved; `named` is what the agent wrote. */
export type Resource =
  | { kind: "path"; path: string; access: Access; named?: string }
  | { kind: "sql"; sql: string; access: Access }
  | ({ kind: "endpoint" } & Destination)
  /** Refused by its own description, which the receipt then still has. */
  | { kind: "refused"; refusal: AkshiError };

/** One thing to be done, described so that the gate can judge it, record it and then perform it. */
export interface Action<T = unknown> {
  /** Null when every agent may do it. */
  permission: Permission | null;
  /** What it is done to, in a few words: a path, a URL, a route. */
  target: string;
  /** Exactly what will be done, for a person who must approve it. The default is the target. */
  summary?: string | (() => string);
  /** The name of the tool that it calls, which approval patterns and tool lists match. */
  tool?: string;
  /**
   * - `trivial`: traced, with no receipt.
   * - `read`: changes nothing.
   * - `store`: writes the node's database. `perform` is synchronous and commits with its receipt.
   * - `state`: changes the agent's own database.
   * - `outside`: has effects beyond the node, so its intent is on disk before it starts.
   */
  effect: "trivial" | "read" | "store" | "state" | "outside";
  /** For an `outside` action that changes nothing there, such as a prompt or a GET. */
  readOnly?: boolean;
  /** It waits on something that has its own timeout, so the tick's deadline pauses, unless `counted`. */
  waits?: boolean | "counted";
  /** For a `trivial` action that only starts another, with `apart`. A secret in its arguments refuses it. */
  starts?: boolean;
  resource?: Resource;
  /** Paths in its arguments, which another program may open. Only `never_allow.paths` applies to them. */
  mentions?: () => string[];
  /** It only translates a request into a step, which counts as the agent's own action. */
  door?: boolean;
  /** A refusal that may arise while the call waits. It is asked for each time that the call is judged. */
  refusal?: () => AkshiError | undefined;
  /** Secrets of this action's destination alone, which are removed from its outcome with the node's. */
  secrets?: Redactor;
  /** Shared by the tries of one thing, so that a person who has approved it for a target is not asked again. */
  consents?: Consents;
  /** Reserved before `perform` and settled after it. */
  cost?: { rail: string; worstCaseMicroUsd: number };
  /** The bytes that it adds to the agent's storage. Those that a `store` adds in `perform`, the gate measures. */
  stores?: number;
  /** For a `store` too large for one transaction: `before` stages it, `perform` commits it, and `after`, which must not throw, spreads it out. */
  inParts?: { before(): Sliced; after(): Sliced };
  /** All that it sends, but for credentials. The trace keeps this, and the receipt its hash. */
  request?: JsonObject;
  /** Facts for the receipt that are known beforehand. Hashes, not content. */
  facts?: JsonObject;
  /** `step` takes a further action (a retry, a fallback, a redirect) through the whole gate. */
  perform(step: Performing): Outcome<T> | Promise<Outcome<T>>;
}

/** The approvals that were given, by target. Only the gate writes it. */
export type Consents = Map<string, JsonObject>;

export type Step = <T>(action: Action<T>) => Promise<T>;

/** What the gate hands to `perform`. */
export interface Performing extends Step {
  /**
   * Takes an action through the whole gate as a call of its own, which may outlast this one. It ends
   * when `cancelled` aborts or the tick ends, and its waiting does not pause the tick's deadline.
   */
  apart<T>(cancelled: AbortSignal, describe: (caller: Caller) => Action<T>): Promise<T>;
  /** Says that the action's own request has gone out, so that no later step can make it a denial. */
  sent(facts: JsonObject): void;
  /** For a secret that the gate could not find in the outcome: in bytes, or split over messages. */
  secrets: Redactor;
}

export interface Outcome<T> {
  /** The reply, in jco's form: camelCase records, `undefined` for none, `Uint8Array` for bytes. */
  value: T;
  /** Further facts for the receipt and the trace. */
  facts?: JsonObject;
  /** What it really cost. The default is the worst case. */
  spentMicroUsd?: number;
}

/** A failure that knows more. After any other error, the worst case stays spent. */
export class ActionFailure extends AkshiError {
  constructor(
    code: ErrorCode,
    detail: string,
    readonly outcome: Omit<Outcome<never>, "value">,
  ) {
    super(code, detail);
  }
}

export type RiskCategory = "financial" | "communications" | "system" | "data";

/** All else that the node needs to know of an operation. */
export interface Traits {
  /** Orders its approval requests. Default: `data`. */
  risk?: RiskCategory;
  /** Offers it to plans. */
  tool?: () => HostTool;
  /**
   * What the test kit does in place of `perform`. By default an `outside` action gets the scenario's
   * replies for its first argument, of which the last repeats, and any other is `real`.
   */
  rehearsed?:
    | "real"
    | { key?(args: unknown[], target: string): string; reply?(queue: string[], entry: string): unknown };
}

/** One function of the WIT. */
export interface Operation extends Traits {
  /** `interface.function`, such as `host.db-query`. */
  name: string;
  /** Checked before `describe` runs, so that an agent without it learns nothing from other errors. */
  needs: Permission | null;
  args: z.ZodType<unknown[]>;
  describe(args: unknown[], caller: Caller): Omit<Action, "permission">;
}

/** `describe` says what the call would do. It does nothing itself: only `perform` acts. */
export function operation<Args extends unknown[]>(
  name: string,
  needs: Permission | null,
  args: z.ZodType<Args>,
  describe: (args: Args, caller: Caller) => Omit<Action, "permission">,
  traits: Traits = {},
): Operation {
  return { ...traits, name, needs, args, describe: describe as Operation["describe"] };
}

/** A call that every agent may make, and that gets a trace but no receipt. */
export function trivial<Args extends unknown[]>(
  name: string,
  args: z.ZodType<Args>,
  run: (args: Args, caller: Caller) => unknown,
): Operation {
  return operation(name, null, args, (parsed, caller) => ({
    target: "",
    effect: "trivial",
    perform: () => ({ value: run(parsed, caller) }),
  }));
}
