import {
  createMcpHandler,
  isLegacyRequest,
  type Server,
  WebStandardStreamableHTTPServerTransport,
} from "@modelcontextprotocol/server";

/** Answers one POST, in either era. No session is kept. */
export async function answerMcp(
  request: Request,
  parsedBody: unknown,
  makeServer: () => Server,
): Promise<Response> {
  // Plain JSON is valid for every client, and is what one that names no type, such as curl, expects.
  request.headers.set("accept", "application/json, text/event-stream");
  if (!(await isLegacyRequest(request, parsedBody)))
    return createMcpHandler(makeServer, { legacy: "reject" }).fetch(request, { parsedBody });
  const server = makeServer();
  const transport = new WebStandardStreamableHTTPServerTransport({
    sessionIdGenerator: undefined,
    enableJsonResponse: true,
  });
  await server.connect(transport);
  return transport.handleRequest(request, { parsedBody }).finally(() => server.close());
}
