/**
 * A writer's entries are Automerge documents of bounded length, with one change for each entry.
 * A change follows from its entry alone, so an append loads no document, and no bytes from a peer
 * ever reach Automerge's decoder.
 */
import { createRequire } from "node:module";
import type * as Automerge from "@automerge/automerge";
import { sha256Hex } from "../../base/common/hash.ts";
import type { Signed } from "./format.ts";

/** Part of the format: another length would give other hashes. */
export const SEGMENT_ENTRIES = 1000;
/** In Automerge's binary format, a change's hash covers all after its magic bytes and checksum. */
const UNHASHED_BYTES = 8;

let loaded: typeof Automerge | undefined;

/** On first use, and synchronously, because an append commits with its receipt. */
function automerge(): typeof Automerge {
  return (loaded ??= createRequire(import.meta.url)("@automerge/automerge") as typeof Automerge);
}

function changeOf({ json, body }: Omit<Signed, "signature">): Uint8Array {
  const place = ((body.index - 1) % SEGMENT_ENTRIES) + 1;
  return automerge().encodeChange({
    actor: body.writer,
    seq: place,
    startOp: place,
    time: 0,
    message: null,
    author: null,
    deps: place > 1 && body.previous ? [body.previous] : [],
    ops: [{ action: "set", obj: "_root", key: String(body.index), value: json, pred: [] }],
  });
}

export function hashOf(entry: Omit<Signed, "signature">): string {
  return sha256Hex(changeOf(entry).subarray(UNHASHED_BYTES));
}

/** Has Automerge merge the entries of one segment, in any order, and gives the document's heads. */
export function headsOf(entries: readonly Signed[]): string[] {
  const { init, applyChanges, getHeads, free } = automerge();
  const [document] = applyChanges(init(), entries.map(changeOf));
  const heads = getHeads(document);
  free(document);
  return heads;
}
