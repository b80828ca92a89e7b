/** A sandbox process: one instance at a time, one pipe, and the supervisor's pid as its argument. */
import { setImmediate } from "node:timers/promises";
import { SANDBOX_LIMITS } from "../../../base/limits/sandbox.ts";
import { frame, type HostCall, type Reply, type TickRequest, type TickResult } from "../wire.ts";
import { Instance } from "./instance.ts";
import { receive, send } from "./pipe.ts";
import { GuestDatabase } from "./sql.ts";
import { Watchdog } from "./watchdog.ts";

const watchdog = new Watchdog(Number(process.argv[2]));
/** V8 would let 64 MB of dead instances pile up in each process before it collected them. */
const COLLECT_AFTER_BYTES = 8 * 2 ** 20;
let deadBytes = 0;
let liveBytes = 0;
let instance: Instance | undefined;
let database: GuestDatabase | undefined;

// An ordinary exit would wait for V8 to finish optimising code that will never run again.
process.on("exit", (code) => {
  database?.close();
  if (code === 0) process.kill(process.pid, "SIGKILL");
});

function callHost(call: HostCall): Reply {
  const request = frame({ kind: "call", ...call });
  if (request.length > SANDBOX_LIMITS.maxMessageBytes) {
    return callHost({ ...call, name: "sandbox.oversized-call", args: [call.name, request.length] });
  }
  send(request);
  for (;;) {
    const message = receive();
    if (message.kind === "reply") return message;
    if (message.kind !== "sql" || !database) throw new Error(`unexpected ${message.kind} message`);
    send(frame({ kind: "sql-result", ...database.run(message) }));
  }
}

function tick({ load, entry, fuel }: TickRequest): TickResult {
  if (load) {
    deadBytes += liveBytes;
    database?.close();
    database = load.databasePath === undefined ? undefined : new GuestDatabase(load.databasePath);
    instance = new Instance(load, callHost);
  }
  if (!instance) throw new Error("a tick arrived before any instance");
  watchdog.watch(2 * instance.load.memoryLimitBytes + SANDBOX_LIMITS.residentAllowanceBytes);
  const result = instance.tick(entry, fuel);
  const rolledBack = database?.endTick() ?? false;
  watchdog.rest();
  liveBytes = result.memoryBytes;
  return { ...result, rolledBack };
}

for (;;) {
  const message = receive();
  if (message.kind !== "tick") throw new Error(`unexpected ${message.kind} message`);
  send(frame({ kind: "done", ...tick(message) }));
  // The bindings queue microtasks, and V8 its clean-up, which would otherwise pile up for ever.
  await setImmediate();
  if (deadBytes < COLLECT_AFTER_BYTES) continue;
  globalThis.gc?.();
  deadBytes = 0;
}
