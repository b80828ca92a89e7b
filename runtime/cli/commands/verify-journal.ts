import type { Command } from "commander";
import { action, type Globals, positiveInteger } from "../../base/command/options.ts";
import { printResult, withProgress } from "../../base/command/output.ts";
import { withDatabase } from "../../base/command/reach.ts";
import { AkshiError } from "../../base/common/errors.ts";
import { plural } from "../../base/common/strings.ts";
import { loadConfig } from "../../base/config/load.ts";
import { JournalStore, toEntry } from "../../services/journal/store.ts";
import { verifyEntry, verifyTopic } from "../../services/journal/verify.ts";

type Options = Globals & { agent?: string; seq?: number };

export function registerVerifyJournal(audit: Command): void {
  audit
    .command("verify-journal")
    .description("Check the signature and place of every journal entry; exits 1 at the first bad one")
    .option("--agent <name>", "only the journal of this agent, or with this topic")
    .option("--seq <number>", "only this entry of it", positiveInteger)
    .action(
      action((options: Options) =>
        withDatabase(options, (database) => verify(options, new JournalStore(database))),
      ),
    );
}

async function verify(options: Options, store: JournalStore): Promise<void> {
  const { agent, seq } = options;
  store.database.holdStill();
  const topic = agent && store.topicOf(agent, loadConfig(options.config).config.agents);
  if (seq !== undefined) {
    if (!topic)
      throw new AkshiError("invalid_argument", "each journal has its own numbers, so --seq needs --agent");
    const entry = toEntry(await verifyEntry(store, topic, seq));
    const text = `Entry ${seq} is valid: ${entry.agent} (${entry.did}) of node ${entry.node} signed it, dated ${entry.ts}.`;
    return printResult(options, { valid: true, entry }, () => text);
  }
  if (topic && store.lastSeq(topic) === 0)
    throw new AkshiError("not_found", `the journal of "${agent}" has no entries`);
  let entries = 0;
  const journals = [];
  for (const one of topic ? [topic] : store.topicsWritten()) {
    const work = verifyTopic(store, one, (more) => (entries += more));
    journals.push(await withProgress(() => `Checked ${entries}`, work));
  }
  const text = `Valid: ${plural(entries, "signature")} in ${plural(journals.length, "journal")}.`;
  printResult(options, { valid: true, entries, journals }, () => text);
}
