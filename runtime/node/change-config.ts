import { AkshiError } from "../base/common/errors.ts";
import { digest } from "../base/common/hash.ts";
import { decodeText } from "../base/common/text.ts";
import { replaceUserFile } from "../base/common/user-file.ts";
import type { ConfigChange } from "../base/config/change.ts";
import { ConfigDraft } from "../base/config/draft.ts";
import type { Config } from "../base/config/schema.ts";
import type { Database } from "../base/store/database.ts";
import type { Supervisor } from "../engine/supervisor/supervisor.ts";
import type { Statement } from "../record/audit/format.ts";
import type { Receipts } from "../record/audit/receipts.ts";
import type { Reload } from "./reload.ts";

interface Needs {
  config: Config;
  database: Database;
  receipts: Receipts;
  supervisor: Supervisor;
  reload(agent: string): Promise<Reload>;
}

/** Replaces the config file and reloads one agent. If that agent cannot load, the old file comes back. */
export async function changeConfig(
  node: Needs,
  { agent, base, bytes, ...statement }: ConfigChange,
): Promise<void> {
  const before = new ConfigDraft(node.config.file);
  if (before.hash !== base)
    throw new AkshiError("conflict", `${before.file} has changed meanwhile. Nothing was changed; try again.`);
  before.resolve(decodeText(bytes).replace(/\r\n?/g, "\n"));
  const record = (outcome: Statement["outcome"], more: Partial<Statement>): number =>
    node.database.durably(() =>
      node.receipts.append(agent, {
        kind: "operator",
        ...statement,
        outcome,
        facts: { ...statement.facts, from: base, to: digest(bytes) },
        ...more,
      }),
    );
  const intent = record("unknown", { kind: "intent" });
  replaceUserFile(before.file, bytes);
  const error = (await node.reload(agent)).agents[0]?.error ?? undefined;
  if (error) {
    replaceUserFile(before.file, before.bytes);
    // What the failed entry took away comes back. One that was new has nothing to reload.
    if (node.supervisor.find(agent)) await node.reload(agent);
  }
  record(error ? "error" : "ok", { intent, error });
  if (error) throw new AkshiError(error.code, `${error.detail} Nothing was changed.`);
}
