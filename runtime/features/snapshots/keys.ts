/** The keys of a snapshot, under a passphrase. The `age` tool opens the same file. */
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Decrypter, Encrypter } from "age-encryption";
import { packFolder, unpackArchive } from "../../base/common/archive.ts";
import { AkshiError } from "../../base/common/errors.ts";
import { AUDIT_LIMITS } from "../../base/limits/audit.ts";
import { SNAPSHOT } from "./layout.ts";

const PLAIN = "keys.tar";

export async function encryptKeys(snapshot: string, passphrase: string): Promise<void> {
  await packFolder(join(snapshot, SNAPSHOT.keys), join(snapshot, PLAIN), 0o600);
  const encrypter = new Encrypter();
  encrypter.setPassphrase(passphrase);
  writeFileSync(
    join(snapshot, SNAPSHOT.encryptedKeys),
    await encrypter.encrypt(readFileSync(join(snapshot, PLAIN))),
  );
  for (const name of [PLAIN, SNAPSHOT.keys]) rmSync(join(snapshot, name), { recursive: true });
}

export async function decryptKeys(snapshot: string, passphrase: string): Promise<void> {
  const decrypter = new Decrypter();
  decrypter.addPassphrase(passphrase);
  const plain = await decrypter.decrypt(readFileSync(join(snapshot, SNAPSHOT.encryptedKeys))).catch(() => {
    throw new AkshiError("verification_failed", "the passphrase does not open the snapshot's keys");
  });
  writeFileSync(join(snapshot, PLAIN), plain, { mode: 0o600 });
  mkdirSync(join(snapshot, SNAPSHOT.keys));
  const limits = { maxFiles: AUDIT_LIMITS.maxArchiveFiles, maxBytes: AUDIT_LIMITS.maxManifestBytes };
  await unpackArchive(join(snapshot, PLAIN), join(snapshot, SNAPSHOT.keys), limits);
}
