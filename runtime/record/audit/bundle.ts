/** All that an auditor needs, in one signed archive. */
import { writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { packFolder } from "../../base/common/archive.ts";
import { withScratchFolder, writeStreamAtomically } from "../../base/common/atomic.ts";
import { didDocument } from "../identity/document.ts";
import { Attestations } from "./attestations.ts";
import type { Verdict } from "./check.ts";
import { type AuditSource, exportedReceipts } from "./export.ts";
import type { ExportHeader } from "./format.ts";
import { renderExport } from "./render.ts";
import { checkManifest, openSealed, sealFolder } from "./sealed-folder.ts";
import { verifyExport } from "./verify.ts";

const TYPE = "akshi.audit-bundle";
const RECEIPTS = "receipts.jsonl";

export function writeBundle(
  { database, identity }: AuditSource,
  header: ExportHeader,
  webDid: string | null,
  output: string,
): Promise<void> {
  return withScratchFolder(dirname(output), async (folder) => {
    const chains = new Set(header.heads.map(({ agent }) => agent));
    const documents = {
      "did.json": didDocument(identity.node.did, webDid),
      "attestations.json": new Attestations(database).all().filter(({ agent }) => chains.has(agent)),
    };
    for (const [name, document] of Object.entries(documents))
      writeFileSync(join(folder, name), `${JSON.stringify(document, null, 2)}\n`);
    await writeStreamAtomically(
      join(folder, RECEIPTS),
      renderExport("jsonl", header, exportedReceipts(database, header)),
    );
    await sealFolder(folder, TYPE, identity.node);
    await packFolder(folder, output);
  });
}

/** `file` is the archive; or, with `signatureFile`, the manifest of one that has been unpacked. */
export async function verifyBundle(
  file: string,
  signatureFile: string | undefined,
  signer?: string,
): Promise<Verdict> {
  if (signatureFile !== undefined) {
    const { node } = await checkManifest(file, signatureFile, TYPE, signer);
    return verifyExport(join(dirname(file), RECEIPTS), node);
  }
  return withScratchFolder(tmpdir(), async (folder) => {
    const { node } = await openSealed(file, folder, TYPE, signer);
    return verifyExport(join(folder, RECEIPTS), node);
  });
}
