import { resolve } from "node:path";
import { getSystemErrorMap } from "node:util";
import * as z from "zod";
import { AkshiError, systemCode } from "../../../base/common/errors.ts";
import type { Redactor } from "../../../base/common/redactor.ts";
import type { AgentConfig } from "../../../base/config/types.ts";
import { FILE_LIMITS } from "../../../base/limits/files.ts";
import type { StoredFiles } from "../../../record/storage/files.ts";
import { realLocation, realPath } from "../../../services/files/real-path.ts";
import type { Action, Outcome, Traits } from "../operation.ts";

export interface Dependencies {
  /** Relative paths start at its folder. */
  config: { directory: string };
  /** For one listing, which leaves out what the agent could not read. */
  judge: { readable(agent: AgentConfig): (realPath: string) => boolean };
  quotas: { files: StoredFiles };
}

export const pathText = z
  .string()
  .min(1)
  .max(FILE_LIMITS.maxPathChars)
  .refine((text) => !text.includes("\0"), "must not hold a zero byte");
/** In the test kit they reach only its scratch folder. */
export const WRITES: Traits = { risk: "system", rehearsed: "real" };

/** An action on the place that a name leads to. */
export function actionOn(
  { config }: Dependencies,
  verb: "read" | "list" | "write" | "append to" | "remove" | "make",
  named: string,
  work: (path: string, secrets: Redactor) => Outcome<unknown> | Promise<Outcome<unknown>>,
): Omit<Action, "permission"> {
  const path = (verb === "remove" ? realLocation : realPath)(resolve(config.directory, named));
  const reads = verb === "read" || verb === "list";
  return {
    target: path,
    summary: `${verb} ${path}`,
    effect: reads ? "read" : "outside",
    resource: { kind: "path", path, access: reads ? "read" : "write", named },
    async perform({ secrets }) {
      try {
        return await work(path, secrets);
      } catch (error) {
        throw explained(error, `cannot ${verb} ${JSON.stringify(named)}`);
      }
    },
  };
}

function explained(error: unknown, failed: string): unknown {
  if (error instanceof AkshiError) return new AkshiError(error.code, `${failed}: ${error.detail}`);
  const [, reason] = getSystemErrorMap().get((error as NodeJS.ErrnoException).errno ?? 0) ?? [];
  if (reason === undefined) return error;
  return new AkshiError(systemCode(error) === "ENOENT" ? "not_found" : "io_error", `${failed}: ${reason}`);
}
