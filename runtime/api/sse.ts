import type { OutgoingHttpHeaders } from "node:http";
import { finished } from "node:stream";
import type { FastifyReply } from "fastify";
import { AkshiError } from "../common/errors.ts";
import type { NodeEvent } from "../common/events.ts";
import { API_LIMITS } from "../limits/api.ts";
import type { Node } from "../node/node.ts";

let openStreams = 0;

export interface Stream {
  /** A reader that has fallen too far behind is cut off. */
  send(data: object, type?: string): void;
  end(): void;
  onClose(work: () => void): void;
}

/** Takes over the reply for server-sent events. By default it is kept alive with comments, which readers skip. */
export function openStream(node: Node, reply: FastifyReply, keepAlive = ": keepalive\n\n"): Stream {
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
  const write = (text: string): void => {
    if (response.writableLength > API_LIMITS.maxStreamBufferBytes) response.destroy();
    else if (!response.writableEnded) response.write(text);
  };
  const timer = setInterval(() => write(keepAlive), node.config.dashboard.keepaliveMs);
  openStreams++;
  // Unlike a listener, this also fires for a reader that has already gone.
  const onClose = (work: () => void): void => void finished(response, work);
  onClose(() => {
    openStreams--;
    clearInterval(timer);
  });
  return { send: (data, type) => write(frame(data, type)), end: () => void response.end(), onClose };
}

function frame(data: object, type?: string): string {
  return `${type ? `event: ${type}\n` : ""}data: ${JSON.stringify(data)}\n\n`;
}

/** Streams the node's events that `wanted` accepts, until the reader goes or falls too far behind. */
export function streamEvents(node: Node, reply: FastifyReply, wanted: (event: NodeEvent) => boolean): void {
  const { send, onClose } = openStream(node, reply, frame({}, "keepalive"));
  onClose(node.events.subscribe((event) => wanted(event) && send(event.data, event.type)));
  send({}, "keepalive");
}
