/** A plain HTTP server on loopback, which counts its connections and keeps its requests. */
import { once } from "node:events";
import { createServer } from "node:http";
import { onCleanUp } from "./project.ts";

export async function httpServer(handle = (_request, response) => void response.end("ok")) {
  const requests = [];
  const server = createServer(async (request, response) => {
    const parts = await request.toArray().catch(() => []);
    const seen = {
      method: request.method,
      url: request.url,
      headers: request.headers,
      body: Buffer.concat(parts).toString(),
    };
    requests.push(seen);
    await handle(seen, response);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address();
  const close = () => new Promise((resolve) => server.close(resolve).closeAllConnections());
  const result = { server, port, url: `http://127.0.0.1:${port}`, requests, connections: 0, close };
  server.on("connection", () => result.connections++);
  onCleanUp(close);
  return result;
}

export const endpoint = (name: string, url: string, more = "") =>
  `[[agents.endpoints]]\nname = "${name}"\nurl = "${url}"\n${more}\n`;
