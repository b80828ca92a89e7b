/** Where things are in an unpacked snapshot, beside its signed manifest. */
export const SNAPSHOT = {
  type: "akshi.snapshot",
  /** The data folder, without its keys. */
  data: "data",
  /** The config file, and the files beside it that it names. */
  project: "project",
  /** `security/` and `.env`. */
  keys: "keys",
  /** The same folder, as a tar file under a passphrase. */
  encryptedKeys: "keys.tar.age",
  /** The signed header of a whole audit export, for a restore that has no key to sign one. */
  auditHeader: "audit-header.json",
  /** `{ "config": NAME }`. */
  contents: "contents.json",
} as const;
