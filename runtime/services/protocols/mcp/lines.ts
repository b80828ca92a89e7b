import type { Readable } from "node:stream";
import { type JSONRPCMessage, parseJSONRPCMessage } from "@modelcontextprotocol/client";
import { parseJson } from "../../../base/common/json.ts";

/** Calls `onLine` with each line that is not blank, and with null in place of one over `maxBytes`. */
export function readLines(stream: Readable, maxBytes: number, onLine: (line: string | null) => void): void {
  let parts: Buffer[] = [];
  let bytes = 0;
  const add = (part: Buffer): void => {
    const fitted = bytes <= maxBytes;
    bytes += part.length;
    if (bytes <= maxBytes) parts.push(part);
    else if (fitted) onLine(null);
  };
  const flush = (): void => {
    // `trim` also takes a byte order mark.
    const line = bytes <= maxBytes ? Buffer.concat(parts).toString().trim() : "";
    [parts, bytes] = [[], 0];
    if (line) onLine(line);
  };
  stream.on("end", flush).on("data", (chunk: Buffer) => {
    let start = 0;
    for (let end; (end = chunk.indexOf(10, start)) !== -1; start = end + 1) {
      add(chunk.subarray(start, end));
      flush();
    }
    add(chunk.subarray(start));
  });
}

/** Undefined for a line that is no JSON-RPC message. */
export function messageIn(line: string): JSONRPCMessage | undefined {
  try {
    return line.startsWith("{") ? parseJSONRPCMessage(parseJson(line, "a message")) : undefined;
  } catch {
    return undefined;
  }
}
