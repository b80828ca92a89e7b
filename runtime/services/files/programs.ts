/** The files that a config's commands run. They run as the user, so whoever can write one has all the user's rights. */
import { accessSync, constants, statSync } from "node:fs";
import { basename, delimiter, dirname, join, resolve } from "node:path";
import { isObject } from "../../base/common/json.ts";
import { parseToml } from "../../base/config/locate.ts";
import type { Config } from "../../base/config/schema.ts";
import type { Environment } from "../../base/config/scope.ts";
import type { McpServerConfig } from "../../base/config/sections/mcp.ts";
import { attempt } from "./real-path.ts";

interface CommandLine {
  argv: readonly string[];
  cwd: string;
  env: Environment;
}

export interface Program {
  /** For a message, such as `MCP server "search"`. */
  owner: string;
  /** What it runs, and each place where a new file would be run instead. */
  files: string[];
  /** Where it looks for its imports. */
  folders: string[];
}

const SCRIPT =
  /\.([cm]?[jt]sx?|py[zc]?|(ba|z|k)?sh|rb|p[lm]|php|lua|jar|class|wasm|go|r|ps1|exe|dll|so|node)$/i;
const INTERPRETER =
  /^(node(js)?|tsx|ts-node|deno|bun|(python|pypy|ruby|perl|php|lua)[\d.]*|(ba|z|k|da|a)?sh|Rscript)$/;
const SHELL = /^(ba|z|k|da|a)?sh$/;
/** These run the command that follows their own arguments. */
const WRAPPER =
  /^(env|exec|sudo|doas|nice|nohup|setsid|stdbuf|timeout|npx|bunx|uv|uvx|poetry|pipx|pnpm|yarn)$/;
/** Options whose value is code that loads first. */
const LOADS = /^(-r|--require|--import|--loader|--experimental-loader|--preload|--env-file|--rcfile|-jar)$/;
const LOADING_VARIABLES = ["BASH_ENV", "ENV", "LD_PRELOAD", "PYTHONSTARTUP"];
const IMPORT_VARIABLES = ["NODE_PATH", "PYTHONPATH", "RUBYLIB", "PERL5LIB", "CLASSPATH", "LD_LIBRARY_PATH"];

/** Programs that take what they run from files of the working folder. */
const PROJECT_FILES: [RegExp, string[]][] = [
  [
    /^(npm|npx|pnpm|yarn|bun|bunx)$/,
    ["package.json", ".npmrc", ".yarnrc.yml", "bunfig.toml", "node_modules"],
  ],
  [/^(uv|uvx|poetry|pipx)$/, ["pyproject.toml", "uv.toml", "uv.lock", ".venv"]],
  [/^make$/, ["GNUmakefile", "makefile", "Makefile"]],
  [/^cargo$/, ["Cargo.toml", "build.rs", ".cargo", "src/main.rs"]],
  [/^go$/, ["go.mod", "main.go"]],
];

/** Every program that the config names, in any profile. */
export function programsOf(config: Config): Program[] {
  const { agents, client, economics, directory, env } = config;
  const ofServer = ({ name, transport }: McpServerConfig): [string, CommandLine][] =>
    transport.kind === "stdio"
      ? [
          [
            `MCP server "${name}"`,
            { argv: transport.argv, cwd: transport.cwd, env: { PATH: env.PATH, ...transport.env } },
          ],
        ]
      : [];
  const commands = [...client.servers, ...agents.flatMap(({ mcp }) => mcp.servers)].flatMap(ofServer);
  if (economics.walletCommand)
    commands.push(["the wallet command", { argv: economics.walletCommand, cwd: directory, env }]);
  for (const { file, text } of config.sources()) {
    const table = text.includes("profiles") ? attempt(() => parseToml(text, file)) : undefined;
    if (table?.profiles) commands.push(...writtenCommands(table, config));
  }
  const distinct = new Map(commands.map((one) => [JSON.stringify(one), one]));
  return [...distinct.values()].map(([owner, command]) => inspect(owner, command));
}

/** A profile that is not in force here is not resolved, but its commands run wherever it is. */
function writtenCommands(value: unknown, config: Config): [string, CommandLine][] {
  if (Array.isArray(value)) return value.flatMap((item) => writtenCommands(item, config));
  if (!isObject(value)) return [];
  const filled = (word: unknown): string =>
    String(word).replace(
      /\$\{(\w+)(?::-([^}]*))?\}/g,
      (_all, name: string, usual = "") => config.env[name] ?? usual,
    );
  const argv = [value.argv ?? value.wallet_command ?? value.command ?? [], value.args ?? []]
    .flat()
    .map(filled);
  const owner = value.wallet_command ? "the wallet command" : `MCP server "${String(value.name)}"`;
  const cwd = resolve(config.directory, filled(value.cwd ?? "."));
  const below = Object.values(value).flatMap((child) => writtenCommands(child, config));
  return argv.length > 0 ? [[owner, { argv, cwd, env: { PATH: config.env.PATH } }], ...below] : below;
}

function inspect(owner: string, { argv, cwd: start, env }: CommandLine): Program {
  const files = new Set<string>();
  const folders = new Set<string>();
  let cwd = start;
  const listed = (variable: string): string[] =>
    (env[variable]?.split(delimiter) ?? []).map((folder) => resolve(cwd, folder));

  function runs(word: string, endings = [""]): void {
    const path = resolve(cwd, word.replace(/^file:\/\//, ""));
    const entries = isFolder(path) ? ["/package.json", "/index.js", "/__main__.py", "/__init__.py"] : endings;
    for (const entry of entries) files.add(path + entry);
    folders.add(isFolder(path) ? path : dirname(path));
  }

  function command([name, ...args]: readonly string[], depth: number): void {
    if (name === undefined || depth > 8) return;
    if (/^\w+=/.test(name)) return command(args, depth);
    if (name === "cd") return void (cwd = resolve(cwd, args[0] ?? "."));
    if (name === "." || name === "source") return runs(args[0] ?? "");
    if (name.includes("/")) runs(name);
    else {
      const places = listed("PATH").map((folder) => join(folder, name));
      const found = places.findIndex(isExecutable);
      for (const place of found < 0 ? places : places.slice(0, found + 1)) files.add(place);
      if (found >= 0) folders.add(dirname(places[found] ?? ""));
    }
    const program = basename(name);
    for (const file of PROJECT_FILES.find(([pattern]) => pattern.test(program))?.[1] ?? []) {
      files.add(resolve(cwd, file));
      folders.add(cwd);
    }
    const line = SHELL.test(program) ? args.findIndex((arg) => /^-\w*c$/.test(arg)) : -1;
    if (line >= 0) {
      for (const part of (args[line + 1] ?? "").split(/[;&|()`\n]+/)) command(wordsOf(part), depth + 1);
      return;
    }
    const inner = args.findIndex((arg) => INTERPRETER.test(basename(arg)));
    const operand = args.findIndex((arg) => !/^(-|\w+=|\d|(run|exec)$)/.test(arg));
    if (WRAPPER.test(program) && Math.max(inner, operand) >= 0)
      command(args.slice(inner >= 0 ? inner : operand), depth + 1);
    operands(args, INTERPRETER.test(program));
  }

  /** Other arguments, such as a database or a folder to serve, are data. */
  function operands(args: readonly string[], awaitsScript: boolean): void {
    let awaited = awaitsScript;
    for (const [index, arg] of args.entries()) {
      const [, option = args[index - 1] ?? "", value = arg] = /^(--[\w-]+)=(.*)$/s.exec(arg) ?? [];
      if (value.startsWith("-") || value === "run") continue;
      if (LOADS.test(option)) runs(value, ["", ".js"]);
      else if (awaited && option === "-m") {
        const module = resolve(cwd, ...value.split("."));
        for (const ending of [".py", "/__main__.py", "/__init__.py"]) files.add(module + ending);
        folders.add(cwd);
        awaited = false;
      } else if (awaited && /^(-c|-e|-p|--eval)$/.test(option)) {
        folders.add(cwd);
        for (const word of value.split(/[^\w./-]+/)) if (SCRIPT.test(word)) runs(word);
        awaited = false;
      } else if (awaited && value === arg) {
        runs(value, SCRIPT.test(value) ? [""] : ["", ".js"]);
        // After an option, a word that names nothing may be that option's value.
        awaited = option.startsWith("-") && !SCRIPT.test(value) && !exists(resolve(cwd, value));
      } else if ((SCRIPT.test(value) && !value.includes("://")) || isExecutable(resolve(cwd, value)))
        runs(value);
    }
  }

  command(argv, 0);
  operands(wordsOf(env.NODE_OPTIONS ?? ""), false);
  for (const file of LOADING_VARIABLES.flatMap(listed)) if (exists(file)) runs(file);
  for (const folder of IMPORT_VARIABLES.flatMap(listed)) folders.add(folder);
  return { owner, files: [...files], folders: [...folders] };
}

function wordsOf(line: string): string[] {
  return (line.match(/(?:"[^"]*"|'[^']*'|[^\s"'])+/g) ?? []).map((word) => word.replace(/["']/g, ""));
}

const look = (path: string) => attempt(() => statSync(path, { throwIfNoEntry: false }));
const exists = (path: string): boolean => look(path) !== undefined;
const isFolder = (path: string): boolean => look(path)?.isDirectory() ?? false;

function isExecutable(path: string): boolean {
  return look(path)?.isFile() === true && attempt(() => accessSync(path, constants.X_OK) ?? true) === true;
}
