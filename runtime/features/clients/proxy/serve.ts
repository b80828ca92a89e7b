/** What `akshi proxy` shows its client: the real server's tools, resources and prompts, by way of the node. */
import {
  type CallToolResult,
  ProtocolError,
  ProtocolErrorCode,
  Server,
  type Tool,
} from "@modelcontextprotocol/server";
import { DENIALS, toAkshiError } from "../../../base/common/errors.ts";
import { buildInfo } from "../../../base/common/install.ts";

export type Forward = (
  method: string,
  params: object,
  signal: AbortSignal,
  earlierCalls: number,
) => Promise<unknown>;

const PASSED_ON = {
  resources: ["resources/list", "resources/templates/list", "resources/read"],
  prompts: ["prompts/list", "prompts/get"],
  completions: ["completion/complete"],
} as const;

/** Gives a maker of servers that share one count of calls. */
export function proxyServers(
  upstream: { name: string; capabilities: string[]; instructions?: string },
  forward: Forward,
): () => Server {
  let calls = 0;
  const ask = (method: string, params: object, signal: AbortSignal): Promise<unknown> =>
    forward(method, { ...params, _meta: undefined }, signal, 0).catch((error: unknown) => {
      throw new ProtocolError(ProtocolErrorCode.InternalError, toAkshiError(error).message);
    });
  const offered = Object.entries(PASSED_ON).filter(([capability]) =>
    upstream.capabilities.includes(capability),
  );

  return () => {
    const capabilities = {
      tools: {},
      ...Object.fromEntries(offered.map(([capability]) => [capability, {}])),
    };
    const server = new Server(
      { name: `akshi-${upstream.name}`, version: buildInfo().version },
      { capabilities, instructions: upstream.instructions },
    );
    server.setRequestHandler("tools/list", async (_request, { mcpReq }) => {
      const tools = (await ask("tools/list", {}, mcpReq.signal)) as (Tool & { server?: string })[];
      return { tools: tools.map(({ server: _server, ...tool }) => tool) };
    });
    server.setRequestHandler("tools/call", async ({ params }, { mcpReq }): Promise<CallToolResult> => {
      try {
        return (await forward("tools/call", params, mcpReq.signal, calls++)) as CallToolResult;
      } catch (thrown) {
        const error = toAkshiError(thrown);
        if (DENIALS.has(error.code)) calls--;
        return { content: [{ type: "text", text: error.message }], isError: true };
      }
    });
    for (const method of offered.flatMap(([, methods]) => methods))
      server.setRequestHandler(
        method,
        ({ params = {} }, { mcpReq }) => ask(method, params, mcpReq.signal) as never,
      );
    return server;
  };
}
