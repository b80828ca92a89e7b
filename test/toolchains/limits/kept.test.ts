/** What is kept only up to a count. */
import Sqlite from "better-sqlite3";
import { Vault } from "../../../runtime/services/broker/vault.ts";
import { Redactor } from "../../../runtime/base/common/redactor.ts";
import { BROKER_LIMITS } from "../../../runtime/base/limits/broker.ts";
import { JOURNAL_LIMITS } from "../../../runtime/base/limits/journal.ts";
import { AGENT_LIMITS } from "../../../runtime/base/limits/node.ts";
import { TASK_LIMITS } from "../../../runtime/base/limits/tasks.ts";
import { ControlClient } from "../../../runtime/base/control/client.ts";
import { DataFolder } from "../../../runtime/base/store/layout.ts";
import { capped, CUT, refused, startProbe, times, tryLimits } from "../../limits/trials.ts";

const node = await startProbe(["journal"]);

/** Puts `n` rows into a stopped node's table, and gives how many of the newest are there after a run. */
async function kept(n: number, table: string, columns: Record<string, string>) {
  const project = capped({ "runtime.toml": "" });
  await project.once();
  const database = new Sqlite(new DataFolder(project.path("akshi-data")).database);
  database.exec(`WITH RECURSIVE rows (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM rows WHERE i < ${n})
    INSERT INTO ${table} (id, ${Object.keys(columns)}) SELECT i, ${Object.values(columns)} FROM rows`);
  await project.once();
  const { count, oldest } = database.prepare(`SELECT count(*) count, min(seq) oldest FROM ${table}`).get();
  database.close();
  return oldest === n - count + 1 && count;
}
const NOW = `'${new Date().toISOString()}'`;

tryLimits(
  {
    findings: [
      AGENT_LIMITS.maxFindingsKept,
      (n) =>
        kept(n, "findings", {
          ts: NOW,
          first_ts: NOW,
          agent: "'a'",
          severity: "'info'",
          title: "i",
          detail: "''",
          count: "1",
        }),
      CUT,
    ],
    "finished tasks": [
      TASK_LIMITS.maxKept,
      (n) =>
        kept(n, "tasks", {
          sender: "'a'",
          recipient: "'a'",
          status: "'completed'",
          bytes: "1",
          input: "'1'",
          created: String(Date.now() - n),
          ended: `${Date.now() - n} + i`,
        }),
      CUT,
    ],
    "keyword matches that are ranked": [
      JOURNAL_LIMITS.maxRankedMatches,
      // The oldest entry is the best match.
      node.inTick(`const word = "w" + n; ctx.journalAppend(word); times(n - 1, () => ctx.journalAppend(word + " and more words"));
        ctx.journalSearch(word, 1)[0].text === word ? n : "only the newest"`),
      /^only the newest$/,
    ],
    secrets: refused(
      BROKER_LIMITS.maxSecrets,
      async (n) => {
        const client = await ControlClient.connect(new DataFolder(node.project.path("akshi-data")));
        try {
          for (let at = (await client.call("secrets.list", {})).length; at < n; at++)
            await client.call("secrets.set", { name: `s${at}`, value: `secret-${at}-value` });
          return (
            (await node.run('ctx.journalAppend("x"); "secret-7-value"')) &&
            (await client.call("secrets.list", {})).length
          );
        } catch ({ message }) {
          return message;
        } finally {
          client.close();
        }
      },
      "Remove one",
    ),
    "paid tokens": [
      BROKER_LIMITS.maxPaidTokens,
      async (n) => {
        const folder = new DataFolder(capped().path("data"));
        const vault = new Vault({
          config: { env: {}, broker: {} },
          folder,
          clock: Date.now,
          redactor: new Redactor(),
        });
        const names = times(n, (at) => `agent ${at}`);
        for (const name of names) await vault.set("paid_tokens", name, "token");
        return (
          vault.get("paid_tokens", names.at(-1)) &&
          names.filter((name) => vault.get("paid_tokens", name)).length
        );
      },
      CUT,
    ],
  },
  node,
);
