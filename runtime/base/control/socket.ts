/** What both ends of the control socket share. A message is one line of JSON. */
import { mkdtempSync, rmSync, symlinkSync } from "node:fs";
import type { Socket } from "node:net";
import { basename, dirname, join } from "node:path";
import type { ErrorBody } from "../common/errors.ts";
import { verbatimJson } from "../common/json.ts";

export interface Request {
  id: number;
  method: string;
  params?: unknown;
}

/** A request gets any number of items, and then one result or error. */
export interface Response {
  id: number;
  item?: unknown;
  result?: unknown;
  error?: ErrorBody;
}

const MAX_SOCKET_PATH_BYTES = 100;

/** A socket's path is limited, and data folders can be deeper, so a long one is reached through a link. */
export async function throughShortPath<T>(path: string, use: (path: string) => Promise<T>): Promise<T> {
  if (Buffer.byteLength(path) <= MAX_SOCKET_PATH_BYTES) return use(path);
  const temporary = mkdtempSync("/tmp/akshi-");
  try {
    symlinkSync(dirname(path), join(temporary, "data"));
    return await use(join(temporary, "data", basename(path)));
  } finally {
    rmSync(temporary, { recursive: true });
  }
}

/** Closes the socket at a line that is too long, or is not JSON. */
export function onMessages(socket: Socket, maxChars: number, handle: (message: unknown) => void): void {
  let partial = "";
  socket.setEncoding("utf8").on("data", (chunk: string) => {
    const lines = chunk.split("\n");
    lines[0] = partial + lines[0];
    partial = lines.pop() ?? "";
    if (partial.length > maxChars) return void socket.destroy();
    for (const line of lines) {
      let message: unknown;
      try {
        message = verbatimJson(line);
      } catch {
        return void socket.destroy();
      }
      handle(message);
    }
  });
}
