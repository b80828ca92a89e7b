#!/usr/bin/env node
/** The `akshi` command. It is built as CommonJS, as starting Node's module loader is a tenth of a quick command. */
import { buildInfo } from "../base/common/install.ts";
import { loadCachedScript } from "./cached-script.ts";

const args = process.argv.slice(2);
const flags = args.filter((arg) => arg !== "--json");

function startsAsHook(): boolean {
  if (args[0] !== "gate") return false;
  // The client would let its call run after a crash, whose exit code is 1.
  process.on("uncaughtException", (error) => {
    console.error(error);
    process.exit(2);
  });
  const hook = loadCachedScript<{ start(args: string[]): boolean }>(`${import.meta.dirname}/hook.cjs`);
  return hook.start(args.slice(1));
}

async function startProgram(): Promise<void> {
  // Node exits with 0 when nothing is left to wait for, even if the command never finished.
  const unfinished = (): void => void (process.exitCode ||= 1);
  process.on("beforeExit", unfinished);
  await (await import("./program.ts")).runProgram(args);
  process.off("beforeExit", unfinished);
}

// Both are answered before anything else loads.
if (flags.length === 1 && ["--version", "-V"].includes(flags[0] ?? "")) {
  const { version, commit } = buildInfo();
  console.log(args.includes("--json") ? JSON.stringify({ version, commit }) : `akshi ${version}`);
} else if (!startsAsHook()) void startProgram();
