// `npm run bench [NAME...]` runs each bench/NAME.bench.ts in a process of its own.
import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { cpus } from "node:os";

const all = readdirSync("bench").flatMap((file) => /^(.+)\.bench\.ts$/.exec(file)?.[1] ?? []);
const names = process.argv.length > 2 ? process.argv.slice(2) : all;
const unknown = names.find((name) => !all.includes(name));
if (unknown) {
  console.error(`There is no benchmark "${unknown}". They are: ${all.join(", ")}.`);
  process.exit(2);
}

console.log(`Node ${process.versions.node}, ${cpus().length} x ${cpus()[0]?.model}`);
const flags = process.versions.node.startsWith("20.") ? ["--experimental-wasm-extended-const"] : [];
for (const name of names) {
  console.log(`\n${name}`);
  const { status } = spawnSync(process.execPath, [...flags, "--import", "tsx", `bench/${name}.bench.ts`], {
    stdio: "inherit",
  });
  if (status !== 0) process.exitCode = 1;
}
