import { type Command, Option } from "commander";
import { action, type Globals, positiveInteger } from "../../base/command/options.ts";
import { note, print, write } from "../../base/command/output.ts";
import { notRunning, withDatabase } from "../../base/command/reach.ts";
import { Events } from "../../base/common/events.ts";
import { LOG_LEVELS, type LogLevel, SEVERITIES, type Severity } from "../../base/common/levels.ts";
import { didYouMean, printable } from "../../base/common/strings.ts";
import { ControlClient } from "../../base/control/client.ts";
import { CONTROL_LIMITS } from "../../base/limits/node.ts";
import type { Database } from "../../base/store/database.ts";
import { Findings } from "../../base/store/findings.ts";
import type { DataFolder } from "../../base/store/layout.ts";
import { Logs } from "../../base/store/logs.ts";
import type { PageQuery } from "../../base/store/page.ts";
import { findingsTable, formatFinding, formatLog, formatWholeFinding } from "../format.ts";

interface ReadOptions extends Globals {
  agent?: string;
  since?: string;
  limit?: number;
  search?: string;
  follow?: boolean;
}

/** One kind of row, and how to show it. */
interface Feed<Row> {
  event: string;
  read(page: PageQuery): Row[];
  line(row: Row): string;
}

const NOT_FOR_TRACES = ["since", "search", "follow", "level"];

export function register(program: Command): void {
  withReadOptions(program.command("logs").description("Show the log of the node and its agents"))
    .addOption(new Option("--level <level>", "this level and above").choices(LOG_LEVELS))
    .addOption(
      new Option("--traces", "list the latest ticks instead (default: 50)").conflicts(NOT_FOR_TRACES),
    )
    .addOption(new Option("--trace-id <id>", "show each host call of one tick").conflicts(NOT_FOR_TRACES))
    .option("--timestamps", "show each entry's time")
    .addOption(new Option("--format <format>", "json is the same as --json").choices(["text", "json"]))
    .action(action(logs));

  withReadOptions(program.command("findings").description("Show what the agents have found"))
    .addOption(new Option("--severity <severity>", "this severity and above").choices(SEVERITIES))
    .option("--detail", "show each finding's detail under it, in place of the table")
    .action(action(findings));
}

function withReadOptions(command: Command): Command {
  return command
    .option("-a, --agent <name>", "only this agent")
    .option("--since <seq|time>", "after this sequence number, or from this ISO time")
    .option(
      "-n, --limit <count>",
      "the last so many, or with --since the first (default: all)",
      positiveInteger,
    )
    .option("--search <text>", "only those that hold this text")
    .option("-f, --follow", "go on printing new ones until the node stops; with --json, one object a line");
}

async function logs(
  given: ReadOptions & {
    level?: LogLevel;
    timestamps?: boolean;
    format?: string;
    traces?: boolean;
    traceId?: string;
  },
): Promise<void> {
  const options = { ...given, json: given.json || given.format === "json" };
  if (options.traces || options.traceId !== undefined)
    return (await import("../traces.ts")).showTraces(options);
  return withDatabase(options, (database, folder) => {
    const store = new Logs(database, new Events(), Date.now);
    noteUnknownAgent(database, "logs", options.agent);
    return show(options, folder, {
      event: "log",
      read: (page) => store.read({ ...options, ...page }),
      line: (entry) => formatLog(entry, options.timestamps ? "pretty" : "compact", process.stdout),
    });
  });
}

function findings(options: ReadOptions & { severity?: Severity; detail?: boolean }): Promise<void> {
  return withDatabase(options, (database, folder) => {
    const store = new Findings(database, new Events(), Date.now);
    noteUnknownAgent(database, "findings", options.agent);
    const read = (page: PageQuery): ReturnType<Findings["read"]> => store.read({ ...options, ...page });
    const { json, follow, detail } = options;
    if (!json && !follow && !detail) {
      // The table holds every row at once, so it keeps only what it shows.
      const rows = Array.from(rowsOf(read, options), (one) => ({
        ...one,
        detail: "",
        attributes: undefined,
      }));
      return print(findingsTable(rows));
    }
    return show(options, folder, {
      event: "finding",
      read,
      line: detail ? formatWholeFinding : formatFinding,
    });
  });
}

/** Not an error, as the agent may have been quiet so far. But a misspelt name must not look like a clean result. */
function noteUnknownAgent(database: Database, table: "logs" | "findings", name: string | undefined): void {
  if (name === undefined || database.sql(`SELECT 1 FROM ${table} WHERE agent = ?`).get(name)) return;
  const rows = database.sql<{ agent: string }>(`SELECT DISTINCT agent FROM ${table}`).all();
  const known = rows.map(({ agent }) => agent);
  note(`There are no ${table} from an agent named ${JSON.stringify(name)}.${didYouMean(name, known)}`);
}

/** In pages, so that memory stays flat. */
function* rowsOf<Row extends { seq: number }>(
  read: Feed<Row>["read"],
  { since, limit }: Pick<ReadOptions, "since" | "limit">,
): Generator<Row> {
  if (limit !== undefined) return yield* read({ since, limit, latest: since === undefined });
  for (let after: string | number | undefined = since ?? 0; after !== undefined;) {
    const rows = read({
      since: after,
      limit: CONTROL_LIMITS.maxPageRows,
      maxChars: CONTROL_LIMITS.maxPageChars,
    });
    yield* rows;
    after = rows.at(-1)?.seq;
  }
}

async function show<Row extends { seq: number }>(
  options: ReadOptions,
  folder: DataFolder,
  feed: Feed<Row>,
): Promise<void> {
  const text = (row: Row): string => (options.json ? printable(JSON.stringify(row)) : feed.line(row));
  if (options.follow) return follow(options, folder, feed, text);
  let count = 0;
  for (const row of rowsOf(feed.read, options)) {
    await write(options.json ? `${count === 0 ? "[" : ","}\n${text(row)}` : `${text(row)}\n`);
    count++;
  }
  if (options.json) await write(count === 0 ? "[]\n" : "\n]\n");
  else if (count === 0) note("Nothing matches.");
}

/** An event only says that there is more. The rows come from the store, so none is missed or repeated. */
async function follow<Row extends { seq: number }>(
  options: ReadOptions,
  folder: DataFolder,
  feed: Feed<Row>,
  text: (row: Row) => string,
): Promise<void> {
  let client = await ControlClient.connect(folder);
  if (!client) throw notRunning(folder);
  let from: Pick<ReadOptions, "since" | "limit"> = {
    since: options.since,
    limit: options.limit ?? (options.since ? undefined : 100),
  };
  const catchUp = (): void => {
    for (const row of rowsOf(feed.read, from)) {
      process.stdout.write(`${text(row)}\n`);
      from = { since: String(row.seq) };
    }
    from = { since: from.since };
  };
  try {
    catchUp();
    // The node also hangs up on a reader that has fallen behind.
    while (client) {
      await client.call("node.events", { types: [feed.event] }, catchUp).catch(() => undefined);
      client.close();
      client = await ControlClient.connect(folder).catch(() => undefined);
    }
    note("The node has stopped.");
  } finally {
    client?.close();
  }
}
