/** One agent as an MCP server, over any transport. */
import {
  type CallToolResult,
  ProtocolError,
  ProtocolErrorCode,
  ResourceNotFoundError,
  Server,
  type Tool,
} from "@modelcontextprotocol/server";
import { toAkshiError } from "../../../base/common/errors.ts";
import { buildInfo } from "../../../base/common/install.ts";

/** Runs one of the node's methods, in this process or through the control socket. */
export type CallNode = (
  method: "tools.list" | "tools.call" | "findings.read" | "tasks.list" | "tasks.get",
  params: object,
) => Promise<unknown>;

const RESOURCE_ROWS = 100;
const mimeType = "application/json";

export function agentServer(agent: string, description: string, callNode: CallNode): Server {
  const call: CallNode = (method, params) =>
    callNode(method, params).catch((thrown: unknown) => {
      const { code, message } = toAkshiError(thrown);
      const wrong = code === "not_found" || code === "invalid_argument";
      throw new ProtocolError(
        wrong ? ProtocolErrorCode.InvalidParams : ProtocolErrorCode.InternalError,
        message,
      );
    });
  // The tools come from a guest as JSON Schema, and may change with it, which the high-level class does not suit.
  const server = new Server(
    { name: `akshi-${agent}`, title: agent, version: buildInfo().version },
    { capabilities: { tools: {}, resources: {} }, instructions: description || undefined },
  );
  const root = `akshi://agents/${agent}`;

  server.setRequestHandler("tools/list", async ({ params }) => {
    if (params?.cursor !== undefined)
      throw new ProtocolError(ProtocolErrorCode.InvalidParams, "the list has one page, and so no cursor");
    return { tools: (await call("tools.list", { agent })) as Tool[] };
  });
  server.setRequestHandler(
    "tools/call",
    ({ params }) =>
      call("tools.call", { agent, tool: params.name, args: params.arguments }) as Promise<CallToolResult>,
  );

  server.setRequestHandler("resources/list", () => ({
    resources: ["findings", "tasks"].map((name) => {
      return {
        uri: `${root}/${name}`,
        name,
        mimeType,
        description: `The agent's newest ${RESOURCE_ROWS} ${name}`,
      };
    }),
  }));
  server.setRequestHandler("resources/templates/list", () => ({
    resourceTemplates: [
      { uriTemplate: `${root}/tasks/{id}`, name: "task", mimeType, description: "One of its tasks" },
    ],
  }));
  const read = async (uri: string): Promise<unknown> => {
    const page = { agent, limit: RESOURCE_ROWS, latest: true };
    if (uri === `${root}/findings`)
      return ((await call("findings.read", page)) as { findings: unknown }).findings;
    if (uri === `${root}/tasks`) return call("tasks.list", page);
    const id = uri.startsWith(`${root}/tasks/`) ? uri.slice(`${root}/tasks/`.length) : undefined;
    const task = id && ((await call("tasks.get", { id })) as { to: string });
    if (task && task.to === agent) return task;
    throw new ResourceNotFoundError(uri);
  };
  server.setRequestHandler("resources/read", async ({ params: { uri } }) => ({
    contents: [{ uri, mimeType, text: JSON.stringify(await read(uri)) }],
  }));
  return server;
}
