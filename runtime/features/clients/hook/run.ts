/** `akshi gate`. Its client lets a call run on any exit but 2, so every failure here must end in 2. */
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import type { Flags } from "../../../base/command/options.ts";
import { note, printJson } from "../../../base/command/output.ts";
import { dataFolder } from "../../../base/command/reach.ts";
import { AkshiError, toAkshiError } from "../../../base/common/errors.ts";
import { parseJson } from "../../../base/common/json.ts";
import { decodeText } from "../../../base/common/text.ts";
import { validate } from "../../../base/common/validate.ts";
import { ControlClient } from "../../../base/control/client.ts";
import { DOOR_LIMITS } from "../../../base/limits/doors.ts";
import { standpointOf } from "../standpoint.ts";
import type { Advice } from "./advise.ts";
import { toolUseSchema } from "./tool-use.ts";

function block(error: unknown): never {
  note(`Akshi could not judge this call, and so blocks it: ${toAkshiError(error).detail}`);
  process.exit(2);
}

export async function runHook(options: Flags & { agent?: string }): Promise<void> {
  process.exitCode = 2;
  process.removeAllListeners("uncaughtException").on("uncaughtException", block);
  setTimeout(
    block,
    DOOR_LIMITS.hookTimeoutMs,
    new AkshiError("deadline_exceeded", "the node did not answer in time"),
  ).unref();
  const advice = await obtainAdvice(options).catch(block);
  if (advice) {
    process.stdout.removeAllListeners("error").on("error", block);
    printJson({
      hookSpecificOutput: {
        hookEventName: "PreToolUse",
        permissionDecision: advice.decision,
        permissionDecisionReason: `Akshi: ${advice.reason}`,
      },
    });
  }
  process.exitCode = 0;
  // Once the answer is written, this spares the wait while V8 frees its heap.
  process.once("beforeExit", () => process.exit());
}

async function obtainAdvice(options: Flags): Promise<Advice> {
  const input = readFileSync(0);
  if (input.length > DOOR_LIMITS.maxHookBytes)
    throw new AkshiError("limit_exceeded", `the call is over ${DOOR_LIMITS.maxHookBytes} bytes`);
  const use = validate(toolUseSchema, parseJson(decodeText(input), "the hook's input"), "the hook's input");
  const from = standpointOf(options);
  for (const folder = dataFolder(options); ; await sleep(10)) {
    const node = await ControlClient.connect(folder);
    if (node) return node.call("hook.advise", { from, use }).finally(() => node.close());
    const advice = await (await import("./alone.ts")).adviseAlone(from, use);
    if (advice !== undefined) return advice;
  }
}
