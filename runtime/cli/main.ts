#!/usr/bin/env node
import { buildInfo } from "../common/install.ts";

const args = process.argv.slice(2);
const flags = args.filter((arg) => arg !== "--json");

// Answered before anything else loads.
if (flags.length === 1 && ["--version", "-V"].includes(flags[0] ?? "")) {
  const { version, commit } = buildInfo();
  console.log(args.includes("--json") ? JSON.stringify({ version, commit }) : `akshi ${version}`);
} else {
  const { runProgram } = await import("./program.ts");
  await runProgram(args);
}
