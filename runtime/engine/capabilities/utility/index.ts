import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import * as z from "zod";
import type { Clock } from "../../../base/common/clock.ts";
import { AkshiError } from "../../../base/common/errors.ts";
import { LOG_LEVELS } from "../../../base/common/levels.ts";
import { AGENT_LIMITS } from "../../../base/limits/node.ts";
import { SANDBOX_LIMITS } from "../../../base/limits/sandbox.ts";
import type { Logs } from "../../../base/store/logs.ts";
import { type Operation, operation, trivial } from "../operation.ts";

const none = z.tuple([]);
const logLevel = z
  .string()
  .transform((level) => level.toLowerCase().replace(/^warning$/, "warn"))
  .pipe(z.enum(LOG_LEVELS));

function atMost(value: number, limit: number, what: string): number {
  if (value > limit)
    throw new AkshiError("limit_exceeded", `${what} may be at most ${limit}. Ask for less at a time.`);
  return value;
}

/** Logging, time, randomness, and wit/tick.wit. */
export function utilityOperations({ logs, clock }: { logs: Logs; clock: Clock }): Operation[] {
  return [
    trivial("host.log", z.tuple([logLevel, z.string()]), ([level, message], { agent }) =>
      logs.write(agent.name, level, message),
    ),

    operation("host.sleep-ms", null, z.tuple([z.number().nonnegative()]), ([millis], { signal }) => ({
      target: "",
      effect: "trivial",
      waits: millis > SANDBOX_LIMITS.growAfterMs && "counted",
      perform: async () => ({
        value: await sleep(atMost(millis, AGENT_LIMITS.maxSleepMs, "a sleep, in ms,"), undefined, { signal }),
      }),
    })),

    trivial("host.random-bytes", z.tuple([z.int().nonnegative()]), ([length]) =>
      randomBytes(atMost(length, AGENT_LIMITS.maxRandomBytes, "a request for random bytes")),
    ),
    trivial("wasi.wall-clock", none, clock),
    trivial("wasi.monotonic-clock", none, () => Math.floor(performance.now() * 1000)),

    trivial("tick.job", none, (_args, { agent: { name, job, permissions, filesystem, endpoints }, once }) =>
      JSON.stringify({
        agent: name,
        once,
        takes_tasks: permissions.has("a2a.receive"),
        workspace_dir: job.workspaceDir,
        file_pattern: job.filePattern,
        goal: job.goal,
        prompt: job.prompt,
        store_table: job.storeTable,
        store_columns: job.storeColumns,
        assistant: job.maxSteps && {
          max_steps: job.maxSteps,
          capabilities: [...permissions],
          readable: filesystem.allowedPaths,
          writable: filesystem.writablePaths,
          endpoints: endpoints.filter(({ transport }) => transport !== "ws").map(({ url }) => url),
        },
      }),
    ),
    trivial("tick.fuel-left", none, (_args, caller) => caller.fuelLeft),
    trivial("tick.again", z.tuple([z.int().nonnegative()]), ([delayMs], caller) => caller.again(delayMs)),

    // The sandbox sends this in place of a call that is too large for the pipe, so that the refusal is recorded.
    operation("sandbox.oversized-call", null, z.tuple([z.string().max(100), z.number()]), ([name, bytes]) => {
      throw new AkshiError(
        "limit_exceeded",
        `the arguments of ${name} take ${bytes} bytes; the limit is ${SANDBOX_LIMITS.maxMessageBytes}. Send less at a time.`,
      );
    }),
  ];
}
