#!/usr/bin/env node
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
  const hook = loadCachedScript<typeof import("./hook-entry.ts")>(`${import.meta.dirname}/hook.cjs`);
  return hook.start(args.slice(1));
}

// Both are answered before anything else loads.
if (flags.length === 1 && ["--version", "-V"].includes(flags[0] ?? "")) {
  const { version, commit } = (await import("../common/install.ts")).buildInfo();
  console.log(args.includes("--json") ? JSON.stringify({ version, commit }) : `akshi ${version}`);
} else if (!startsAsHook()) {
  const { runProgram } = await import("./program.ts");
  await runProgram(args);
}
