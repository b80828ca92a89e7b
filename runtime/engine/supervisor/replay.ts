/** Runs recorded ticks again. No gate and no database is in reach, so a replay can affect nothing. */
import { AkshiError, toAkshiError } from "../../base/common/errors.ts";
import type { Json } from "../../base/common/json.ts";
import { AUDIT_LIMITS } from "../../base/limits/audit.ts";
import { type CallMade, type Comparison, Script } from "../../record/audit/script.ts";
import type { Recording, Trace, TraceCall } from "../../record/audit/trace-reader.ts";
import type { CompiledComponent } from "../sandbox/manifest.ts";
import { Sandbox } from "../sandbox/sandbox.ts";
import {
  type Entry,
  fromWire,
  type HostCall,
  type Load,
  type Reply,
  type TickResult,
  toWire,
} from "../sandbox/wire.ts";

export type ReplayReport = {
  identical: boolean;
  agent: string;
  /** The tick shown: the one asked for, or an earlier one of its instance that already differs. */
  trace_id: string;
  tick: number;
  ticks: number;
  recorded_module: string;
  replayed_module: string;
  /** The recorded tick was killed, or has not ended, so only its calls are compared. */
  interrupted: boolean;
  fuel: { recorded: number | null; replayed: number | null };
  lines: Comparison[];
  first_difference: Comparison | null;
};

const LEFT_THE_SCRIPT = new AkshiError("cancelled", "the replay has left the recording");

/** Replays every tick of the recording in one instance, so that the last finds its memory as it was. */
export async function replay(
  { ticks, memory_limit_bytes }: Recording,
  component: CompiledComponent,
): Promise<ReplayReport> {
  const module = `sha256:${component.hash}`;
  const lastInputs = module === ticks[0]?.module_hash ? undefined : new Map<string, TraceCall>();
  const sandbox = new Sandbox();
  try {
    for (const [index, tick] of ticks.entries()) {
      const script = new Script(tick.calls, lastInputs);
      const load =
        index === 0 ? { directory: component.directory, memoryLimitBytes: memory_limit_bytes } : undefined;
      const result = await replayTick(sandbox, tick, script, load);
      const difference = script.lines.find(({ same }) => !same) ?? null;
      if (!difference && index < ticks.length - 1) continue;
      return {
        identical: !difference,
        agent: tick.agent,
        trace_id: tick.trace_id,
        tick: index + 1,
        ticks: ticks.length,
        recorded_module: tick.module_hash,
        replayed_module: module,
        interrupted: tick.fuel_used === null,
        fuel: { recorded: tick.fuel_used, replayed: result.fuelUsed ?? null },
        lines: script.lines,
        first_difference: difference,
      };
    }
    throw new AkshiError("invalid_argument", "the recording holds no tick");
  } finally {
    sandbox.kill(LEFT_THE_SCRIPT);
    await sandbox.closed;
  }
}

async function replayTick(
  sandbox: Sandbox,
  tick: Trace,
  script: Script,
  load?: Load,
): Promise<Partial<TickResult>> {
  const interrupted = tick.fuel_used === null;
  if (interrupted && script.finished) return {};
  const answer = async ({ name, args }: HostCall): Promise<Reply> => {
    // A node of the first release granted WASI no folders, and so recorded no such call.
    if (name === "wasi.preopens" && !tick.calls.some((call) => call.name === name)) return { value: [] };
    const recorded = script.answer({ name, args: plain(args) });
    if (!recorded || (interrupted && script.finished)) throw LEFT_THE_SCRIPT;
    return (recorded.error ? { error: recorded.error } : { value: live(recorded.result) }) as Reply;
  };
  const tooLong = new AkshiError(
    "deadline_exceeded",
    `the replayed tick ran for more than ${AUDIT_LIMITS.replayTimeoutMs} ms`,
  );
  const timer = setTimeout(() => sandbox.kill(tooLong), AUDIT_LIMITS.replayTimeoutMs);
  const result: Partial<TickResult> | undefined = await sandbox
    .tick({ load, entry: live(tick.input) as Entry, fuel: tick.fuel_limit }, answer)
    .catch((error: unknown) =>
      error === LEFT_THE_SCRIPT ? undefined : { error: toAkshiError(error).toJSON() },
    );
  clearTimeout(timer);
  if (result) script.end(ending(tick.result, tick.error), ending(plain(result.value), result.error));
  return result ?? {};
}

function ending(value: Json, error: { code: string; detail: string } | null | undefined): CallMade {
  return error
    ? { name: "fails", args: [error.code, error.detail] }
    : { name: "returns", args: value === null ? [] : [value] };
}

/** As a trace stores a value, and back. */
const plain = (value: unknown): Json => JSON.parse(toWire(value)) as Json;
const live = (value: Json): unknown => fromWire(JSON.stringify(value));
