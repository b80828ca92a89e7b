import { type Command, Option } from "commander";
import { action, type Globals, positiveInteger } from "../../base/command/options.ts";
import { note, printResult, table } from "../../base/command/output.ts";
import { askNode } from "../../base/command/reach.ts";
import { didYouMean } from "../../base/common/strings.ts";
import type { JournalEntry } from "../../services/journal/format.ts";
import { SEARCH_MODES, type SearchQuery } from "../../services/journal/search/query.ts";

type Which = Globals & { agent?: string; topic?: string; limit?: number };

export function register(program: Command): void {
  const journal = program.command("journal").description("Read and search what agents have written down");
  journal.addHelpText("after", "\nTo check the signatures, run `akshi audit verify-journal`.");
  const reading = (usage: string, description: string): Command =>
    journal
      .command(usage)
      .description(description)
      .option("--agent <name>", "the journal of this agent, here or on a peer (default: all)")
      .option("--topic <topic>", "the journal with this topic")
      .option("--limit <count>", "the most entries", positiveInteger);
  reading("list", "Print the last entries, in the order that every node agrees on")
    .option(
      "--since <seq>",
      "instead, the entries after this number, in the order that they came here",
      Number,
    )
    .action(action(list));
  reading("search <words...>", "Find entries by word and by meaning")
    .addOption(new Option("--mode <mode>", "default: hybrid").choices(SEARCH_MODES))
    .option("--keyword <words>", "only entries that have these words")
    .action(action(search));
  journal.command("topics").description("List the journals; --json gives their heads").action(action(topics));
}

const HEADINGS = ["SEQ", "TIME", "AGENT", "KEY", "TEXT"];
const cells = ({ seq, ts, agent, key, payload }: JournalEntry) => [seq, ts, agent, key, payload];

async function list(options: Which & { since?: number }): Promise<void> {
  const { agent, topic, limit, since } = options;
  const order = since === undefined ? "shared" : "seq";
  const result = await askNode(options, "journal.list", { agent, topic, limit, since, order });
  printResult(options, result, ({ entries }) =>
    entries.length > 0 ? table(HEADINGS, entries.map(cells)) : "No entries.",
  );
  if (result.entries.length === 0) await noteUnknown(options);
}

/** No error, since the journal may be yet to come from a peer. */
async function noteUnknown(options: Which): Promise<void> {
  const name = options.topic || options.agent;
  if (!name) return;
  const { topics: held } = await askNode(options, "journal.topics", {});
  const names = held.flatMap(({ topic, agents }) => (options.topic ? [topic] : [topic, ...agents]));
  if (names.includes(name)) return;
  const hint = didYouMean(name, names) || " `akshi journal topics` lists the journals.";
  note(`this node holds nothing written as ${JSON.stringify(name)}.${hint}`, "notice: ");
}

async function search(options: Which & Partial<SearchQuery>, words: string[]): Promise<void> {
  const { agent, topic, limit, mode, keyword } = options;
  const found = await askNode(options, "journal.search", {
    agent,
    topic,
    limit,
    mode,
    keyword,
    query: words.join(" "),
  });
  if (found.notice) note(found.notice, "notice: ");
  const rows = found.results.map((result) => [result.score.toFixed(2), ...cells(result)]);
  printResult(options, found, () =>
    rows.length > 0 ? table(["SCORE", ...HEADINGS], rows) : "Nothing was found.",
  );
  if (rows.length === 0) await noteUnknown(options);
}

async function topics(options: Globals): Promise<void> {
  const result = await askNode(options, "journal.topics", {});
  const rows = result.topics.map(({ topic, entries, agents }) => [topic, entries, agents.join(", ")]);
  printResult(options, result, () =>
    rows.length > 0 ? table(["TOPIC", "ENTRIES", "AGENTS"], rows) : "No journals.",
  );
}
