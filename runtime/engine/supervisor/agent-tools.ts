import * as z from "zod";
import { AkshiError, toAkshiError } from "../../base/common/errors.ts";
import { countValues, type JsonObject, parseExactJson } from "../../base/common/json.ts";
import { validate } from "../../base/common/validate.ts";
import type { AgentConfig } from "../../base/config/types.ts";
import { PROTOCOL_LIMITS } from "../../base/limits/protocols.ts";
import type { Schemas } from "../../services/schemas/schemas.ts";
import type { CompiledComponent } from "../sandbox/manifest.ts";
import type { Agent } from "./agent.ts";

const declarations = z
  .array(
    z.looseObject({
      name: z.string().regex(/^[\w.-]{1,128}$/, "use up to 128 letters, digits and _ . -"),
      description: z.string().optional(),
      inputSchema: z.looseObject({ type: z.literal("object") }),
    }),
  )
  .max(PROTOCOL_LIMITS.maxDeclaredTools)
  .refine(
    (tools) => new Set(tools.map(({ name }) => name)).size === tools.length,
    "two tools have the same name",
  );
const resultSchema = z.object({
  content: z.array(z.looseObject({ type: z.string() })),
  structuredContent: z.record(z.string(), z.unknown()).optional(),
  isError: z.boolean().optional(),
});
export type Declaration = z.infer<typeof declarations>[number];
export type ToolResult = z.infer<typeof resultSchema>;

export interface DeclaredTool {
  declaration: Declaration;
  /** A plan gives its `narrowed` entry. */
  call(args: JsonObject, narrowed?: AgentConfig): Promise<ToolResult>;
}

/** The tools that agents declare. Listing them, and each call, is a tick of its own. */
export class AgentTools {
  readonly #declared = new WeakMap<CompiledComponent, Declaration[]>();
  readonly #queued = new WeakMap<Agent, number>();

  constructor(private readonly schemas: Schemas) {}

  async of(agent: Agent): Promise<DeclaredTool[]> {
    const component = await agent.component();
    if (!component.exports.includes("tools")) return [];
    const tools = this.#declared.get(component) ?? (await this.#ask(agent, "listTools", [], declarations));
    this.#declared.set(component, tools);
    return tools.map((declaration) => ({
      declaration,
      call: async (args, narrowed) => {
        const what = `the arguments of ${declaration.name}`;
        await this.schemas.assertFits(declaration.inputSchema, args, what, { owner: agent.config.name });
        return this.#ask(agent, "callTool", [declaration.name, JSON.stringify(args)], resultSchema, narrowed);
      },
    }));
  }

  /** Its reply is as little trusted as anything else from a guest. */
  async #ask<T>(
    agent: Agent,
    name: string,
    args: string[],
    schema: z.ZodType<T>,
    narrowed?: AgentConfig,
  ): Promise<T> {
    const waiting = this.#queued.get(agent) ?? 0;
    if (waiting >= PROTOCOL_LIMITS.maxQueuedToolCalls)
      throw new AkshiError(
        "rate_limited",
        `${waiting} tool calls are already waiting for this agent. Try again later.`,
      );
    this.#queued.set(agent, waiting + 1);
    const { value, error } = await agent.tick({ path: ["tools", name], args }, narrowed);
    this.#queued.set(agent, (this.#queued.get(agent) ?? 1) - 1);
    if (error) throw new AkshiError(error.code, error.detail);
    const { maxMessageValues } = PROTOCOL_LIMITS;
    if (countValues(String(value)) > maxMessageValues)
      throw new AkshiError(
        "limit_exceeded",
        `the agent ran, but its answer has more than ${maxMessageValues} JSON values. Return less, or return text.`,
      );
    try {
      return validate(schema, parseExactJson(String(value), "it"), "its JSON");
    } catch (thrown) {
      throw new AkshiError(
        "agent_error",
        `the agent's answer to ${name} is wrong: ${toAkshiError(thrown).detail}`,
      );
    }
  }
}
