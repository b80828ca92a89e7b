// Installs and builds whatever is missing or stale, so that `npm start` and `npm test` work alone.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";

const root = join(import.meta.dirname, "..");

function run(command, ...args) {
  const { status } = spawnSync(command, args, { cwd: root, stdio: ["ignore", 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

if (!existsSync(join(root, "node_modules", ".package-lock.json"))) {
  console.error("Installing dependencies. SQLite may have to be compiled, which takes a minute or two.");
  run("npm", "ci", "--include=dev");
}
run(process.execPath, join(root, "scripts", "build.js"));
