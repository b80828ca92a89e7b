import { copyFileSync, existsSync, mkdirSync, writeFileSync } from "node:fs";
import { basename, dirname, join, relative, resolve } from "node:path";
import { filesUnder, packFolder } from "../../base/common/archive.ts";
import { withScratchFolder } from "../../base/common/atomic.ts";
import { AkshiError, systemCode } from "../../base/common/errors.ts";
import type { Config } from "../../base/config/schema.ts";
import { Database } from "../../base/store/database.ts";
import { DataFolder, PACKAGES_FOLDER } from "../../base/store/layout.ts";
import { exportHeader } from "../../record/audit/export.ts";
import { sealFolder } from "../../record/audit/sealed-folder.ts";
import { Identity } from "../../record/identity/identity.ts";
import { copyDatabases, isDatabase } from "./databases.ts";
import { encryptKeys } from "./keys.ts";
import { SNAPSHOT } from "./layout.ts";

export type KeyChoice = { keys: "included" | "left-out" } | { keys: "encrypted"; passphrase: string };

export type SnapshotSummary = {
  file: string;
  node: string;
  files: number;
  keys: KeyChoice["keys"];
  /** Files that the config names outside its own folder. */
  not_included: string[];
};

/** What can be made again, belongs to a running process, or (`incarnation`) must differ after a restore. */
const LEFT_OUT =
  /^(cache|models|security)\/|^(node\.lock|crash\.log|incarnation)$|\.db-(wal|shm|journal)$|\.tmp(\/|$)/;

export function exportSnapshot(config: Config, output: string, choice: KeyChoice): Promise<SnapshotSummary> {
  const folder = new DataFolder(config.dataDirectory);
  if (!folder.used)
    throw new AkshiError("not_found", `no node has run on ${folder.root}, so there is nothing to keep`);
  if (resolve(output).startsWith(`${folder.root}/`))
    throw new AkshiError("invalid_argument", "write the snapshot outside the data folder");
  const identity = Identity.open(folder);
  return withScratchFolder(dirname(output), async (snapshot) => {
    const data = join(snapshot, SNAPSHOT.data);
    const kept = (): string[] => filesUnder(folder.root).filter((file) => !LEFT_OUT.test(file));
    await copyDatabases(folder, kept().filter(isDatabase), data);
    // Listed after the databases were copied, so that every module that they name is among them.
    copyFiles(
      folder.root,
      kept().filter((file) => !isDatabase(file)),
      data,
    );
    writeAuditHeader(snapshot, config, identity);

    const named = namedFiles(config).map((path) => relative(config.directory, path));
    copyFiles(
      config.directory,
      named.filter((file) => !file.startsWith("../")),
      join(snapshot, SNAPSHOT.project),
    );
    writeFileSync(join(snapshot, SNAPSHOT.contents), JSON.stringify({ config: basename(config.file) }));

    if (choice.keys !== "left-out") {
      copyFiles(folder.security, filesUnder(folder.security), join(snapshot, SNAPSHOT.keys, "security"));
      copyFiles(config.directory, [".env"], join(snapshot, SNAPSHOT.keys));
    }
    if (choice.keys === "encrypted") await encryptKeys(snapshot, choice.passphrase);
    const { files, node } = await sealFolder(snapshot, SNAPSHOT.type, identity.node);
    await packFolder(snapshot, output, 0o600);
    const outside = named
      .filter((file) => file.startsWith("../"))
      .map((file) => resolve(config.directory, file));
    return { file: output, node, files: Object.keys(files).length, keys: choice.keys, not_included: outside };
  });
}

function namedFiles({ sources, agents, governance, directory, dataDirectory }: Config): string[] {
  const modules = agents.flatMap(({ code }) => (code.kind === "wasm" ? code.path : []));
  const policies = [...governance.policies, governance.evidence].flatMap((policy) => policy?.file ?? []);
  const configs = sources().flatMap(({ file }) => (file === join(directory, ".env") ? [] : file));
  const packages = join(directory, PACKAGES_FOLDER);
  const installed = existsSync(packages) ? filesUnder(packages).map((name) => join(packages, name)) : [];
  return [...new Set([...configs, ...modules, ...installed, ...policies])].filter(
    (path) => existsSync(path) && !path.startsWith(`${dataDirectory}/`),
  );
}

/** A file that has gone meanwhile was no longer needed. */
function copyFiles(from: string, files: string[], to: string): void {
  for (const file of files) {
    mkdirSync(dirname(join(to, file)), { recursive: true });
    try {
      copyFileSync(join(from, file), join(to, file));
    } catch (error) {
      if (systemCode(error) !== "ENOENT") throw error;
    }
  }
}

function writeAuditHeader(snapshot: string, config: Config, identity: Identity): void {
  const database = new Database(new DataFolder(join(snapshot, SNAPSHOT.data)).database);
  try {
    const header = exportHeader({ database, identity, config, clock: Date.now }, {});
    writeFileSync(join(snapshot, SNAPSHOT.auditHeader), JSON.stringify(header));
  } finally {
    database.close();
  }
}
