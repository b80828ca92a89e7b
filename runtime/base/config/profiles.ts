import { existsSync, readFileSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { AkshiError } from "../common/errors.ts";
import { isObject } from "../common/json.ts";
import { didYouMean } from "../common/strings.ts";
import { matchesWildcard } from "../common/wildcard.ts";
import type { Scope } from "./scope.ts";

/** A profile's own keys. The rest of it lies over the config. */
export const PROFILE_KEYS = ["match_paths", "match_remotes", "use_mcp_servers"];

/** The one that `AKSHI_PROFILE` names, or else the first that matches the working folder or its git remote. */
export function chooseProfile(profiles: unknown, scope: Scope, cwd: string): string | undefined {
  const all = isObject(profiles) ? profiles : {};
  const named = scope.env.AKSHI_PROFILE;
  if (named && !Object.hasOwn(all, named))
    throw new AkshiError(
      "invalid_config",
      `there is no [profiles.${named}].${didYouMean(named, Object.keys(all))}`,
    );
  const patterns = (name: string, key: string): string[] => {
    const written = isObject(all[name]) ? all[name][key] : undefined;
    return Array.isArray(written) ? written.map(String) : [];
  };
  const matchesPath = (pattern: string): boolean =>
    matchesWildcard(`${pattern.startsWith("*") ? pattern : scope.resolvePath(pattern)}/*`, `${cwd}/`);
  const matchesRemote = (pattern: string): boolean =>
    remotesOf(cwd).some((remote) => matchesWildcard(plainRemote(pattern), remote));
  return (
    named ||
    Object.keys(all).find(
      (name) =>
        patterns(name, "match_paths").some(matchesPath) ||
        patterns(name, "match_remotes").some(matchesRemote),
    )
  );
}

/** `host/owner/repository`, however the remote is spelt. */
function plainRemote(url: string): string {
  return url
    .toLowerCase()
    .replace(
      /^[a-z+]+:\/\/([^@/]*@)?([^/:]*)(:\d+)?|^([^@/]*@)?([^/:]*):/,
      (_all, _user, host?: string, _port?: string, _login?: string, short?: string) => host ?? `${short}/`,
    )
    .replace(/(\.git)?\/?$/, "");
}

/** Read from the repository's files, since running git there would run whatever its config names. */
function remotesOf(folder: string): string[] {
  const marker = join(folder, ".git");
  if (!existsSync(marker)) return dirname(folder) === folder ? [] : remotesOf(dirname(folder));
  const read = (path: string): string =>
    statSync(path, { throwIfNoEntry: false })?.isFile() ? readFileSync(path, "utf8").trim() : "";
  const own = resolve(folder, /^gitdir: (.*)/.exec(read(marker))?.[1] ?? ".git");
  const config = read(join(resolve(own, read(join(own, "commondir"))), "config"));
  return [...config.matchAll(/^\s*\[remote [^[]*?^\s*url\s*=\s*(\S+)/gm)].map(([, url = ""]) =>
    plainRemote(url),
  );
}
