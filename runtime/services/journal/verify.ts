/** Checks stored entries from their signed text alone. It needs no private key. */
import { AkshiError, messageOf } from "../../base/common/errors.ts";
import { isSealedBy, isSignedByAsync } from "../../record/identity/signer.ts";
import { bodySchema, credentialSchema, idOf, type Signed } from "./format.ts";
import { hashOf, headsOf, SEGMENT_ENTRIES } from "./segment.ts";
import type { EntryRow, JournalStore, Writer } from "./store.ts";

function fault(where: string, what: string): AkshiError {
  return new AkshiError("verification_failed", `${where}: ${what}`);
}

function checkWriter(writer: Writer): void {
  const where = `a writer of "${writer.topic}" (${writer.agent})`;
  try {
    const credential = credentialSchema.parse(JSON.parse(writer.credential));
    const agrees = (["topic", "node", "agent", "did"] as const).every(
      (key) => credential[key] === writer[key],
    );
    if (agrees && idOf(credential) === writer.id && isSealedBy(credential.node, credential)) return;
  } catch (error) {
    throw fault(where, `its credential cannot be read (${messageOf(error)})`);
  }
  throw fault(where, "its credential is not as its node signed it");
}

async function checkEntry(writer: Writer, row: EntryRow, previous: string | null): Promise<Signed> {
  const where = `entry ${row.seq} of "${row.topic}"`;
  const { json, signature } = row;
  if (!(await isSignedByAsync(writer.did, json, signature)))
    throw fault(where, "it is not as its agent signed it");
  const body = bodySchema.parse(JSON.parse(json));
  const inPlace = body.writer === writer.id && body.index === row.position && body.clock === row.clock;
  if (!inPlace || row.topic !== writer.topic) throw fault(where, "it has been moved");
  if (body.previous !== previous) throw fault(where, "the entry before it is missing or changed");
  if (hashOf({ json, body }) !== row.hash) throw fault(where, "its hash is wrong");
  return { json, body, signature };
}

export async function verifyEntry(store: JournalStore, topic: string, seq: number): Promise<EntryRow> {
  const [row] = store.after(topic, seq - 1, 1);
  const writer = row && store.writer(row.writer);
  if (row?.seq !== seq || !writer)
    throw new AkshiError("not_found", `"${topic}" has no entry ${seq}. Its last is ${store.lastSeq(topic)}.`);
  checkWriter(writer);
  const [before] = row.position > 1 ? store.writtenBy(writer.id, row.position - 2, 1) : [];
  await checkEntry(writer, row, before?.hash ?? null);
  return row;
}

/** Every signature and link, and each segment as an Automerge document. It throws at the first fault. */
export async function verifyTopic(
  store: JournalStore,
  topic: string,
  onProgress: (entries: number) => void = () => undefined,
): Promise<{ topic: string; entries: number; segments: number }> {
  const checked = { topic, entries: 0, segments: 0 };
  for (const writer of store.writers("topic = ?", topic)) {
    checkWriter(writer);
    const where = `the entries of ${writer.agent} in "${topic}"`;
    let head: string | null = null;
    let count = 0;
    while (count < writer.count) {
      const rows = store.writtenBy(writer.id, count, SEGMENT_ENTRIES, Infinity);
      if (rows.length === 0) break;
      const hashes: (string | null)[] = [head, ...rows.map(({ hash }) => hash)];
      const segment = await Promise.all(rows.map((row, at) => checkEntry(writer, row, hashes[at] ?? null)));
      head = hashes.at(-1) ?? null;
      if (headsOf(segment).join() !== head) throw fault(where, "a segment has other heads than are stored");
      count += rows.length;
      checked.segments++;
      checked.entries += rows.length;
      onProgress(rows.length);
    }
    if (count !== writer.count || head !== writer.head)
      throw fault(where, `${writer.count} were written, but ${count} are stored`);
  }
  if (checked.entries !== store.lastSeq(topic))
    throw fault(
      `"${topic}"`,
      `its last entry is ${store.lastSeq(topic)}, but its writers have ${checked.entries}`,
    );
  return checked;
}
