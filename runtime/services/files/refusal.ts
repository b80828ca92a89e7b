import { dirname, sep } from "node:path";
import { AkshiError } from "../../base/common/errors.ts";
import type { AgentConfig } from "../../base/config/types.ts";
import type { HardLinks } from "./hard-links.ts";
import type { Program } from "./programs.ts";
import { attempt, realLocation, realPath } from "./real-path.ts";
import { toolFilesAround } from "./tool-files.ts";

export interface PathRequest {
  /** Absolute, with links resolved. A refusal never shows it, as it says where a link points. */
  path: string;
  access: "read" | "write";
  /** The path as the agent wrote it. */
  named?: string;
}

/** What wins over any grant. */
export interface Closed {
  /** Closed to reading and writing. */
  paths: readonly string[];
  /** Closed to writing. */
  programs: readonly Program[];
  hardLinks: HardLinks;
}

export type PathChecker = (path: string, named?: string) => AkshiError | undefined;

/** Says why an agent may not use a path. Finding where the roots lead costs far more than a check. */
export function pathChecker(agent: AgentConfig, access: PathRequest["access"], closed: Closed): PathChecker {
  const { allowedPaths, writablePaths } = agent.filesystem;
  const granted = (access === "write" ? writablePaths : [...allowedPaths, ...writablePaths]).flatMap(
    (root) => attempt(() => realPath(root)) ?? [],
  );
  const isClosed = coveredBy(closed, closed.paths);
  const programs = access === "write" ? closed.programs.map(({ files }) => coveredBy(closed, files)) : [];

  return (path, named) => {
    const refused = `agent "${agent.name}" may not ${access} ${named === undefined ? "this path" : JSON.stringify(named)}`;
    const denied = (why: string): AkshiError => new AkshiError("path_denied", refused + why);
    const line = `${access === "write" ? "writable_paths" : "allowed_paths"} = [${JSON.stringify(named ?? "FOLDER")}]`;
    const grants = granted.filter((root) => isWithin(path, root));
    if (grants.length === 0) return denied(`. To allow it, add under [agents.filesystem]: ${line}`);
    if (isClosed(path)) {
      return denied(
        ": the config, .env, agent modules and Akshi's own files and data are closed to every agent, " +
          "whatever [agents.filesystem] allowed_paths and writable_paths say",
      );
    }
    if (access === "read") return undefined;
    const program = closed.programs[programs.findIndex((covers) => covers(path))];
    if (program) return denied(`: ${program.owner} runs it outside the sandbox, so no grant opens it`);
    const unnamed = toolFilesAround(path, grants).filter(
      (file) => !grants.some((root) => isWithin(root, file)),
    );
    if (!coveredBy(closed, unnamed, false)(path)) return undefined;
    return denied(
      `: git, a shell or a coding client takes commands from it. To allow it, name it exactly under [agents.filesystem]: ${line}`,
    );
  };
}

/** Whether a path is one of `places`, is below one, or is a hard link to such a file. */
function coveredBy(
  { hardLinks }: Closed,
  places: readonly string[],
  unresolved = true,
): (path: string) => boolean {
  const roots = unresolved
    ? places.flatMap((root) => attempt(() => [realPath(root), realLocation(root)]) ?? root)
    : places;
  const isHardLinkIntoRoots = hardLinks.finder(roots);
  return (path) => roots.some((root) => isWithin(fold(path), fold(root))) || isHardLinkIntoRoots(path);
}

export function isWithin(path: string, root: string | undefined): boolean {
  if (root === undefined) return false;
  return path === root || path.startsWith(dirname(root) === root ? root : root + sep);
}

/** Where the file system ignores case, creating `.ENV` would create `.env`. */
function fold(path: string): string {
  return process.platform === "linux" ? path : path.normalize("NFC").toLowerCase();
}
