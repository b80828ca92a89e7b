import { once } from "node:events";
import { chmodSync, rmSync } from "node:fs";
import { createServer, type Socket } from "node:net";
import { AkshiError, toAkshiError } from "../../base/common/errors.ts";
import { localOperator } from "../../record/identity/operator.ts";
import { CONTROL_LIMITS } from "../../base/limits/node.ts";
import type { Node } from "../node.ts";
import type { Client, Method } from "./method.ts";
import { type MethodName, methods } from "./methods.ts";
import { onMessages, type Request, type Response, throughShortPath } from "./socket.ts";

export function runMethod(node: Node, name: string, params: unknown, client: Client): Promise<unknown> {
  if (!Object.hasOwn(methods, name)) {
    return Promise.reject(
      new AkshiError("not_found", `the running node does not know ${name}. Restart it with this release.`),
    );
  }
  return (methods[name as MethodName] as Method<unknown>).run(node, params, client);
}

export interface ControlServer {
  /** Resolves when no client is connected, and from then on takes no new one. */
  unused(): Promise<void>;
  stopListening(): void;
  disconnect(): void;
}

export async function serveControl(node: Node): Promise<ControlServer> {
  const path = node.folder.socket;
  const sockets = new Set<Socket>();
  const server = createServer((socket) => {
    sockets.add(socket);
    socket.on("close", () => sockets.delete(socket));
    serveClient(node, socket);
  });
  // This process holds the lock, so a socket that is there was left by a crash.
  rmSync(path, { force: true });
  await throughShortPath(path, (short) => once(server.listen(short), "listening"));
  chmodSync(path, 0o600);
  const stopListening = (): void => {
    if (!server.listening) return;
    server.close();
    rmSync(path, { force: true });
  };
  return {
    async unused() {
      for (const socket of sockets) await new Promise((resolve) => socket.on("close", resolve));
      stopListening();
    },
    stopListening,
    disconnect: () => sockets.forEach((socket) => socket.destroySoon()),
  };
}

function serveClient(node: Node, socket: Socket): void {
  const gone = new AbortController();
  socket
    .on("close", () => gone.abort(new AkshiError("cancelled", "the client has gone")))
    .on("error", () => socket.destroy());
  const respond = (response: Response): void => {
    if (socket.writableLength > CONTROL_LIMITS.maxBufferedBytes) socket.destroy();
    else socket.write(`${JSON.stringify(response)}\n`);
  };
  const operator = localOperator();
  onMessages(socket, CONTROL_LIMITS.maxRequestChars, (message) => {
    const { id, method, params } = (message ?? {}) as Request;
    runMethod(node, method, params, {
      operator,
      signal: gone.signal,
      send: (item) => respond({ id, item }),
    }).then(
      (result) => respond({ id, result }),
      (error: unknown) => respond({ id, error: toAkshiError(error).toJSON() }),
    );
  });
}
