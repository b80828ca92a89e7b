import { existsSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { packFolder, unpackArchive } from "../../base/common/archive.ts";
import { withScratchFolder } from "../../base/common/atomic.ts";
import { AkshiError } from "../../base/common/errors.ts";
import { PACKAGE_LIMITS } from "../../base/limits/packages.ts";
import { SANDBOX_LIMITS } from "../../base/limits/sandbox.ts";
import { MANIFEST_FILE, readManifest, readModule, writePackage } from "./local.ts";
import { type Package, verifyPackage } from "./package.ts";

export function writePackageFile(path: string, published: Package): Promise<void> {
  return withScratchFolder(tmpdir(), async (folder) => {
    writePackage(folder, published);
    await packFolder(folder, path);
  });
}

export function readPackageFile(path: string): Promise<Package> {
  return withScratchFolder(tmpdir(), async (folder) => {
    await unpackArchive(path, folder, {
      maxFiles: 3,
      maxBytes: SANDBOX_LIMITS.maxModuleBytes + PACKAGE_LIMITS.maxDocumentBytes,
    });
    if (!existsSync(join(folder, MANIFEST_FILE)))
      throw new AkshiError("verification_failed", `${path} is not a package: it holds no ${MANIFEST_FILE}`);
    return verifyPackage(readManifest(folder), readModule(folder));
  });
}
