import type { OutgoingHttpHeaders } from "node:http";
import type { FastifyReply } from "fastify";
import { AkshiError } from "../common/errors.ts";
import type { NodeEvent } from "../common/events.ts";
import { API_LIMITS } from "../limits/api.ts";
import type { Node } from "../node/node.ts";

let openStreams = 0;

/** Streams the node's events that `wanted` accepts, until the reader goes or falls too far behind. */
export function streamEvents(node: Node, reply: FastifyReply, wanted: (event: NodeEvent) => boolean): void {
  if (openStreams >= API_LIMITS.maxStreams) {
    throw new AkshiError(
      "rate_limited",
      `${API_LIMITS.maxStreams} event streams are already open. Close one.`,
    );
  }
  const response = reply.hijack().raw;
  response.writeHead(200, {
    ...(reply.getHeaders() as OutgoingHttpHeaders),
    "content-type": "text/event-stream",
    "x-accel-buffering": "no",
  });
  const send = ({ type, data }: NodeEvent): void => {
    if (response.writableLength > API_LIMITS.maxStreamBufferBytes) response.destroy();
    else response.write(`event: ${type}\ndata: ${JSON.stringify(data)}\n\n`);
  };
  const keepAlive = (): void => send({ type: "keepalive", data: {} });
  const timer = setInterval(keepAlive, node.config.dashboard.keepaliveMs);
  const unsubscribe = node.events.subscribe((event) => wanted(event) && send(event));
  openStreams++;
  response.on("close", () => {
    openStreams--;
    clearInterval(timer);
    unsubscribe();
  });
  keepAlive();
}
