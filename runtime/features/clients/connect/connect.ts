import { existsSync, realpathSync, rmSync } from "node:fs";
import { delimiter, join } from "node:path";
import { writeAtomically } from "../../../base/common/atomic.ts";
import { installed } from "../../../base/common/install.ts";
import { shellQuote } from "../../../base/common/strings.ts";
import { readTextFile, readUserFile } from "../../../base/common/text.ts";
import { encodeLike, replaceUserFile } from "../../../base/common/user-file.ts";
import type { Config } from "../../../base/config/schema.ts";
import type { ClientFiles, ClientName } from "./clients.ts";
import { type Entries, hasOurServers, mergeHook, mergeInstructions, mergeServers } from "./merge.ts";

/** A user's `~/.claude.json` grows large. */
const MAX_FILE_BYTES = 64 * 1024 * 1024;

export interface FileChange {
  file: string;
  before: string;
  after: string;
  apply(): void;
}

/** Gives a file's text with our part in it, or without. */
type Merge = (text: string, connected: boolean) => string;

const read = (file: string): string => (existsSync(file) ? readTextFile(file, MAX_FILE_BYTES) : "");
const bytesOf = (file: string): Buffer =>
  existsSync(file) ? readUserFile(file, MAX_FILE_BYTES) : Buffer.alloc(0);

/** Works out every change before any is made. `profile` is one that the user named. */
export function connection(
  config: Config,
  all: Record<ClientName, ClientFiles>,
  client: ClientName,
  connected: boolean,
  profile?: string,
): FileChange[] {
  const { servers, key, typed, hooks, instructions } = all[client];
  const [command = "", ...start] = ownCommand();
  const flags = ["--config", config.file, ...(profile ? ["--profile", profile] : [])];
  const entry = (...args: string[]): Entries[string] => ({
    ...(typed && { type: "stdio" }),
    command,
    args: [...start, ...args, ...flags],
  });
  const agents = config.agents
    .filter(({ enabled }) => enabled)
    .map(({ name }) => [name, entry("mcp-serve", name)] as const);
  const proxied = config.client.servers.map(
    ({ name }) =>
      [
        agents.some(([agent]) => agent === name) ? `proxy-${name}` : name,
        entry("proxy", "--server", name),
      ] as const,
  );
  const entries = Object.fromEntries(
    [...agents, ...proxied].map(([name, value]) => [`akshi-${name.replace(/[^\w-]/g, "_")}`, value]),
  );

  const merges = new Map<string, Merge>([
    [servers, (text, on) => mergeServers(text, servers, key, on ? entries : {})],
  ]);
  if (hooks)
    merges.set(hooks, (text, on) =>
      mergeHook(
        text,
        hooks,
        on ? [command, ...start, "gate", ...flags].map(shellQuote).join(" ") : undefined,
      ),
    );
  const stillRead =
    !connected &&
    Object.entries(all).some(
      ([other, files]) =>
        other !== client &&
        files.instructions === instructions &&
        hasOurServers(read(files.servers), files.servers, files.key),
    );
  if (instructions && !stillRead)
    merges.set(instructions, (text, on) => mergeInstructions(text, on ? instructionsOf(config) : undefined));
  return [...merges]
    .map(([file, merge]) => (connected ? adding(file, merge) : removing(file, merge)))
    .filter(({ before, after }) => before !== after);
}

/** The backup is of the file as it was without us. */
function adding(file: string, merge: Merge): FileChange {
  const before = read(file);
  const after = merge(before, true);
  const bytes = encodeLike(bytesOf(file), after);
  return {
    file,
    before,
    after,
    apply() {
      if (existsSync(file) && merge(before, false) === before)
        writeAtomically(`${file}.akshi-backup`, bytesOf(file), 0o600);
      replaceUserFile(file, bytes);
    },
  };
}

/** A file that the user has not touched since comes back byte for byte. */
function removing(file: string, merge: Merge): FileChange {
  const backup = `${file}.akshi-backup`;
  const [before, original] = [read(file), read(backup)];
  const without = merge(before, false);
  const untouched =
    without !== before &&
    [before, without].some(
      (text, step) => (step === 0 ? merge(original, true) : merge(merge(original, true), false)) === text,
    );
  return {
    file,
    before,
    after: untouched ? original : without,
    apply() {
      if (!untouched) return replaceUserFile(file, encodeLike(bytesOf(file), without));
      if (existsSync(backup)) replaceUserFile(file, bytesOf(backup));
      rmSync(existsSync(backup) ? backup : file);
    },
  };
}

/** Plain `akshi` if that is this program, so that the file also works on a colleague's machine. */
function ownCommand(): string[] {
  const program = installed("dist", "akshi.cjs");
  const found = (process.env.PATH ?? "")
    .split(delimiter)
    .map((folder) => join(folder, "akshi"))
    .find((path) => existsSync(path));
  return found && !found.includes("node_modules") && realpathSync(found) === realpathSync(program)
    ? ["akshi"]
    : [process.execPath, program];
}

function instructionsOf({ client }: Config): string {
  const own = client.instructionsFile ? readTextFile(client.instructionsFile, MAX_FILE_BYTES) : "";
  return `## Akshi

The MCP servers named \`akshi-*\` are guarded by Akshi. A call may wait for a person's approval. If one is denied, tell the user what the error says, and do not look for another way to do the same thing.

${own}`;
}
