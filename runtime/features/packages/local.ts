import { existsSync, mkdirSync, readdirSync, renameSync } from "node:fs";
import { join } from "node:path";
import { withScratchFolder, writeAtomically } from "../../base/common/atomic.ts";
import { AkshiError, systemCode } from "../../base/common/errors.ts";
import { parseJson } from "../../base/common/json.ts";
import { readTextFile, readUserFile } from "../../base/common/text.ts";
import { validate } from "../../base/common/validate.ts";
import { PACKAGE_LIMITS } from "../../base/limits/packages.ts";
import { SANDBOX_LIMITS } from "../../base/limits/sandbox.ts";
import {
  alreadyPublished,
  inVersionOrder,
  latestOf,
  type Package,
  packageId,
  type PackageManifest,
  packageVersion,
  parseManifest,
  verifyPackage,
} from "./package.ts";

export const MANIFEST_FILE = "package.json";
export const MODULE_FILE = "agent.wasm";

/** Where packages come from and go to. */
export interface Registry {
  versions(id: string): Promise<string[]>;
  /** Verified, but not yet known to be the one that was asked for. */
  get(id: string, version: string): Promise<Package>;
  put(published: Package): Promise<void>;
}

export function readManifest(folder: string): PackageManifest {
  const path = join(folder, MANIFEST_FILE);
  return parseManifest(parseJson(readTextFile(path, PACKAGE_LIMITS.maxDocumentBytes), path));
}

export const readModule = (folder: string): Buffer =>
  readUserFile(join(folder, MODULE_FILE), SANDBOX_LIMITS.maxModuleBytes);

export function writePackage(folder: string, { manifest, wasm }: Package): void {
  writeAtomically(join(folder, MODULE_FILE), wasm);
  writeAtomically(join(folder, MANIFEST_FILE), `${JSON.stringify(manifest, null, 2)}\n`);
}

export async function fetchPackage(registry: Registry, id: string, wanted = "latest"): Promise<Package> {
  const version =
    wanted === "latest"
      ? latestOf(await registry.versions(id), id)
      : validate(packageVersion, wanted, "the version");
  const found = await registry.get(id, version);
  const { manifest } = found;
  // Otherwise a registry could answer with an older version that was properly signed.
  if (manifest.id.toLowerCase() === id.toLowerCase() && manifest.version === version) return found;
  throw new AkshiError(
    "verification_failed",
    `the registry gave ${manifest.id} ${manifest.version} in place of ${id} ${version}`,
  );
}

/** A node's own packages: `ID/VERSION/` under a folder. */
export class LocalRegistry implements Registry {
  constructor(private readonly root: string) {}

  ids(): string[] {
    return namesIn(this.root)
      .filter((name) => packageId.safeParse(name).success)
      .sort();
  }

  async versions(id: string): Promise<string[]> {
    return inVersionOrder(namesIn(join(this.root, validate(packageId, id, "the package's name"))));
  }

  folderOf(id: string, version: string): string {
    const folder = join(
      this.root,
      validate(packageId, id, "the package's name"),
      validate(packageVersion, version, "the version"),
    );
    if (!existsSync(folder))
      throw new AkshiError(
        "not_found",
        `there is no package ${id} ${version}. \`akshi registry list\` shows what there is.`,
      );
    return folder;
  }

  async get(id: string, version: string): Promise<Package> {
    const folder = this.folderOf(id, version);
    return verifyPackage(readManifest(folder), readModule(folder));
  }

  /** A version appears whole, by a rename that fails if it is there. */
  put(published: Package): Promise<void> {
    const { id, version } = published.manifest;
    return withScratchFolder(this.root, async (scratch) => {
      writePackage(scratch, published);
      mkdirSync(join(this.root, id), { recursive: true });
      try {
        renameSync(scratch, join(this.root, id, version));
      } catch (error) {
        throw ["ENOTEMPTY", "EEXIST"].includes(systemCode(error) ?? "")
          ? alreadyPublished(published.manifest)
          : error;
      }
    });
  }
}

const namesIn = (folder: string): string[] => (existsSync(folder) ? readdirSync(folder) : []);
