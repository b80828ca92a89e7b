/** How traces and replays look on a terminal. */
import type { Globals } from "../base/command/options.ts";
import { printResult, table } from "../base/command/output.ts";
import { withDatabase } from "../base/command/reach.ts";
import { clip } from "../base/common/strings.ts";
import type { ReplayReport } from "../engine/supervisor/replay.ts";
import type { CallMade, Comparison } from "../record/audit/script.ts";
import { type Trace, TraceReader, type TraceSummary } from "../record/audit/trace-reader.ts";

const SIDE_CHARS = 60;
const DIFFERENCE_CHARS = 400;

const millis = (ms: number | null): string | null => (ms === null ? null : `${ms.toFixed(1)} ms`);
const callText = (call: CallMade | null): string =>
  call ? `${call.name}(${JSON.stringify(call.args ?? []).slice(1, -1)})` : "nothing";

function outcome({ error, duration_ms }: TraceSummary): string {
  return error ? `${error.code}: ${error.detail}` : duration_ms === null ? "unfinished" : "ok";
}

export function showTraces(
  options: Globals & { agent?: string; limit?: number; traceId?: string },
): Promise<void> {
  return withDatabase(options, (database) => {
    const traces = new TraceReader(database);
    if (options.traceId !== undefined) printResult(options, traces.read(options.traceId), traceText);
    else printResult(options, traces.list({ agent: options.agent, limit: options.limit ?? 50 }), traceTable);
  });
}

function traceTable(traces: TraceSummary[]): string {
  if (traces.length === 0) return "No traces yet. Each tick leaves one.";
  const rows = traces.map((one) => [
    one.trace_id,
    one.started_at,
    one.agent,
    millis(one.duration_ms),
    one.call_count,
    one.fuel_used,
    clip(outcome(one), 100),
  ]);
  return table(["TRACE", "STARTED", "AGENT", "TOOK", "CALLS", "FUEL", "OUTCOME"], rows);
}

function traceText(trace: Trace): string {
  const rows = trace.calls.map((call) => [
    millis(call.start_ms),
    millis(call.duration_ms),
    clip(call.depth === 0 ? callText(call) : `${"> ".repeat(call.depth)}${call.target}`, SIDE_CHARS + 10),
    clip(
      call.error
        ? `${call.error.code}: ${call.error.detail}`
        : JSON.stringify(call.result ?? call.facts ?? "ok"),
      2 * SIDE_CHARS,
    ),
  ]);
  return [
    `Trace ${trace.trace_id} of ${trace.agent}, at ${trace.started_at}: ${outcome(trace)}`,
    `Module ${trace.module_hash}`,
    "",
    table(["AT", "TOOK", "CALL", "RESULT"], rows),
    "",
    "--json shows the values whole.",
  ].join("\n");
}

export function replayText(report: ReplayReport): string {
  const { identical, tick, ticks, fuel, first_difference: difference } = report;
  const rows = report.lines.map(({ same, recorded, replayed }) => [
    same ? "=" : "!",
    clip(callText(recorded), SIDE_CHARS),
    clip(callText(replayed), SIDE_CHARS),
  ]);
  const place = `tick ${tick} of ${ticks} in its instance (trace ${report.trace_id})`;
  return [
    table(["", "RECORDED", "REPLAYED"], rows),
    "",
    identical ? `Identical: ${place}.` : `DIFFERENT at ${place}:`,
    ...(difference ? differenceText(difference) : []),
    ...(report.interrupted
      ? ["The recorded tick was cut short, so it was replayed up to its last call."]
      : []),
    ...(fuel.replayed === null ? [] : [`Fuel: ${fuel.recorded} recorded, ${fuel.replayed} replayed.`]),
  ].join("\n");
}

/** Both sides, from a little before the first character that differs. */
function differenceText({ recorded, replayed }: Comparison): string[] {
  const [before, after] = [callText(recorded), callText(replayed)];
  let common = 0;
  while (common < before.length && before[common] === after[common]) common++;
  const from = Math.max(0, common - 2 * SIDE_CHARS);
  const excerpt = (text: string): string => (from > 0 ? "…" : "") + clip(text.slice(from), DIFFERENCE_CHARS);
  return [`  recorded: ${excerpt(before)}`, `  replayed: ${excerpt(after)}`];
}
