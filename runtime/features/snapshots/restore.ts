import * as fs from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { filesUnder } from "../../base/common/archive.ts";
import {
  createOnce,
  syncFolder,
  withScratchFolder,
  writeStreamAtomically,
} from "../../base/common/atomic.ts";
import { AkshiError } from "../../base/common/errors.ts";
import { buildInfo } from "../../base/common/install.ts";
import { defaultConfigFile, findDataDirectory, readConfigText } from "../../base/config/locate.ts";
import { NODE_NAME } from "../../base/config/sections/agent.ts";
import { Database } from "../../base/store/database.ts";
import { DataFolder } from "../../base/store/layout.ts";
import { tryLock } from "../../base/store/lock.ts";
import { exportedReceipts } from "../../record/audit/export.ts";
import type { ExportHeader } from "../../record/audit/format.ts";
import { Receipts } from "../../record/audit/receipts.ts";
import { renderExport } from "../../record/audit/render.ts";
import { type FolderManifest, openSealed } from "../../record/audit/sealed-folder.ts";
import { Identity } from "../../record/identity/identity.ts";
import { checkDatabase, isDatabase } from "./databases.ts";
import { decryptKeys } from "./keys.ts";
import { SNAPSHOT } from "./layout.ts";

export interface RestoreRequest {
  archive: string;
  /** The value of `--config`. */
  config?: string;
  signer?: string;
  operator: string;
  passphrase(): Promise<string>;
}

export type RestoreSummary = {
  data_dir: string;
  node: string;
  created_at: string;
  /** Where the data folder that was there is now. */
  previous_data_dir: string | null;
  /** Set when no key was to be had: the export of the receipts that the old key signed. */
  earlier_receipts: string | null;
  written: string[];
  /** Files that were there and differ. The snapshot's are under `restored/` in the data folder. */
  kept: string[];
};

/** Checks and prepares everything aside, and only then swaps the data folder by renaming. */
export function restoreSnapshot(request: RestoreRequest): Promise<RestoreSummary> {
  const existing = request.config === undefined ? defaultConfigFile() : resolve(request.config);
  const known = existing && fs.existsSync(existing) ? realFolder(findDataDirectory(existing)) : undefined;
  return withScratchFolder(existing ? dirname(known ?? existing) : process.cwd(), async (snapshot) => {
    const manifest = await openChecked(request, snapshot);
    const { config: name } = JSON.parse(fs.readFileSync(join(snapshot, SNAPSHOT.contents), "utf8")) as {
      config: string;
    };
    const configFile = existing ?? resolve(basename(name));
    const savedConfig = join(snapshot, SNAPSHOT.project, basename(name));
    const target = new DataFolder(
      known ?? realFolder(findDataDirectory(configFile, process.env, readConfigText(savedConfig))),
    );
    const unlock = lockForRestore(target);
    try {
      const staged = new DataFolder(join(snapshot, SNAPSHOT.data));
      const isNewIdentity = placeKeys(snapshot, staged, target, manifest.node);
      const earlier = await recordRestore(snapshot, staged, manifest, request.operator, isNewIdentity);
      const files = projectFiles(snapshot, savedConfig, configFile);
      const kept = [...files].filter(
        ([path, saved]) => fs.existsSync(path) && !fs.readFileSync(path).equals(fs.readFileSync(saved)),
      );
      for (const [, saved] of kept)
        fs.cpSync(saved, join(staged.root, "restored", saved.slice(snapshot.length)));
      const previous = swap(staged, target);
      const missing = [...files].filter(([path]) => !fs.existsSync(path));
      for (const [path, saved] of missing) createOnce(path, fs.readFileSync(saved), 0o600);
      return {
        data_dir: target.root,
        node: Identity.open(target).node.did,
        created_at: manifest.created_at,
        previous_data_dir: previous,
        earlier_receipts: earlier && join(target.root, earlier),
        written: missing.map(([path]) => path),
        kept: kept.map(([path]) => path),
      };
    } finally {
      unlock();
    }
  });
}

const realFolder = (path: string): string => (fs.existsSync(path) ? fs.realpathSync(path) : path);

async function openChecked(
  { archive, signer, passphrase }: RestoreRequest,
  snapshot: string,
): Promise<FolderManifest> {
  const manifest = await openSealed(archive, snapshot, SNAPSHOT.type, signer);
  if (manifest.release.localeCompare(buildInfo().version, "en", { numeric: true }) > 0)
    throw new AkshiError(
      "verification_failed",
      `the snapshot is from release ${manifest.release}: upgrade Akshi`,
    );
  const data = join(snapshot, SNAPSHOT.data);
  for (const file of filesUnder(data).filter(isDatabase)) checkDatabase(data, file);
  if (fs.existsSync(join(snapshot, SNAPSHOT.encryptedKeys))) await decryptKeys(snapshot, await passphrase());
  return manifest;
}

function lockForRestore(target: DataFolder): () => void {
  if (!fs.existsSync(target.root)) return () => undefined;
  if (fs.readdirSync(target.root).length > 0 && !fs.existsSync(target.security) && !target.used)
    throw new AkshiError(
      "conflict",
      `${target.root} is not a data folder, and is not empty. Choose another data_dir.`,
    );
  const unlock = tryLock(target);
  if (!unlock)
    throw new AkshiError(
      "conflict",
      `a node is running on ${target.root}. End it with \`akshi stop\` first.`,
    );
  return unlock;
}

/** The snapshot's keys; or else those of the same node, where it is restored; or else (true) new ones. */
function placeKeys(snapshot: string, staged: DataFolder, target: DataFolder, did: string): boolean {
  const saved = join(snapshot, SNAPSHOT.keys, "security");
  const sameNode = (): boolean => fs.existsSync(target.nodeKey) && Identity.open(target).node.did === did;
  const from = fs.existsSync(saved) ? saved : sameNode() && target.security;
  staged.create();
  if (from) fs.cpSync(from, staged.security, { recursive: true });
  else Identity.create(staged);
  return !from;
}

/** A new key cannot go on with the old one's chains, so those become an export that still verifies. */
async function recordRestore(
  snapshot: string,
  staged: DataFolder,
  manifest: FolderManifest,
  operator: string,
  isNewIdentity: boolean,
): Promise<string | null> {
  const database = new Database(staged.database);
  try {
    const receipts = new Receipts(database, Identity.open(staged), Date.now);
    const earlier = isNewIdentity ? `receipts-of-${manifest.node.slice("did:key:".length)}.jsonl` : null;
    if (earlier) {
      const header = JSON.parse(
        fs.readFileSync(join(snapshot, SNAPSHOT.auditHeader), "utf8"),
      ) as ExportHeader;
      await writeStreamAtomically(
        join(staged.root, earlier),
        renderExport("jsonl", header, exportedReceipts(database, header)),
      );
      receipts.startAfresh();
    }
    receipts.append(NODE_NAME, {
      kind: "operator",
      action: "snapshot.restore",
      target: manifest.node,
      outcome: "ok",
      facts: { operator, created_at: manifest.created_at },
    });
    return earlier;
  } finally {
    database.close();
  }
}

/** For each file of the project, where it belongs and where the snapshot has it. */
function projectFiles(snapshot: string, savedConfig: string, configFile: string): Map<string, string> {
  const project = join(snapshot, SNAPSHOT.project);
  const files = new Map([[configFile, savedConfig]]);
  for (const file of filesUnder(project).filter((one) => join(project, one) !== savedConfig))
    files.set(join(dirname(configFile), file), join(project, file));
  const envFile = join(snapshot, SNAPSHOT.keys, ".env");
  return fs.existsSync(envFile) ? files.set(join(dirname(configFile), ".env"), envFile) : files;
}

/** If the process dies between the last two renames, the next use of the data folder makes the last. */
function swap(staged: DataFolder, target: DataFolder): string | null {
  fs.mkdirSync(dirname(target.root), { recursive: true });
  fs.rmSync(target.restored, { recursive: true, force: true });
  // The copy is for a data folder on another file system than the one where the snapshot was unpacked.
  const near =
    fs.statSync(staged.root).dev === fs.statSync(dirname(target.root)).dev
      ? staged.root
      : `${target.restored}.tmp`;
  if (near !== staged.root) fs.cpSync(staged.root, near, { recursive: true });
  syncFolder(near);
  fs.renameSync(near, target.restored);
  const aside = fs.existsSync(target.root)
    ? `${target.root}.before-restore-${new Date().toISOString().replace(/\W/g, "")}`
    : null;
  if (aside) fs.renameSync(target.root, aside);
  fs.renameSync(target.restored, target.root);
  return aside;
}
