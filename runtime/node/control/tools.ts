/** The tools that an agent offers: those that it declares, and the node's own for its findings and tasks. */
import * as z from "zod";
import { AkshiError, toAkshiError } from "../../base/common/errors.ts";
import { type JsonObject, parseVerbatimJson } from "../../base/common/json.ts";
import { SEVERITIES } from "../../base/common/levels.ts";
import { didYouMean } from "../../base/common/strings.ts";
import { validate } from "../../base/common/validate.ts";
import { type Client, methodsNeeding } from "../../base/control/method.ts";
import type { AgentTools, Declaration, ToolResult } from "../../engine/supervisor/agent-tools.ts";
import type { Agent } from "../../engine/supervisor/agent.ts";
import { noSuchTask } from "../../services/tasks/store.ts";
import { type CoreNeeds, coreMethods } from "./core.ts";
import { taskMethods, type TaskNeeds } from "./tasks.ts";

interface Needs extends CoreNeeds, TaskNeeds {
  agentTools: AgentTools;
}

const method = methodsNeeding<Needs>();

interface Offer {
  declaration: Declaration;
  call(args: JsonObject, client: Client): Promise<ToolResult>;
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

function nodeTools(node: Needs, { config: { name: agent, permissions } }: Agent): Offer[] {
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
async function offers(node: Needs, name: string): Promise<Offer[]> {
  const { agent } = node.supervisor.member(name);
  if (!agent.config.enabled)
    throw new AkshiError("conflict", `agent "${name}" has enabled = false in its entry`);
  const own = (await node.agentTools.of(agent)).map(({ declaration, call }): Offer => ({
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
