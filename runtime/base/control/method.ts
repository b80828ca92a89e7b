import type * as z from "zod";
import { AkshiError } from "../common/errors.ts";
import { validate } from "../common/validate.ts";

/** The one who asked. */
export interface Client {
  /** Who, for receipts: `cli:USER` or `api:ADDRESS`. */
  operator: string;
  /** Aborts when the client has gone. */
  signal: AbortSignal;
  /** Sends an item ahead of the result. */
  send(item: unknown): void;
}

/** Something that a node does when asked. The control socket and the HTTP API share them. */
export interface Method<Needs = never, Params = never, Result = unknown> {
  params: z.ZodType<unknown, Params>;
  run: (needs: Needs, params: Params, client: Client) => Promise<Result>;
}

/** Gives the function that declares a method, for the methods that need those parts of the node. */
export function methodsNeeding<Needs>(): <Params, Parsed, Result>(
  params: z.ZodType<Parsed, Params>,
  run: (needs: Needs, params: Parsed, client: Client) => Result | Promise<Result>,
) => Method<Needs, Params, Result> {
  return (params, run) => ({
    params,
    run: async (needs, input, client) => run(needs, validate(params, input ?? {}, "the request"), client),
  });
}

/** Every method by its name. Each group adds its own, with `interface Methods extends Group<typeof group> {}`. */
export interface Methods {}
export type Group<Table> = { [Name in keyof Table]: Table[Name] };

export type MethodName = keyof Methods;
export type ParamsOf<Name extends MethodName> =
  Methods[Name] extends Method<never, infer Params> ? Params : never;
export type ResultOf<Name extends MethodName> = Awaited<ReturnType<Methods[Name]["run"]>>;

export interface BoundMethod {
  params: z.ZodType;
  run(params: unknown, client: Client): Promise<unknown>;
}

/** A group of methods, with the parts that they need. */
export function bind<Needs>(
  group: Record<
    string,
    { params: z.ZodType; run: (needs: Needs, params: never, client: Client) => Promise<unknown> }
  >,
  needs: Needs,
): Map<string, BoundMethod> {
  return new Map(
    Object.entries(group).map(([name, { params, run }]) => [
      name,
      { params, run: (input, client) => run(needs, input as never, client) },
    ]),
  );
}

/** The methods of one node. */
export class MethodTable {
  readonly #methods = new Map<string, BoundMethod>();

  add(methods: Map<string, BoundMethod>): void {
    for (const [name, method] of methods) this.#methods.set(name, method);
  }

  paramsOf(name: string): z.ZodType | undefined {
    return this.#methods.get(name)?.params;
  }

  run(name: string, params: unknown, client: Client): Promise<unknown> {
    const unknown = (): AkshiError =>
      new AkshiError("not_found", `the running node does not know ${name}. Restart it with this release.`);
    return this.#methods.get(name)?.run(params, client) ?? Promise.reject(unknown());
  }
}
