/** A package: a component, and a signed manifest that says who published it and what it asks for. */
import semver from "semver";
import * as z from "zod";
import { isoTime } from "../../base/common/clock.ts";
import { AkshiError } from "../../base/common/errors.ts";
import { digest } from "../../base/common/hash.ts";
import { isObject } from "../../base/common/json.ts";
import { validate } from "../../base/common/validate.ts";
import { requestedEntry } from "../../base/config/requested-entry.ts";
import { agentSchema } from "../../base/config/sections/agent.ts";
import { isSealedBy, type Signer } from "../../record/identity/signer.ts";

const FORMAT = 1;

export const packageId = agentSchema.shape.name;
export const packageVersion = z
  .string()
  .max(100)
  .refine(
    (text) => /^\d[\w.+-]*$/.test(text) && semver.valid(text) !== null,
    "must be a version such as 1.2.0",
  );

const manifestSchema = z.strictObject({
  type: z.literal("akshi.package"),
  format: z.literal(FORMAT),
  id: packageId,
  version: packageVersion,
  description: z.string().max(2000),
  publisher: z.string(),
  published_at: z.string(),
  checksum: z.string(),
  wasm_size_bytes: z.int(),
  grants: requestedEntry,
  signature: z.string(),
});

export type PackageManifest = z.infer<typeof manifestSchema>;

export interface Package {
  manifest: PackageManifest;
  wasm: Buffer;
}

export function sealPackage(
  signer: Signer,
  { id, version, description, grants }: Pick<PackageManifest, "id" | "version" | "description" | "grants">,
  wasm: Buffer,
): Package {
  if (wasm.toString("latin1", 0, 4) !== "\0asm")
    throw new AkshiError("invalid_module", "the file is not WebAssembly. Build it with `akshi build`.");
  const sealed = signer.seal({
    type: "akshi.package" as const,
    format: FORMAT,
    id,
    version,
    description,
    grants,
    publisher: signer.did,
    published_at: isoTime(Date.now()),
    checksum: digest(wasm),
    wasm_size_bytes: wasm.length,
  });
  return { manifest: parseManifest(sealed), wasm };
}

/** Checks only its shape. */
export function parseManifest(value: unknown): PackageManifest {
  if (isObject(value) && Number(value.format) > FORMAT)
    throw new AkshiError(
      "verification_failed",
      `the package has format ${value.format}, from a newer release: upgrade Akshi`,
    );
  return validate(manifestSchema, value, "the package's manifest");
}

export function verifyPackage(value: unknown, wasm: Buffer): Package {
  const manifest = parseManifest(value);
  const refuse = (cause: string): AkshiError =>
    new AkshiError(
      "verification_failed",
      `${manifest.id} ${manifest.version} was altered: ${cause}. Get it again from its publisher.`,
    );
  if (!isSealedBy(manifest.publisher, manifest)) throw refuse("its manifest is not the one that was signed");
  if (digest(wasm) !== manifest.checksum) throw refuse("its component is not the one that was signed");
  return { manifest, wasm };
}

/** Oldest first. Anything that is not a version is left out. */
export function inVersionOrder(names: string[]): string[] {
  return semver.sort(names.filter((name) => packageVersion.safeParse(name).success));
}

/** The highest release; or, if there are only prereleases, the highest of those. */
export function latestOf(versions: string[], what: string): string {
  const ordered = inVersionOrder(versions);
  const latest = ordered.findLast((version) => !semver.prerelease(version)) ?? ordered.at(-1);
  if (latest === undefined)
    throw new AkshiError(
      "not_found",
      `${what} has no published version. \`akshi registry list\` shows what there is.`,
    );
  return latest;
}

export function alreadyPublished({ id, version }: PackageManifest): AkshiError {
  return new AkshiError(
    "conflict",
    `${id} ${version} is already published, and a version never changes. Choose a new --version.`,
  );
}
