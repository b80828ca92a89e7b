import { type BigIntStats, lstatSync, readdirSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import { AkshiError } from "../../base/common/errors.ts";
import type { AgentConfig } from "../../base/config/types.ts";
import { attempt, identityOf, realLocation, realPath } from "./real-path.ts";

export interface PathRequest {
  /** Absolute, with links resolved. A refusal never shows it, as it says where a link points. */
  path: string;
  access: "read" | "write";
  /** The path as the agent wrote it. */
  named?: string;
}

/** Why an agent may not use a path, or undefined when it may. `protectedPaths` win over any grant. */
export function pathRefusal(
  { path, access, named }: PathRequest,
  agent: AgentConfig,
  protectedPaths: readonly string[],
): AkshiError | undefined {
  return pathChecker(agent, access, protectedPaths)(path, named);
}

export type PathChecker = (path: string, named?: string) => AkshiError | undefined;

/** `pathRefusal` for the paths of one call. Finding where the roots lead costs far more than a check. */
export function pathChecker(
  agent: AgentConfig,
  access: PathRequest["access"],
  protectedPaths: readonly string[],
): PathChecker {
  const { allowedPaths, writablePaths } = agent.filesystem;
  const granted = (access === "write" ? writablePaths : [...allowedPaths, ...writablePaths]).map((root) =>
    attempt(() => realPath(root)),
  );
  const roots = protectedPaths.flatMap((root) => attempt(() => [realPath(root), realLocation(root)]) ?? root);
  const isHardLinkIntoRoots = hardLinkFinder(roots);

  return (path, named) => {
    const refused = `agent "${agent.name}" may not ${access} ${named === undefined ? "this path" : JSON.stringify(named)}`;
    if (!granted.some((root) => isWithin(path, root))) {
      const key = access === "write" ? "writable_paths" : "allowed_paths";
      const line = `${key} = [${JSON.stringify(named ?? "FOLDER")}]`;
      return new AkshiError("path_denied", `${refused}. To allow it, add under [agents.filesystem]: ${line}`);
    }
    if (roots.some((root) => isWithin(fold(path), fold(root))) || isHardLinkIntoRoots(path)) {
      return new AkshiError(
        "path_denied",
        `${refused}: the config, .env, agent modules and Akshi's own files and data are closed to every agent, ` +
          "whatever [agents.filesystem] allowed_paths and writable_paths say",
      );
    }
    return undefined;
  };
}

export function isWithin(path: string, root: string | undefined): boolean {
  if (root === undefined) return false;
  return path === root || path.startsWith(dirname(root) === root ? root : root + sep);
}

/** Where the file system ignores case, creating `.ENV` would create `.env`. */
function fold(path: string): string {
  return process.platform === "linux" ? path : path.normalize("NFC").toLowerCase();
}

function hardLinkFinder(roots: string[]): (path: string) => boolean {
  const look = (path: string): BigIntStats | undefined => attempt(() => lstatSync(path, { bigint: true }));
  let places: { root: string; found: BigIntStats | undefined }[] | undefined;
  return (path) => {
    const stats = look(path);
    if (!stats?.isFile() || stats.nlink === 1n) return false;
    const identity = identityOf(stats);
    places ??= [...new Set(roots)].map((root) => ({ root, found: look(root) }));
    return places.some(({ root, found }) => {
      if (!found?.isDirectory()) return found !== undefined && identityOf(found) === identity;
      return linkedFilesIn(root, stats.ctimeMs, identity).has(identity);
    });
  };
}

const SEARCH_LIFE_MS = 60_000;
const searches = new Map<string, { at: number; linked: Set<string>; asked: Set<string> }>();

/**
 * The files in a folder that have several names. Searching is slow, so a recent search stands, but
 * not for a file that is new to it and changed since: making a link is such a change.
 */
function linkedFilesIn(folder: string, changedMs: bigint, identity: string): Set<string> {
  const now = Date.now();
  let search = searches.get(folder);
  if (search && now - search.at > SEARCH_LIFE_MS) search = undefined;
  // File times are coarser than the clock, hence the margin.
  if (!search || (!search.asked.has(identity) && changedMs >= search.at - 2000)) {
    search = { at: now, linked: new Set(searchLinked(folder)), asked: new Set(search?.asked) };
    searches.set(folder, search);
  }
  search.asked.add(identity);
  return search.linked;
}

function* searchLinked(folder: string): Generator<string> {
  for (const name of attempt(() => readdirSync(folder)) ?? []) {
    const stats = attempt(() => lstatSync(join(folder, name), { bigint: true }));
    if (stats?.isDirectory()) yield* searchLinked(join(folder, name));
    else if (stats && stats.nlink > 1n) yield identityOf(stats);
  }
}
