import { randomBytes } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { createOnce } from "../../base/common/atomic.ts";
import { AkshiError } from "../../base/common/errors.ts";
import type { DataFolder } from "../../base/store/layout.ts";

/** The API's token: the configured one, or else one that is made once and kept. */
export function apiToken(folder: DataFolder, configured: string | null): string {
  if (configured !== null) return configured;
  if (!existsSync(folder.token)) {
    folder.create();
    createOnce(folder.token, `${randomBytes(32).toString("base64url")}\n`, 0o600);
  }
  const token = readFileSync(folder.token, "utf8").trim();
  if (token === "")
    throw new AkshiError("storage_error", `${folder.token} is empty. Delete it to get a new token.`);
  return token;
}
