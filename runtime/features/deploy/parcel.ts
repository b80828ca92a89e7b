/** What `akshi deploy` sends: a tar file with an index, and the files that the index names. */
import { copyFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";
import { packFolder, unpackArchive } from "../../base/common/archive.ts";
import { AkshiError } from "../../base/common/errors.ts";
import { digest } from "../../base/common/hash.ts";
import { parseJson } from "../../base/common/json.ts";
import { readTextFile, readUserFile } from "../../base/common/text.ts";
import { validate } from "../../base/common/validate.ts";
import { PACKAGE_LIMITS } from "../../base/limits/packages.ts";
import { SANDBOX_LIMITS } from "../../base/limits/sandbox.ts";

const INDEX = "index.json";

/** `name` is an agent's for a module, and a file's own for one that goes beside the config. */
const item = z.object({
  kind: z.enum(["module", "config", "beside"]),
  name: z.string().regex(/^\w[^/\\]*$/),
  hash: z.string(),
});
const indexSchema = z.object({
  version: z.literal(1, "the two ends run different releases: upgrade the older"),
  items: z.array(item),
});

export type ParcelItem = Omit<z.infer<typeof item>, "hash"> & { path: string };

export async function packParcel(items: ParcelItem[], folder: string, archive: string): Promise<void> {
  const listed = items.map(({ kind, name, path }, index) => {
    copyFileSync(path, join(folder, String(index)));
    return {
      kind,
      name,
      hash: digest(readUserFile(join(folder, String(index)), SANDBOX_LIMITS.maxModuleBytes)),
    };
  });
  writeFileSync(join(folder, INDEX), JSON.stringify({ version: 1, items: listed }));
  await packFolder(folder, archive);
}

export async function unpackParcel(archive: string, folder: string): Promise<ParcelItem[]> {
  await unpackArchive(archive, folder, { maxFiles: 10_000, maxBytes: PACKAGE_LIMITS.maxDeployBytes });
  const { items } = validate(
    indexSchema,
    parseJson(readTextFile(join(folder, INDEX), PACKAGE_LIMITS.maxDocumentBytes), INDEX),
    "the deployment",
  );
  return items.map(({ kind, name, hash }, index) => {
    const path = join(folder, String(index));
    if (digest(readUserFile(path, SANDBOX_LIMITS.maxModuleBytes)) !== hash)
      throw new AkshiError(
        "verification_failed",
        `${name} was damaged on its way. Nothing was changed; deploy again.`,
      );
    return { kind, name, path };
  });
}
