/** What a node says of itself to anyone who asks. It names no path, grant or secret. */
import { buildInfo } from "../../../base/common/install.ts";
import type { JsonObject } from "../../../base/common/json.ts";
import type { Config } from "../../../base/config/schema.ts";
import type { AgentConfig } from "../../../base/config/types.ts";

export const A2A_PATH = "/api/v1/a2a";
const MODES = ["text/plain", "application/json"];

export function takesTasks({ enabled, permissions }: AgentConfig): boolean {
  return enabled && permissions.has("a2a.receive");
}

/** The card of the node, or of one agent. Unless the client asks for 1.0, it has the fields of 0.3 as well. */
export function agentCard(
  config: Config,
  origin: string,
  agent: AgentConfig | undefined,
  version = "0.3",
): JsonObject {
  const url = `${origin}${A2A_PATH}${agent ? `/agents/${agent.name}` : ""}`;
  const legacy = !version.startsWith("1.");
  const bearer = {
    httpAuthSecurityScheme: { scheme: "Bearer" },
    ...(legacy && { type: "http", scheme: "bearer" }),
  };
  const { auth } = config.dashboard;
  return {
    name: agent?.name ?? config.name,
    description: agent
      ? describe(agent)
      : "The agents of an Akshi node. Name one in the message's metadata.agent.",
    version: buildInfo().version,
    supportedInterfaces: ["1.0", "0.3"].map((protocolVersion) => ({
      url,
      protocolBinding: "JSONRPC",
      protocolVersion,
    })),
    capabilities: { streaming: true, pushNotifications: false },
    defaultInputModes: MODES,
    defaultOutputModes: MODES,
    skills: (agent ? [agent] : config.agents.filter(({ enabled }) => enabled)).map((one) => {
      return { id: one.name, name: one.name, description: describe(one), tags: one.tags };
    }),
    ...(auth && {
      securitySchemes: { bearer },
      securityRequirements: [{ schemes: { bearer: { list: [] } } }],
    }),
    ...(legacy && { url, protocolVersion: "0.3.0", preferredTransport: "JSONRPC" }),
    ...(legacy && auth && { security: [{ bearer: [] }] }),
  };
}

function describe({ name, description }: AgentConfig): string {
  return description || `The agent ${name}`;
}

const plain = (text: string): string => text.replace(/\s+/g, " ").replace(/[\\`*_[\]<>&]/g, "\\$&");

export function agentsMarkdown(config: Config, origin: string): string {
  const line = (agent: AgentConfig): string =>
    `- **${plain(agent.name)}** — ${plain(describe(agent))}${takesTasks(agent) ? " (takes tasks)" : ""}`;
  const sections = [
    `# ${plain(config.name)}`,
    `Akshi runtime v${buildInfo().version}`,
    "## Agents",
    config.agents
      .filter(({ enabled }) => enabled)
      .map(line)
      .join("\n") || "None.",
    "## API",
    [
      `- Base URL: ${origin}/api/v1/`,
      `- A2A endpoint: ${origin}${A2A_PATH}/tasks`,
      `- A2A JSON-RPC (1.0 and 0.3): ${origin}${A2A_PATH}`,
      `- Agent card: ${origin}/.well-known/agent-card.json`,
    ].join("\n"),
  ];
  return `${sections.join("\n\n")}\n`;
}
