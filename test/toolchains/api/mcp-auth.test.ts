import { execFile, execFileSync } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, it } from "vitest";
import { scripted } from "../../support/guests.ts";
import { AKSHI, Project, ROOT } from "../../support/project.ts";

const CONFORMANCE = join(ROOT, "node_modules/.bin/conformance");
const SCENARIOS = execFileSync(CONFORMANCE, ["list"], { encoding: "utf8" }).match(/auth\/\S+/g);
const NEVER_SERVED = {
  "auth/resource-mismatch": "does not match",
  "auth/scope-retry-limit": "asks for the scope",
};

it.each(SCENARIOS)("passes the conformance suite's %s", async (scenario) => {
  const script = 'for (const { name } of ctx.mcpListTools()) ctx.mcpCall("s", name, {}); say("served");';
  const entry = 'capabilities = ["mcp"]\n[[agents.mcp_servers]]\nname = "s"';
  const project = new Project({ "runtime.toml": await scripted("a", script, entry) });
  const command = [process.execPath, join(import.meta.dirname, "mcp-auth-client.js"), AKSHI].join(" ");
  const args = ["client", "--command", command, "--scenario", scenario, "--timeout", "90000"];
  const { stdout, stderr } = await promisify(execFile)(CONFORMANCE, args, {
    cwd: project.dir,
    env: project.env,
  }).catch((error) => error);
  expect(project.read("output.txt")).toContain(NEVER_SERVED[scenario] ?? "served");
  expect(stdout + stderr).toMatch(/Passed: ([1-9]\d*)\/\1, 0 failed, 0 warnings/);
});
