/** A folder with a signed list of its files: what a bundle and a snapshot both are, once unpacked. */
import { createHash } from "node:crypto";
import { createReadStream, existsSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import * as z from "zod";
import { filesUnder, unpackArchive } from "../../base/common/archive.ts";
import { isoTime } from "../../base/common/clock.ts";
import { AkshiError } from "../../base/common/errors.ts";
import { buildInfo } from "../../base/common/install.ts";
import { parseJson } from "../../base/common/json.ts";
import { readTextFile, readUserFile } from "../../base/common/text.ts";
import { AUDIT_LIMITS } from "../../base/limits/audit.ts";
import { isSignedBy, type Signer } from "../identity/signer.ts";

const VERSION = 1;
const MANIFEST = "manifest.json";
const SIGNATURE = "manifest.sig";

const manifestSchema = z.object({
  type: z.string(),
  version: z.int(),
  node: z.string(),
  release: z.string(),
  created_at: z.string(),
  files: z.record(z.string(), z.string()),
});

export type FolderManifest = z.infer<typeof manifestSchema>;
type Kind = "akshi.audit-bundle" | "akshi.snapshot";

async function digestOfFile(path: string): Promise<string> {
  const hash = createHash("sha256");
  for await (const chunk of createReadStream(path) as AsyncIterable<Buffer>) hash.update(chunk);
  return `sha256:${hash.digest("hex")}`;
}

function tooLarge(what: string, limit: number): AkshiError {
  return new AkshiError(
    "limit_exceeded",
    `the archive would hold ${what}; the limit is ${limit}. Move what is not needed out of the data folder.`,
  );
}

/** An archive that could not be opened again is better not written. */
function refuseOversized(folder: string, names: string[]): void {
  const { maxArchiveFiles, maxArchiveBytes, maxManifestBytes } = AUDIT_LIMITS;
  const count = names.length + [MANIFEST, SIGNATURE].length;
  if (count > maxArchiveFiles) throw tooLarge(`${count} files`, maxArchiveFiles);
  const bytes = names.reduce((sum, name) => sum + statSync(join(folder, name)).size, maxManifestBytes);
  if (bytes > maxArchiveBytes) throw tooLarge(`up to ${bytes} bytes`, maxArchiveBytes);
}

export async function sealFolder(folder: string, type: Kind, signer: Signer): Promise<FolderManifest> {
  const files: Record<string, string> = {};
  const names = filesUnder(folder);
  refuseOversized(folder, names);
  for (const file of names) files[file] = await digestOfFile(join(folder, file));
  const manifest = {
    type,
    version: VERSION,
    node: signer.did,
    release: buildInfo().version,
    created_at: isoTime(Date.now()),
    files,
  };
  const text = `${JSON.stringify(manifest, null, 2)}\n`;
  if (Buffer.byteLength(text) > AUDIT_LIMITS.maxManifestBytes)
    throw tooLarge(`a manifest of ${Buffer.byteLength(text)} bytes`, AUDIT_LIMITS.maxManifestBytes);
  writeFileSync(join(folder, MANIFEST), text);
  writeFileSync(join(folder, SIGNATURE), `${signer.sign(text)}\n`);
  return manifest;
}

function refused(cause: string): AkshiError {
  return new AkshiError("verification_failed", cause);
}

/** Checks the signature, and each file that the manifest lists. `signer` pins the node's DID. */
export async function checkManifest(
  manifestFile: string,
  signatureFile: string,
  type: Kind,
  signer?: string,
): Promise<FolderManifest> {
  const bytes = readUserFile(manifestFile, AUDIT_LIMITS.maxManifestBytes);
  const manifest = manifestSchema.safeParse(parseJson(bytes.toString(), MANIFEST)).data;
  if (manifest?.type !== type) throw refused(`its manifest is not that of an ${type}`);
  if (manifest.version > VERSION)
    throw refused(`it has format ${manifest.version}, from a newer release: upgrade Akshi`);
  if (!isSignedBy(manifest.node, bytes, readTextFile(signatureFile, 4096).trim()))
    throw refused("its manifest was changed: the signature does not match");
  if (signer !== undefined && signer !== manifest.node)
    throw refused(`it was signed by ${manifest.node}, not by ${signer}`);
  for (const [file, expected] of Object.entries(manifest.files)) {
    const path = join(dirname(manifestFile), file);
    if (file.split("/").includes("..") || !existsSync(path)) throw refused(`${file} is missing from it`);
    if ((await digestOfFile(path)) !== expected) throw refused(`${file} was changed or damaged`);
  }
  return manifest;
}

/** Unpacks an archive into an empty folder, which then holds exactly what was signed. */
export async function openSealed(
  archive: string,
  folder: string,
  type: Kind,
  signer?: string,
): Promise<FolderManifest> {
  await unpackArchive(archive, folder, {
    maxFiles: AUDIT_LIMITS.maxArchiveFiles,
    maxBytes: AUDIT_LIMITS.maxArchiveBytes,
  });
  const present = filesUnder(folder);
  const own = [MANIFEST, SIGNATURE];
  if (!own.every((file) => present.includes(file)))
    throw refused(`${archive} has no signed manifest: it was cut off, or is not an ${type}`);
  const manifest = await checkManifest(join(folder, MANIFEST), join(folder, SIGNATURE), type, signer);
  const added = present.find((file) => !own.includes(file) && !Object.hasOwn(manifest.files, file));
  if (added) throw refused(`${added} was added to it`);
  return manifest;
}
