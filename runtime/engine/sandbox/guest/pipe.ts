/** The blocking bridge. The supervisor holds the deadline, and ends a wait by killing this process. */
import { readSync, writeSync } from "node:fs";
import { systemCode } from "../../../base/common/errors.ts";
import { fromWire, LENGTH_BYTES, PIPE_FD, type ToSandbox } from "../wire.ts";

/** Most messages fit, and so take one read. The two sides take turns, so a read never spans two. */
const first = Buffer.allocUnsafe(64 * 1024);

export function send(framed: Buffer): void {
  for (let sent = 0; sent < framed.length;) sent += transfer(() => writeSync(PIPE_FD, framed, sent));
}

export function receive(): ToSandbox {
  let filled = fill(first, 0, LENGTH_BYTES);
  const end = LENGTH_BYTES + first.readUInt32LE();
  const whole = end <= first.length ? first : Buffer.concat([first.subarray(0, filled)], end);
  filled = fill(whole, filled, end);
  return fromWire(whole.toString("utf8", LENGTH_BYTES, filled)) as ToSandbox;
}

function fill(buffer: Buffer, from: number, atLeast: number): number {
  let filled = from;
  while (filled < atLeast)
    filled += transfer(() => readSync(PIPE_FD, buffer, filled, buffer.length - filled, null));
  return filled;
}

/** A closed pipe means that the supervisor is gone, or has no more use for this process. */
function transfer(move: () => number): number {
  try {
    const count = move();
    if (count > 0) return count;
  } catch (error) {
    if (systemCode(error) === "EINTR") return 0;
  }
  return process.exit(0);
}
