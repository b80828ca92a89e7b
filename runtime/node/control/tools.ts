/** The tools that an agent offers: those that it declares, and the node's own for its findings and tasks. */
import { z } from "zod";
import { AkshiError, toAkshiError } from "../../base/common/errors.ts";
import { countValues, type JsonObject, parseExactJson, parseVerbatimJson } from "../../base/common/json.ts";
import { SEVERITIES } from "../../base/common/levels.ts";
import { didYouMean } from "../../base/common/strings.ts";
import { validate } from "../../base/common/validate.ts";
import type { AgentConfig } from "../../base/config/types.ts";
import type { Schemas } from "../../services/schemas/schemas.ts";
import { PROTOCOL_LIMITS } from "../../base/limits/protocols.ts";
import type { CompiledComponent } from "../../engine/sandbox/manifest.ts";
import type { Agent } from "../../engine/supervisor/agent.ts";
import { noSuchTask } from "../../services/tasks/store.ts";
import type { Node } from "../node.ts";
import { coreMethods } from "./core.ts";
import { type Client, method } from "./method.ts";
import { taskMethods } from "./tasks.ts";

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
type Declaration = z.infer<typeof declarations>[number];
export type ToolResult = z.infer<typeof resultSchema>;

interface Offer {
  declaration: Declaration;
  call(args: JsonObject, client: Client): Promise<ToolResult>;
}

const declared = new WeakMap<CompiledComponent, Declaration[]>();
const queued = new WeakMap<Agent, number>();

/** A tick of its own, whose reply is as little trusted as anything else from a guest. */
async function ask<T>(
  agent: Agent,
  name: string,
  args: string[],
  schema: z.ZodType<T>,
  narrowed?: AgentConfig,
): Promise<T> {
  const waiting = queued.get(agent) ?? 0;
  if (waiting >= PROTOCOL_LIMITS.maxQueuedToolCalls)
    throw new AkshiError(
      "rate_limited",
      `${waiting} tool calls are already waiting for this agent. Try again later.`,
    );
  queued.set(agent, waiting + 1);
  const { value, error } = await agent.tick({ path: ["tools", name], args }, narrowed);
  queued.set(agent, (queued.get(agent) ?? 1) - 1);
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

export async function declaredTools(
  agent: Agent,
  schemas: Schemas,
): Promise<
  { declaration: Declaration; call(args: JsonObject, narrowed?: AgentConfig): Promise<ToolResult> }[]
> {
  const component = await agent.component();
  if (!component.exports.includes("tools")) return [];
  const tools = declared.get(component) ?? (await ask(agent, "listTools", [], declarations));
  declared.set(component, tools);
  return tools.map((declaration) => ({
    declaration,
    async call(args, narrowed) {
      const what = `the arguments of ${declaration.name}`;
      await schemas.assertFits(declaration.inputSchema, args, what, { owner: agent.config.name });
      return ask(agent, "callTool", [declaration.name, JSON.stringify(args)], resultSchema, narrowed);
    },
  }));
}

function nodeTool<Args>(
  name: string,
  description: string,
  schema: z.ZodType<Args>,
  run: (args: Args, client: Client) => Promise<JsonObject>,
): Offer {
  const annotations = { readOnlyHint: name !== "send_task" };
  return {
    declaration: {
      name,
      description,
      annotations,
      inputSchema: { ...z.toJSONSchema(schema, { io: "input" }), type: "object" },
    },
    async call(args, client) {
      const value = await run(validate(schema, args, `the arguments of ${name}`), client);
      const isError = ["failed", "cancelled", "skipped"].includes(String(value.status));
      return { content: [{ type: "text", text: JSON.stringify(value) }], structuredContent: value, isError };
    },
  };
}

function nodeTools(node: Node, { config: { name: agent, permissions } }: Agent): Offer[] {
  const findings = nodeTool(
    "list_findings",
    `What the agent "${agent}" has found, oldest first. Without "since", the newest.`,
    z.strictObject({
      severity: z.enum(SEVERITIES).optional().describe("This severity and above."),
      search: z.string().optional().describe("Text that the finding holds."),
      since: z.int().min(0).optional().describe("The next_seq of an earlier answer."),
      limit: z.int().min(1).max(100).default(20),
    }),
    (query, client) =>
      coreMethods["findings.read"].run(node, { ...query, agent, latest: query.since === undefined }, client),
  );
  if (!permissions.has("a2a.receive")) return [findings];

  const waitSecs = (usual: number) =>
    z.number().min(0).max(3600).default(usual).describe("How long to wait for it to end.");
  const follow = (id: string, seconds: number, client: Client): Promise<JsonObject> => {
    if (node.tasks.store.get(id).recipient !== agent) throw noSuchTask(id);
    return taskMethods["tasks.wait"].run(node, { id, timeout_secs: Math.max(seconds, 0.001) }, client);
  };
  const send = nodeTool(
    "send_task",
    `Gives the agent "${agent}" a task, and returns the task. If it is not finished by then, follow it with get_task.`,
    z.strictObject({
      input: z.unknown().describe("Text, or any JSON value."),
      key: z.string().min(1).optional().describe("Sending again with the same key gives the same task."),
      wait_secs: waitSecs(30),
    }),
    async ({ input, key, wait_secs }, client) => {
      const { id } = await taskMethods["tasks.send"].run(
        node,
        { to: agent, input: input as JsonObject, key },
        client,
      );
      return follow(id, wait_secs, client);
    },
  );
  const get = nodeTool(
    "get_task",
    "A task's status, progress and output.",
    z.strictObject({ id: z.string(), wait_secs: waitSecs(0) }),
    async ({ id, wait_secs }, client) => follow(id, wait_secs, client),
  );
  return [findings, send, get];
}

/** An agent's own tool takes the place of the node's with the same name. */
async function offers(node: Node, name: string): Promise<Offer[]> {
  const { agent } = node.supervisor.member(name);
  if (!agent.config.enabled)
    throw new AkshiError("conflict", `agent "${name}" has enabled = false in its entry`);
  const own = (await declaredTools(agent, node.schemas)).map(({ declaration, call }): Offer => ({
    declaration,
    call: (args) => call(args),
  }));
  const taken = new Set(own.map(({ declaration }) => declaration.name));
  return [...own, ...nodeTools(node, agent).filter(({ declaration }) => !taken.has(declaration.name))];
}

export const toolMethods = {
  "tools.list": method(z.object({ agent: z.string() }), async (node, { agent }) =>
    (await offers(node, agent)).map(({ declaration }) => declaration),
  ),

  /** It throws only when there is no such tool. Any other failure is a result, for a model to read. */
  "tools.call": method(
    z.object({
      agent: z.string(),
      tool: z.string().max(256),
      args: z.record(z.string(), z.unknown()).default({}),
    }),
    async (node, { agent, tool, args }, client): Promise<ToolResult> => {
      const all = await offers(node, agent);
      const offer = all.find(({ declaration }) => declaration.name === tool);
      if (!offer) {
        const hint = didYouMean(
          tool,
          all.map(({ declaration }) => declaration.name),
        );
        throw new AkshiError("not_found", `agent "${agent}" has no tool ${JSON.stringify(tool)}.${hint}`);
      }
      try {
        return await offer.call(
          parseVerbatimJson(JSON.stringify(args), "the arguments") as JsonObject,
          client,
        );
      } catch (error) {
        return { content: [{ type: "text", text: toAkshiError(error).message }], isError: true };
      }
    },
  ),
};
