/** The log monitor through `akshi run --once`: speed, scaling, memory, and accuracy on labelled logs. */
import fs from "node:fs";
import { join } from "node:path";
import { Patterns } from "../agents/log-monitor/patterns.ts";
import { estimateTokens } from "../runtime/services/inference/tokens.ts";
import { cleanUp, Project, ROOT } from "../test/support/project.ts";
import { startOllama } from "../test/support/vendors/ollama.ts";
import { interleave, report, timeMs } from "./measure.ts";
import { peakMb, sum } from "./processes.ts";
import { pythonPeer } from "./python-peer.ts";

const CONFIG = '[[agents]]\nname = "logs"\ntemplate = "log-monitor"\nworkspace_dir = "logs"\n';
const LABELLED = join(ROOT, "..", "shared", "data", "logs");
const SMALL = 50_000;

/** The sample log over and over, with other numbers in each message, so that no cache of lines could help. */
function makeLog(lines: number): string {
  const sample = fs
    .readFileSync(join(ROOT, "agents/log-monitor/sample/app.log"), "utf8")
    .trimEnd()
    .split("\n");
  const vary = (line: string, index: number): string =>
    line.slice(0, 24) + line.slice(24).replace(/\d+/g, (number) => String(Number(number) + index));
  return Array.from(
    { length: lines },
    (_, index) => `${vary(sample[index % sample.length] ?? "", index)}\n`,
  ).join("");
}

async function run(log: string | Uint8Array, routes = "") {
  const project = new Project({ "runtime.toml": CONFIG + routes, "logs/app.log": log });
  const command = project.spawn(["run", "--once", "--json"]);
  const [ms, megabytes] = await Promise.all([
    timeMs(() => command.done),
    peakMb(command.child.pid ?? 0, command.done),
  ]);
  const { code, json, stderr } = await command.done;
  await cleanUp();
  if (code !== 0) throw new Error(stderr);
  const findings: { severity: string; count: number }[] = json.findings;
  return { ms, findings, megabytes };
}

async function scaling(): Promise<void> {
  const memory = new Map<number, number>();
  const timed = (lines: number) => {
    const log = makeLog(lines);
    return async () => {
      const { ms, megabytes } = await run(log);
      memory.set(lines, Math.max(megabytes, memory.get(lines) ?? 0));
      return ms;
    };
  };
  const { small, large } = await interleave(3, { small: timed(SMALL), large: timed(SMALL * 10) });
  const rate = (ms: number): number => (SMALL * 10 * 1000) / ms;
  const speed = { median: rate(large.median), low: rate(large.high), high: rate(large.low) };
  report("500,000 lines, start-up included", speed, "lines a second", { atLeast: 10_000 });
  report("time for 10 times the lines", large.median / small.median, "x", { atMost: 12 });
  const [less = 0, more = 0] = [memory.get(SMALL), memory.get(SMALL * 10)];
  if (less === 0) return console.log("  memory: measured only on Linux");
  report("peak memory of the node and its sandbox", more, "MB");
  report("memory for 10 times the lines", more / less, "x", { atMost: 1.25 });
}

const SEVERITIES: Record<string, string> = { warn: "warning", error: "error", fatal: "critical" };
const cells = (row: string): string[] =>
  [...row.matchAll(/(?:^|,)("(?:[^"]|"")*"|[^,]*)/g)].map(([, cell]) => cell ?? "");

/** Loghub's samples, whose CSVs give each line's level and event. */
async function accuracy(): Promise<void> {
  if (!fs.existsSync(LABELLED)) return console.log("  accuracy: skipped, as ../shared/data/logs is absent");
  for (const name of fs.readdirSync(LABELLED).filter((file) => file.endsWith(".log"))) {
    const csv = fs.readFileSync(join(LABELLED, `${name}_structured.csv`), "utf8");
    const [header = [], ...rows] = csv.trim().split(/\r?\n/).map(cells);
    const surplus = new Map<string, number>();
    const events = new Set<string | undefined>();
    for (const row of rows) {
      const severity = SEVERITIES[row[header.indexOf("Level")]?.toLowerCase() ?? ""];
      if (!severity) continue;
      surplus.set(severity, (surplus.get(severity) ?? 0) - 1);
      events.add(row[header.indexOf("EventId")]);
    }
    const { findings } = await run(fs.readFileSync(join(LABELLED, name)));
    for (const { severity, count } of findings) surplus.set(severity, (surplus.get(severity) ?? 0) + count);
    const miscounted = [...surplus.values()].reduce((sum, one) => sum + Math.abs(one), 0);
    report(`${name}, counts by severity are off by`, miscounted, "lines", { atMost: 0 });
    report(`${name}, for ${events.size} events`, findings.length, "findings", { atMost: events.size * 2 });
  }
}

/** The share of lines whose group holds exactly the lines of their true event, as Loghub defines it. */
function groupingAccuracy(truth: unknown[], found: unknown[]): number {
  const groupsOf = (labels: unknown[]): string[] => {
    const groups = new Map<unknown, number[]>();
    labels.forEach((label, line) => groups.set(label, [...(groups.get(label) ?? []), line]));
    return [...groups.values()].map(String);
  };
  const right = new Set(groupsOf(truth));
  return (
    sum(groupsOf(found).flatMap((group) => (right.has(group) ? group.split(",").length : 0))) / truth.length
  );
}

function groupsOfMonitor(messages: string[]): string[] {
  const patterns = new Patterns();
  return messages.map((message) => patterns.match("error", message, 0).id);
}

async function besideDrain(): Promise<void> {
  const log = makeLog(SMALL * 4);
  const file = new Project({ "app.log": log }).path("app.log");
  const drain = await pythonPeer("drain3", "drain_peer.py");
  if (!drain) return;
  const mine = (path: string) => drain<{ ms: number; groups: number[] }>(path);
  const theirs = await mine(file);
  for (const name of fs.existsSync(LABELLED)
    ? fs.readdirSync(LABELLED).filter((one) => one.endsWith(".csv"))
    : []) {
    const [header = [], ...rows] = fs
      .readFileSync(join(LABELLED, name), "utf8")
      .trim()
      .split(/\r?\n/)
      .map(cells);
    const column = (title: string): string[] =>
      rows.map((row) => (row[header.indexOf(title)] ?? "").replace(/^"(.*)"$/, "$1").replaceAll('""', '"'));
    fs.writeFileSync(file, column("Content").join("\n"));
    report(
      `${name}, grouping accuracy of Drain3`,
      groupingAccuracy(column("EventId"), (await mine(file)).groups),
      "",
    );
    report(
      `${name}, grouping accuracy of the monitor`,
      groupingAccuracy(column("EventId"), groupsOfMonitor(column("Content"))),
      "",
    );
  }
  report("Drain3, without its start-up", (SMALL * 4000) / theirs.ms, "lines a second");
  report("the monitor's time, in Drain3's", (await run(log)).ms / theirs.ms, "x");
}

async function promptSize(): Promise<void> {
  const samples = fs.existsSync(LABELLED)
    ? fs.readdirSync(LABELLED).filter((file) => file.endsWith(".log"))
    : [];
  for (const [name, log] of [
    ["the sample, varied", makeLog(2000)],
    ...samples.map((file) => [file, fs.readFileSync(join(LABELLED, file), "utf8")]),
  ] as [string, string][]) {
    const model = await startOllama('{"explanations": []}');
    await run(
      log,
      `[[router.routes]]\nname = "local"\nprovider = "ollama"\nmodel = "llama3.2"\nbase_url = "${model.url}"`,
    );
    await model.close();
    const sent = sum(
      model.chats.map(({ body }) => estimateTokens(JSON.stringify([body.messages, body.format]))),
    );
    if (sent === 0) console.log(`  ${name}: nothing was sent to the model`);
    else
      report(`${name}, tokens in the lines to tokens sent`, estimateTokens(log) / sent, "x", { atLeast: 20 });
  }
}

await accuracy();
await promptSize();
await besideDrain();
await scaling();
