/** Which configs the user has read and accepted. It is kept in their home, where a repository cannot put anything. */
import { existsSync, readFileSync, rmSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { writeAtomically } from "../common/atomic.ts";
import { AkshiError } from "../common/errors.ts";
import { digest, sha256Hex } from "../common/hash.ts";
import type { Config } from "./schema.ts";
import type { Environment } from "./scope.ts";

/** `env` is the process's own, never that of `.env`. */
export function trustFolder(env: Environment): string {
  return join(env.XDG_CONFIG_HOME || join(env.HOME || homedir(), ".config"), "akshi", "trusted");
}

const recordOf = ({ file }: Config, env: Environment): string =>
  join(trustFolder(env), `${sha256Hex(file)}.json`);
const contentOf = ({ file, sources }: Config): string =>
  JSON.stringify({ version: 1, file, hash: digest(JSON.stringify(sources())) });

export function isTrusted(config: Config, env: Environment): boolean {
  return (
    existsSync(recordOf(config, env)) && readFileSync(recordOf(config, env), "utf8") === contentOf(config)
  );
}

export function setTrusted(config: Config, env: Environment, trusted: boolean): void {
  if (trusted) writeAtomically(recordOf(config, env), contentOf(config), 0o600);
  else rmSync(recordOf(config, env), { force: true });
}

export function requireTrusted(config: Config, env: Environment): void {
  if (!isTrusted(config, env))
    throw new AkshiError(
      "policy_denied",
      `${config.file} is new or has changed, so none of its servers is started. Read it, and then run \`akshi trust\` there.`,
    );
}
