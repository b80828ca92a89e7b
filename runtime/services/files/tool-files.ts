/** The files from which git, shells and coding clients take commands, and run them as the user without asking. */
import { lstatSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { attempt, realPath } from "./real-path.ts";

/** By the name that they start with in any folder. An empty list means that file or folder itself. */
const TOOL_FILES: Record<string, string[]> = {
  ".git": ["hooks", "config", "config.worktree", "commondir", "info/attributes", "modules", "worktrees"],
  ".gitconfig": [],
  ".githooks": [],
  ".husky": [],
  ".pre-commit-config.yaml": [],
  "lefthook.yml": [],
  ".config": ["git", "Claude", "Code/User", "Cursor/User", "opencode", "fish"],
  ".mcp.json": [],
  ".claude.json": [],
  ".claude": ["settings.json", "settings.local.json", "hooks", "commands", "agents", "skills", "plugins"],
  ".codex": ["config.toml", "hooks.json", "hooks", "rules"],
  ".cursor": ["mcp.json", "hooks.json", "hooks", "cli.json"],
  ".gemini": ["settings.json", "hooks", "commands", "extensions"],
  ".vscode": ["mcp.json", "settings.json", "tasks.json", "launch.json"],
  ".github": ["hooks"],
  "opencode.json": [],
  ".envrc": [],
  ".profile": [],
  ".bash_profile": [],
  ".bashrc": [],
  ".zprofile": [],
  ".zshenv": [],
  ".zshrc": [],
};

const look = (path: string) => attempt(() => lstatSync(path, { throwIfNoEntry: false }));

function* foldersAbove(path: string): Generator<string> {
  for (let folder = path; folder !== dirname(folder);) yield (folder = dirname(folder));
}

/**
 * The tool files that a write to `path` could be or reach: those of each folder above it, and of
 * `others`. One that is a link counts under both of its names.
 */
export function toolFilesAround(path: string, others: readonly string[]): string[] {
  const found: string[] = [];
  const lower = `${path.toLowerCase()}/`;
  for (const folder of new Set([...foldersAbove(path), ...others])) {
    // A bare repository has no `.git`.
    if (look(join(folder, "HEAD")) && look(join(folder, "objects")))
      found.push(...ofRepository(folder, folder));
    for (const [name, members] of Object.entries(TOOL_FILES)) {
      const top = join(folder, name);
      const stats = look(top);
      if (!stats && !lower.startsWith(`${top.toLowerCase()}/`)) continue;
      // As a file or a link, `.git` says where the repository is.
      if (members.length === 0 || lower === `${top.toLowerCase()}/`) found.push(top);
      found.push(...(name === ".git" ? ofRepository(top, folder) : members.map((one) => join(top, one))));
    }
  }
  return found.flatMap((file) => [file, attempt(() => realPath(file)) ?? file]);
}

/** With the hooks folder and the further config files that its config names. */
function ofRepository(repository: string, workTree: string): string[] {
  const config = join(repository, "config");
  const text = look(config)?.isFile() ? (attempt(() => readFileSync(config, "utf8")) ?? "") : "";
  const named = [...text.matchAll(/^\s*(hookspath|path)\s*=\s*"?([^"\r\n#;]+)/gim)].map(
    ([, key, value = ""]) =>
      resolve(
        key?.toLowerCase() === "path" ? repository : workTree,
        value.trim().replace(/^~(?=\/)/, homedir()),
      ),
  );
  return [...(TOOL_FILES[".git"] ?? []).map((member) => join(repository, member)), ...named];
}
