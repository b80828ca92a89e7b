import { z } from "zod";
import { AkshiError } from "../../common/errors.ts";
import { digest } from "../../common/hash.ts";
import { isObject, parseJson } from "../../common/json.ts";
import { clip, didYouMean } from "../../common/strings.ts";
import { matchesWildcard } from "../../common/wildcard.ts";
import type { McpServerConfig } from "../../config/sections/mcp.ts";
import type { AgentConfig } from "../../config/types.ts";
import type { McpServers } from "../../protocols/mcp/servers.ts";
import { ActionFailure, type Operation, operation } from "../operation.ts";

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

/** Denials ignore case and padding, in case the server does. */
export function toolRefusal(
  { name, allowTools, denyTools }: McpServerConfig,
  tool: string,
): AkshiError | undefined {
  const refusal = (fix: string): AkshiError =>
    new AkshiError(
      "policy_denied",
      `the tool ${JSON.stringify(tool)} of MCP server "${name}" is not allowed. To allow it, ${fix}`,
    );
  const denied = denyTools.find((pattern) =>
    matchesWildcard(pattern.toLowerCase(), tool.trim().toLowerCase()),
  );
  if (denied !== undefined) return refusal(`remove "${denied}" from that server's deny_tools`);
  if (!allowTools || allowTools.some((pattern) => matchesWildcard(pattern, tool))) return undefined;
  return refusal(`set for that server: allow_tools = ${JSON.stringify([...allowTools, tool])}`);
}

/** A server's hints that a tool only reads prove nothing, so every call counts as a change. */
export function mcpOperations(mcp: McpServers, barredByPolicy: (tool: string) => boolean): Operation[] {
  return [
    operation("host.mcp-list-tools", "mcp.list", z.tuple([name]), ([server], { agent, signal }) => {
      const configs = server === "" ? agent.mcp.servers : [serverNamed(agent, server)];
      const toolsOf = async (config: McpServerConfig): Promise<object[]> =>
        (await mcp.get(agent.name, config).listTools(signal))
          .filter((tool) => !toolRefusal(config, tool.name) && !barredByPolicy(tool.name))
          .map((tool) => ({ ...tool, server: config.name }));
      return {
        target: configs.map((config) => config.name).join(", "),
        effect: "outside",
        readOnly: true,
        waits: true,
        perform: async () => ({ value: JSON.stringify((await Promise.all(configs.map(toolsOf))).flat()) }),
      };
    }),

    operation(
      "host.mcp-call-tool",
      "mcp.call",
      z.tuple([name, name.min(1), z.string()]),
      ([server, tool, text], { agent, signal }) => {
        const config = serverNamed(agent, server);
        const args = text.trim() === "" ? {} : parseJson(text, "the tool's arguments");
        if (!isObject(args))
          throw new AkshiError("invalid_argument", "the tool's arguments must be a JSON object");
        const refusal = toolRefusal(config, tool);
        if (refusal) throw refusal;
        const sent = JSON.stringify(args);
        return {
          target: `${server}/${tool}`,
          tool,
          summary: `call ${tool} on MCP server ${server}\n${sent}`,
          effect: "outside",
          waits: true,
          facts: { args_hash: digest(sent) },
          async perform() {
            const { content, structuredContent, isError } = await mcp
              .get(agent.name, config)
              .callTool(tool, args, signal);
            const value = JSON.stringify({ content, structuredContent });
            const facts = { result_hash: digest(value) };
            if (!isError) return { value, facts };
            const said = content.flatMap((part) => (part.type === "text" ? part.text : [])).join("\n");
            throw new ActionFailure(
              "upstream_error",
              `the tool ${server}/${tool} failed: ${clip(said, 8000)}`,
              { facts },
            );
          },
        };
      },
    ),
  ];
}
