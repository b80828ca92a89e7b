import { AkshiError } from "../../base/common/errors.ts";
import { exactJson, type Json, type JsonObject } from "../../base/common/json.ts";
import type { Permission } from "../../base/config/permissions.ts";
import type { HostTool } from "../../engine/capabilities/host-tool.ts";
import type { Operation } from "../../engine/capabilities/operation.ts";
import type { Gate } from "../../engine/gate/gate.ts";
import type { Judge } from "../../engine/gate/judge.ts";
import type { Session } from "../../engine/gate/session.ts";
import type { AgentTools, ToolResult } from "../../engine/supervisor/agent-tools.ts";
import type { Supervisor } from "../../engine/supervisor/supervisor.ts";

export interface ToolNeeds {
  gate: Gate;
  judge: Judge;
  supervisor: Supervisor;
  agentTools: AgentTools;
}

export interface PlanTool extends Pick<HostTool, "name" | "description" | "inputSchema" | "reaches"> {
  /** Null for the agent's own tools, whose host calls are judged one by one as they run. */
  needs: Permission | null;
  /** Throws what the gate would, and does nothing. */
  preview(session: Session, args: JsonObject): void;
  run(session: Session, args: JsonObject): Promise<Json>;
}

type Declared = { name: string; description?: string; inputSchema: JsonObject };

function throughGate(
  { gate }: ToolNeeds,
  { name, needs }: Pick<Operation, "name" | "needs">,
  { args: argsOf, read, ...tool }: HostTool,
): PlanTool {
  return {
    ...tool,
    needs,
    preview: (session, args) => gate.preview(session, name, argsOf(args)),
    run: async (session, args) => read(await gate.call(session, name, argsOf(args))),
  };
}

function valueOf({ content, structuredContent }: ToolResult): Json {
  return (
    (structuredContent as Json | undefined) ??
    content.flatMap((part) => (part.type === "text" ? String(part.text) : [])).join("\n")
  );
}

/** The tools of an agent whose names `wanted` accepts the start of. Listing a server's tools starts it, so only those wanted are asked. */
export async function planTools(
  node: ToolNeeds,
  session: Session,
  wanted: (prefix: string) => boolean,
): Promise<PlanTool[]> {
  const { agent } = session;
  const tools = node.gate.operations.flatMap((one) => (one.tool ? throughGate(node, one, one.tool()) : []));
  for (const { name: server } of agent.mcp.servers.filter(({ name }) => wanted(`mcp.${name}.`))) {
    const listed = exactJson(
      String(await node.gate.call(session, "host.mcp-list-tools", [server])),
    ) as Declared[];
    for (const { name, description = "", inputSchema } of listed) {
      const args: HostTool["args"] = (given) => [server, name, JSON.stringify(given)];
      const read: HostTool["read"] = (reply) => valueOf(exactJson(String(reply)) as ToolResult);
      tools.push(
        throughGate(
          node,
          { name: "host.mcp-call-tool", needs: "mcp.call" },
          {
            name: `mcp.${server}.${name}`,
            description,
            inputSchema,
            reaches: [],
            args,
            read,
          },
        ),
      );
    }
  }
  for (const { declaration, call } of wanted("agent.")
    ? await node.agentTools.of(node.supervisor.member(agent.name).agent)
    : []) {
    const { name, description = "", inputSchema } = declaration as Declared;
    const preview = (): void => {
      const refusal = node.judge.tool(name);
      if (refusal) throw refusal;
    };
    const run = async ({ agent: narrowed }: Session, args: JsonObject): Promise<Json> => {
      const result = await call(args, narrowed);
      if (result.isError) throw new AkshiError("agent_error", String(valueOf(result)));
      return valueOf(result);
    };
    tools.push({ name: `agent.${name}`, description, inputSchema, needs: null, reaches: [], preview, run });
  }
  return tools;
}
