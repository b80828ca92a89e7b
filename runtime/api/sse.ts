import type { OutgoingHttpHeaders } from "node:http";
import { finished } from "node:stream";
import type { FastifyReply } from "fastify";
import { AkshiError } from "../base/common/errors.ts";
import { API_LIMITS } from "../base/limits/api.ts";
import { frame, type PastEvent } from "./history.ts";

declare module "fastify" {
  interface FastifyInstance {
    streams: { open: number; keepaliveMs: number };
  }
}

export interface Stream {
  /** A reader that has fallen too far behind is cut off. */
  send(data: object, type?: string): void;
  write(frame: string): void;
  end(): void;
  onClose(work: () => void): void;
}

/** Takes over the reply for server-sent events. By default it is kept alive with comments, which readers skip. */
export function openStream(reply: FastifyReply, keepAlive = ": keepalive\n\n"): Stream {
  const { streams } = reply.server;
  if (streams.open >= API_LIMITS.maxStreams) {
    reply.header("retry-after", 5);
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
  const timer = setInterval(() => write(keepAlive), streams.keepaliveMs);
  streams.open++;
  // Unlike a listener, this also fires for a reader that has already gone.
  const onClose = (work: () => void): void => void finished(response, work);
  onClose(() => {
    streams.open--;
    clearInterval(timer);
  });
  return { send: (data, type) => write(frame(data, type)), write, end: () => void response.end(), onClose };
}

/**
 * Streams the node's events that `wanted` accepts, until the reader goes or falls too far behind. A reader
 * that names the last event it saw first gets those since, or `reset` if they are no longer all known.
 */
export function streamEvents(reply: FastifyReply, wanted: (event: PastEvent) => boolean): void {
  const { history } = reply.server;
  const { send, write, onClose } = openStream(reply, frame({}, "keepalive"));
  const pass = (event: PastEvent): void => {
    if (wanted(event)) write(event.frame);
  };
  const lastSeen = reply.request.headers["last-event-id"];
  const missed = lastSeen ? history.after(String(lastSeen)) : [];
  if (missed) missed.forEach(pass);
  else send({}, "reset");
  write(frame({}, "keepalive", history.lastId));
  onClose(history.subscribe(pass));
}
