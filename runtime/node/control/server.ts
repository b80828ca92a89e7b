import { once } from "node:events";
import { chmodSync, rmSync } from "node:fs";
import { createServer, type Socket } from "node:net";
import { AkshiError, toAkshiError } from "../../base/common/errors.ts";
import type { MethodTable } from "../../base/control/method.ts";
import { onMessages, type Request, type Response, throughShortPath } from "../../base/control/socket.ts";
import { CONTROL_LIMITS } from "../../base/limits/node.ts";
import { localOperator } from "../../record/identity/operator.ts";

export interface ControlServer {
  /** Resolves when no client is connected, and from then on takes no new one. */
  unused(): Promise<void>;
  stopListening(): void;
  disconnect(): void;
}

export async function serveControl(path: string, methods: MethodTable): Promise<ControlServer> {
  const sockets = new Set<Socket>();
  const server = createServer((socket) => {
    sockets.add(socket);
    socket.on("close", () => sockets.delete(socket));
    serveClient(methods, socket);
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

function serveClient(methods: MethodTable, socket: Socket): void {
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
    methods
      .run(method, params, {
        operator,
        signal: gone.signal,
        send: (item) => respond({ id, item }),
      })
      .then(
        (result) => respond({ id, result }),
        (error: unknown) => respond({ id, error: toAkshiError(error).toJSON() }),
      );
  });
}
