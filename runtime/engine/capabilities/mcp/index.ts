import * as z from "zod";
import { AkshiError } from "../../../base/common/errors.ts";
import { countValues, isObject, parseVerbatimJson } from "../../../base/common/json.ts";
import { didYouMean } from "../../../base/common/strings.ts";
import type { McpServerConfig } from "../../../base/config/sections/mcp.ts";
import type { AgentConfig } from "../../../base/config/types.ts";
import { PROTOCOL_LIMITS } from "../../../base/limits/protocols.ts";
import type { McpServers } from "../../../services/protocols/mcp/servers.ts";
import { type Schemas } from "../../../services/schemas/schemas.ts";
import { type Action, type Operation, operation } from "../operation.ts";
import { callAction, listAction } from "./actions.ts";

const { maxMessageValues } = PROTOCOL_LIMITS;
const name = z.string().max(256);

function serverNamed(agent: AgentConfig, server: string): McpServerConfig {
  const found = agent.mcp.servers.find((one) => one.name === server);
  if (found) return found;
  const hint = didYouMean(
    server,
    agent.mcp.servers.map((one) => one.name),
  );
  throw new AkshiError(
    "not_found",
    `agent "${agent.name}" has no MCP server ${JSON.stringify(server)}.${hint || " Add an [[agents.mcp_servers]] entry with that name."}`,
  );
}

/** The same action, with the JSON text that the WIT returns. */
function asJson(action: Action): Action<string> {
  return {
    ...action,
    async perform(step) {
      const outcome = await action.perform(step);
      return { ...outcome, value: JSON.stringify(outcome.value) };
    },
  };
}

interface Dependencies {
  mcp: McpServers;
  schemas: Schemas;
  /** A listing leaves out the tools that a policy bars. */
  judge: { tool(tool: string): unknown };
}

export function mcpOperations({ mcp, schemas, judge }: Dependencies): Operation[] {
  const barredByPolicy = (tool: string): boolean => judge.tool(tool) !== undefined;
  return [
    operation(
      "host.mcp-list-tools",
      "mcp.list",
      z.tuple([name]),
      ([server], { agent, signal }) => {
        const listOf = (config: McpServerConfig): Action<object[]> =>
          listAction(mcp.get(agent.name, config), signal, barredByPolicy);
        if (server !== "") return asJson(listOf(serverNamed(agent, server)));
        return {
          target: "all servers",
          effect: "read",
          waits: true,
          async perform(step) {
            const tools: object[] = [];
            for (const config of agent.mcp.servers) tools.push(...(await step(listOf(config))));
            return { value: JSON.stringify(tools) };
          },
        };
      },
      { rehearsed: { key: ([server]) => String(server) } },
    ),

    operation(
      "host.mcp-call-tool",
      "mcp.call",
      z.tuple([name, name.min(1), z.string()]),
      ([server, tool, text], { agent, signal }) => {
        const upstream = mcp.get(agent.name, serverNamed(agent, server));
        if (countValues(text) > maxMessageValues)
          throw new AkshiError(
            "limit_exceeded",
            `the tool's arguments have more than ${maxMessageValues} JSON values. Send less at a time.`,
          );
        const args = text.trim() === "" ? {} : parseVerbatimJson(text, "the tool's arguments");
        if (!isObject(args))
          throw new AkshiError("invalid_argument", "the tool's arguments must be a JSON object");
        return callAction(upstream, tool, args, signal, (schema, json) =>
          schemas.checkText(schema, json, { owner: agent.name, signal }),
        );
      },
      { risk: "communications", rehearsed: { key: ([server, tool]) => `${server}/${tool}` } },
    ),
  ];
}
