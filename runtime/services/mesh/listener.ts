import { once } from "node:events";
import type { IncomingMessage, ServerResponse } from "node:http";
import { createServer } from "node:https";
import type { AddressInfo, Socket } from "node:net";
import type { SecureContextOptions, TLSSocket } from "node:tls";
import type * as z from "zod";
import { AkshiError, messageOf, systemCode, toAkshiError } from "../../base/common/errors.ts";
import { validate } from "../../base/common/validate.ts";
import { formatAddress } from "../../base/config/mesh-values.ts";
import type { Peer } from "../../base/config/sections/mesh-peers.ts";
import { MESH_LIMITS } from "../../base/limits/mesh.ts";
import { encodeBody, readBody } from "./body.ts";
import type { Responders } from "./exchange.ts";
import type { Membership } from "./membership.ts";
import { MESH_PATH, type MessageName, MESSAGES } from "./protocol.ts";
import { didAt } from "./tls.ts";

export interface Listener {
  port: number;
  close(): Promise<void>;
}

/** Serves `listen_addr`. A stranger is cut off after the handshake, before any HTTP is read. */
export async function listen(
  mesh: Membership,
  tls: SecureContextOptions,
  responders: Responders<MessageName>,
): Promise<Listener> {
  const { listen: address, intervalMs } = mesh.parts.config.mesh;
  const callers = new WeakMap<Socket, string>();
  const sockets = new Set<Socket>();
  const serving = new Map<Promise<void>, string>();

  async function respond(peer: Peer | undefined, request: IncomingMessage): Promise<unknown> {
    if (!peer) throw new AkshiError("forbidden", "this node no longer trusts your key");
    if ([...serving.values()].filter((did) => did === peer.did).length >= MESH_LIMITS.maxRequestsPerPeer)
      throw new AkshiError(
        "rate_limited",
        `${MESH_LIMITS.maxRequestsPerPeer} of your requests are being served. Try again later.`,
      );
    const name = (Object.keys(MESSAGES) as MessageName[]).find((one) => request.url === MESH_PATH + one);
    if (!name || request.method !== "POST")
      throw new AkshiError("not_found", "there is no such message. Do both nodes run the same release?");
    const schema: z.ZodType = MESSAGES[name].request;
    const message = validate(schema, await readBody(request), "the message");
    // Trust may have been withdrawn while the message came in.
    const still = mesh.trust.peer(peer.did);
    if (!still) return respond(undefined, request);
    mesh.replica.heardFrom(still);
    return responders[name](still, message as never);
  }

  async function serve(did: string, request: IncomingMessage, response: ServerResponse): Promise<void> {
    const peer = mesh.trust.peer(did);
    const value = await respond(peer, request).catch((thrown: unknown) => {
      const { code, detail, httpStatus } = toAkshiError(thrown);
      if (systemCode(thrown) !== "ECONNRESET")
        mesh.refusals.note(`a message from "${peer?.name ?? did}"`, detail);
      response.setHeader("connection", "close").statusCode = httpStatus;
      return { error: code, detail };
    });
    const { bytes, headers } = await encodeBody(value);
    response.sendDate = false;
    response.writeHead(response.statusCode, headers).end(bytes);
  }

  const server = createServer({
    ...tls,
    requestCert: true,
    rejectUnauthorized: false,
    handshakeTimeout: MESH_LIMITS.connectTimeoutMs,
    requestTimeout: MESH_LIMITS.requestTimeoutMs,
    keepAliveTimeout: Math.min(2 * intervalMs, 3_600_000) + 30_000,
  });
  server.maxConnections = MESH_LIMITS.maxConnections;
  server.on("connection", (socket: Socket) => {
    sockets.add(socket.once("close", () => sockets.delete(socket)));
  });
  server.prependListener("secureConnection", (socket: TLSSocket) => {
    const did = didAt(socket);
    if (did && mesh.trust.peer(did)) return void callers.set(socket, did);
    const why = did
      ? `${did} is not trusted. To trust it, run \`akshi mesh add-peer NAME ${did}\``
      : "it shows no node's key";
    mesh.refusals.note(`a connection from ${socket.remoteAddress}`, why);
    socket.destroy();
  });
  server.on("request", (request, response) => {
    const did = callers.get(request.socket) ?? "";
    const served: Promise<void> = serve(did, request, response)
      .catch(() => void response.destroy())
      .finally(() => serving.delete(served));
    serving.set(served, did);
  });

  await once(server.listen(address), "listening").catch((error: unknown) => {
    const cause = systemCode(error) === "EADDRINUSE" ? "the port is in use" : messageOf(error);
    throw new AkshiError(
      "conflict",
      `cannot listen on ${formatAddress(address)}: ${cause}. Change [mesh] listen_addr.`,
    );
  });
  return {
    port: (server.address() as AddressInfo).port,
    async close() {
      server.close();
      for (const socket of sockets) socket.destroy();
      await Promise.all(serving.keys());
    },
  };
}
