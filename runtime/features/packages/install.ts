/**
 * An installed package is a folder beside the config, and an entry whose `wasm` points into it. The
 * folder is written first and changes nothing, so replacing the config file is the one step that counts.
 */
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { writeAtomically } from "../../base/common/atomic.ts";
import { AkshiError } from "../../base/common/errors.ts";
import { parseJson } from "../../base/common/json.ts";
import { readTextFile } from "../../base/common/text.ts";
import type { ConfigDraft, RawEntry } from "../../base/config/draft.ts";
import { appendTable, editToml, literally } from "../../base/config/edit.ts";
import { requestedEntry } from "../../base/config/requested-entry.ts";
import { agentNamed } from "../../base/config/schema.ts";
import { PACKAGE_LIMITS } from "../../base/limits/packages.ts";
import { PACKAGES_FOLDER } from "../../base/store/layout.ts";
import { grantLines } from "./grants.ts";
import { MODULE_FILE, readManifest, readModule, writePackage } from "./local.ts";
import { type Package, type PackageManifest, verifyPackage } from "./package.ts";

/** Beside an installed version: the keys that installing it changed, as they were. Null was absent. */
const REPLACED_FILE = "replaced.json";

export interface Installation {
  /** The config's new text. */
  text: string;
  from: PackageManifest | undefined;
  to: PackageManifest;
  /** What the agent may do afterwards, and could not before. */
  newGrants: string[];
  /** Writes the package's folder. */
  stage(): void;
}

function installedAs(
  draft: ConfigDraft,
  name: string,
): { index: number; raw: RawEntry; folder: string; manifest: PackageManifest } | undefined {
  const entry = draft.entry(name);
  if (!entry) return undefined;
  const wasm = String(entry.raw.wasm);
  if (!wasm.startsWith(`${PACKAGES_FOLDER}/`))
    throw new AkshiError(
      "conflict",
      `agent "${name}" did not come from a package. To install one beside it, add --name.`,
    );
  const folder = dirname(join(dirname(draft.file), wasm));
  return { ...entry, folder, manifest: readManifest(folder) };
}

function withKeys(text: string, index: number, keys: RawEntry): string {
  return Object.entries(keys).reduce(
    (edited, [key, value]) => editToml(edited, ["agents", index, key], value ?? undefined),
    text,
  );
}

export function planInstall(
  draft: ConfigDraft,
  offered: Package,
  name: string,
  acceptedPublisher?: string,
): Installation {
  const { manifest } = offered;
  const current = installedAs(draft, name);
  const old = current?.manifest;
  if (old && old.id !== manifest.id)
    throw new AkshiError(
      "conflict",
      `agent "${name}" is the package ${old.id}. To install ${manifest.id} beside it, add --name.`,
    );
  const trusted = acceptedPublisher ?? old?.publisher ?? manifest.publisher;
  if (trusted !== manifest.publisher) {
    throw new AkshiError(
      "verification_failed",
      `${manifest.id} ${manifest.version} is published by ${manifest.publisher}, not by ${trusted}. If you trust that key, add --accept-publisher with it.`,
    );
  }
  if (old?.version === manifest.version)
    throw new AkshiError("conflict", `${manifest.id} ${manifest.version} is already installed`);

  const place = `${PACKAGES_FOLDER}/${name}/${manifest.version}`;
  const wasm = `${place}/${MODULE_FILE}`;
  // Where the new version asks the same as the old, the operator's own edits stand.
  const keys = requestedEntry
    .keyof()
    .options.filter((key) => !isDeepStrictEqual(old?.grants[key], manifest.grants[key]));
  const changes: RawEntry = {
    wasm,
    ...literally(Object.fromEntries(keys.map((key) => [key, manifest.grants[key] ?? null]))),
  };
  const text = current
    ? withKeys(draft.text, current.index, changes)
    : appendTable(draft.text, "[[agents]]", {
        name,
        description: literally(manifest.description) || undefined,
        ...changes,
      });
  const had = current ? grantLines(agentNamed(draft.resolve(), name)) : [];
  return {
    text,
    from: old,
    to: manifest,
    newGrants: grantLines(agentNamed(draft.resolve(text), name)).filter((line) => !had.includes(line)),
    stage() {
      const folder = join(dirname(draft.file), place);
      writePackage(folder, offered);
      const replaced =
        current && Object.fromEntries(Object.keys(changes).map((key) => [key, current.raw[key] ?? null]));
      writeAtomically(join(folder, REPLACED_FILE), JSON.stringify({ version: 1, keys: replaced ?? null }));
    },
  };
}

export function planRollback(draft: ConfigDraft, name: string): Pick<Installation, "text" | "from" | "to"> {
  const current = installedAs(draft, name);
  if (!current) throw new AkshiError("not_found", `no package is installed as "${name}"`);
  const file = join(current.folder, REPLACED_FILE);
  const { keys } = (
    existsSync(file) ? parseJson(readTextFile(file, PACKAGE_LIMITS.maxDocumentBytes), file) : {}
  ) as { keys?: RawEntry | null };
  if (!keys)
    throw new AkshiError(
      "not_found",
      `${name} ${current.manifest.version} was its first version here, so there is none to go back to`,
    );
  const folder = dirname(join(dirname(draft.file), String(keys.wasm)));
  const { manifest } = verifyPackage(readManifest(folder), readModule(folder));
  return { text: withKeys(draft.text, current.index, keys), from: current.manifest, to: manifest };
}
