import { existsSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import type { Command } from "commander";
import * as z from "zod";
import { optionalConfig } from "../../base/command/optional-config.ts";
import { action, type Globals } from "../../base/command/options.ts";
import { note, printResult, withProgress } from "../../base/command/output.ts";
import { dataFolder, withDatabase } from "../../base/command/reach.ts";
import { withScratchFolder, writeAtomically } from "../../base/common/atomic.ts";
import { AkshiError, ERROR_CODES } from "../../base/common/errors.ts";
import { parseJson } from "../../base/common/json.ts";
import { readTextFile } from "../../base/common/text.ts";
import { validate } from "../../base/common/validate.ts";
import { AUDIT_LIMITS } from "../../base/limits/audit.ts";
import { Components } from "../../engine/sandbox/components.ts";
import { replay } from "../../engine/supervisor/replay.ts";
import { type Recording, TraceReader } from "../../record/audit/trace-reader.ts";
import { replayText } from "../traces.ts";

interface ReplayOptions extends Globals {
  traceId?: string;
  agent?: string;
  wasm?: string;
  save?: string;
}

const failure = z.object({ code: z.enum(ERROR_CODES), detail: z.string() }).nullable();
const savedRecording = z.object({
  type: z.literal("akshi.recording"),
  version: z.literal(1, "it is from a newer release: upgrade Akshi"),
  memory_limit_bytes: z
    .int()
    .min(1)
    .max(2 ** 32),
  ticks: z.array(
    z.looseObject({
      module_hash: z.string().regex(/^sha256:[0-9a-f]{64}$/),
      fuel_limit: z.int().min(0),
      fuel_used: z.number().nullable(),
      input: z.object({ path: z.array(z.string()), args: z.array(z.json()) }),
      result: z.json(),
      error: failure,
      calls: z.array(
        z.looseObject({ depth: z.int(), name: z.string(), args: z.json(), result: z.json(), error: failure }),
      ),
    }),
  ),
});

export function register(program: Command): void {
  program
    .command("replay [trace]")
    .description("Run a recorded tick again, with no outside effect; exits 1 if it behaves differently")
    .option("--trace-id <id>", "the trace, or the start of its id")
    .option("-a, --agent <name>", "the agent that the trace must be of; with no trace, its latest")
    .option("--wasm <file>", "replay against this build instead")
    .option("--save <file>", "also write the recording, which `akshi replay FILE --wasm BUILD` runs anywhere")
    .action(action(replayCommand));
}

async function findRecording(options: ReplayOptions, trace: string | undefined): Promise<Recording> {
  if (trace !== undefined && (/[./]/.test(trace) || existsSync(trace))) {
    const saved = parseJson(readTextFile(trace, AUDIT_LIMITS.maxRecordingBytes), trace);
    validate(savedRecording, saved, trace);
    return saved as Recording;
  }
  return withDatabase(options, (database) => {
    const traces = new TraceReader(database);
    database.holdStill();
    const id = trace ?? (options.agent && traces.list({ agent: options.agent, limit: 1 })[0]?.trace_id);
    if (!id)
      throw new AkshiError(
        "invalid_argument",
        "name a trace, or an agent that has one. `akshi logs --traces` lists them.",
      );
    return traces.recording(id);
  });
}

async function replayCommand(options: ReplayOptions, trace = options.traceId): Promise<void> {
  const recording = await findRecording(options, trace);
  const { agent, module_hash: hash = "" } = recording.ticks[0] ?? {};
  if (options.agent !== undefined && options.agent !== agent)
    throw new AkshiError("invalid_argument", `that trace is of ${agent}, not of ${options.agent}`);
  if (options.save) writeAtomically(options.save, `${JSON.stringify(recording)}\n`, 0o600);
  const module = options.wasm ? resolve(options.wasm) : dataFolder(options).module(hash);
  if (!options.wasm && !existsSync(module))
    throw new AkshiError(
      "not_found",
      `this node does not have the recorded module, ${hash}. Name a build with --wasm.`,
    );

  const report = await withScratchFolder(tmpdir(), async (scratch) => {
    const components = new Components({
      cacheDirectory:
        optionalConfig(options)?.cacheDirectory ?? process.env.AKSHI_CACHE_DIR ?? join(scratch, "cache"),
      moduleDirectory: scratch,
      useCache: true,
      onCompile: (path) => note(`Compiling ${path}…`),
    });
    return withProgress(() => "Replaying", replay(recording, await components.load(module)));
  });
  if (!report.identical) process.exitCode = 1;
  printResult(options, report, replayText);
}
