/** The ordinary mistakes of a new operator. None may pass for success. */
import iconv from "iconv-lite";
import { describe, expect, it } from "vitest";
import { loadConfig } from "../../runtime/base/config/load.ts";
import { knownNodeFault } from "../../runtime/base/store/node-fault.ts";
import { Project } from "../support/project.ts";

const monitor = (folder = "logs") =>
  `[[agents]]\nname = "monitor"\ntemplate = "log-monitor"\nworkspace_dir = "${folder}"\n`;
const LOG = { "logs/app.log": "2026-01-02 10:00:01 ERROR the disk failed\n" };
const WITH_POLICY = { ...LOG, "runtime.toml": `${monitor()}[policy]\nfiles = ["policy.toml"]\n` };

const load = (files) => loadConfig(new Project(files).path("runtime.toml"), {}).config;

describe.each([
  ["windows-1251", "Лаба"],
  ["gbk", "衡耗跋居"],
  ["cp949", "임관"],
])("a file in %s", (encoding, word) => {
  const saved = (text) => iconv.encode(text, encoding);

  it("is refused where a value would be a guess", () => {
    const policy = saved(`[[rules]]\ntarget = "${word}"\ndecision = "deny"\n`);
    expect(() => load({ ...WITH_POLICY, "policy.toml": policy })).toThrow(/policy.toml:2: .*as UTF-8/);
    expect(() => load({ "runtime.toml": "", ".env": saved(`KEY=${word}\n`) })).toThrow(/env:1: .*as UTF-8/);
  });

  it("is read where only comments are", () => {
    const config = load({ "runtime.toml": saved(`# ${word}\n${monitor()}goal = "x" # ${word}\n`) });
    expect(config.agents[0].job.goal).toBe("x");
  });
});

it("refuses an empty policy file, but not one that holds a comment", () => {
  expect(() => load({ ...WITH_POLICY, "policy.toml": "" })).toThrow(/policy.toml is empty/);
  expect(load({ ...WITH_POLICY, "policy.toml": "# No rules yet.\n" }).agents).toHaveLength(1);
});

it.each(["app.log", "*.log", "**/*.log"])("mends a workspace_dir that ends in %s", async (pattern) => {
  const project = new Project({ ...LOG, "runtime.toml": monitor(`logs/${pattern}`) });
  const { code, stderr } = await project.akshi(["config-check"]);
  expect(code).toBe(2);
  expect(stderr).toContain(`workspace_dir = "logs" and file_pattern = "${pattern}"`);
});

it("checks a config for a missing model, and shows what an agent reaches", async () => {
  const agent = '[[agents]]\nname = "a"\nprompt = "Review."\nworkspace_dir = "logs"\n';
  const endpoints = '[agents.endpoints]\nallowed = ["https://example.com/docs"]\n';
  const project = new Project({ ...LOG, "runtime.toml": agent + endpoints });
  const { stdout, stderr } = await project.akshi(["config-check"]);
  expect(stderr).toMatch(/runtime.toml:1: agents\[0\]: needs a model/);
  expect(stdout).toContain("reaches: https://example.com/docs");
});

it("says why a run or a search has no findings", async () => {
  const project = new Project({ "runtime.toml": "" });
  const run = async () => (await project.akshi(["run", "--once"])).stdout;
  expect(await run()).toContain("No agent ran");
  project.write("runtime.toml", monitor());
  expect(await run()).toContain("Failed: monitor");
  project.write("logs/app.log", LOG["logs/app.log"]);
  expect(await run()).toContain("the disk failed");
  expect(await run()).toContain("No new findings");
  for (const command of ["findings", "logs"]) {
    expect((await project.akshi([command, "--agent", "moniter"])).stderr).toContain('Did you mean "monitor"');
    expect((await project.akshi([command, "--agent", "monitor"])).stderr).toBe("");
  }
});

it("names the cause when a bundle and an export are mixed up", async () => {
  const project = new Project({ "audit.tar.gz": "", "receipts.json": JSON.stringify(Array(500).fill(1)) });
  expect((await project.akshi(["audit", "verify", "audit.tar.gz"])).stderr).toContain("audit verify-bundle");
  const { stderr } = await project.akshi(["audit", "verify-bundle", "receipts.json"]);
  expect(stderr).toContain("is not a tar archive");
});

it("knows the releases of Node that crash in SQLite", () => {
  const versions = ["20.20.2", "24.2.0", "24.18.1", "24.19.0", "24.21.0", "24.22.0"];
  expect(versions.filter(knownNodeFault)).toEqual(["24.19.0", "24.21.0"]);
});
