import { execFileSync } from "node:child_process";
import { expect, it } from "vitest";
import { loadConfig } from "../../../runtime/base/config/load.ts";
import { Project } from "../../support/project.ts";
import { endpoint, httpServer } from "../../support/server.ts";

const FILES = {
  "shared/base.toml":
    '[[agents]]\nname = "logs"\ntemplate = "log-monitor"\nworkspace_dir = "."\nfuel_limit = 5\n\n[[mcp_servers]]\nname = "a"\nargv = ["a"]\n[[mcp_servers]]\nname = "b"\nargv = ["b"]\nenv.KEY = "${KEY}"',
  ".env": "KEY=sk-0123456789",
  "runtime.toml": `extends = "shared/base.toml"
[[agents]]
name = "logs"
memory_limit_mb = 32
[profiles.work]
match_remotes = ["github.com/acme/*"]
use_mcp_servers = ["b"]
agents = [{ name = "logs", fuel_limit = 7 }]
[profiles.home]
match_paths = ["./home"]
identity.name = "\${ONLY_AT_HOME}"`,
};

it("chooses a profile by flag, folder or git remote", () => {
  const project = new Project({ ...FILES, "home/deep/a": "", "homely/a": "", "clone/src/a": "" });
  const profileIn = (folder, env = {}) =>
    loadConfig(project.path("runtime.toml"), { ONLY_AT_HOME: "x", ...env }, project.path(folder)).config
      .profile;
  execFileSync("git", ["init", "-q", project.path("clone")]);
  execFileSync("git", ["remote", "add", "origin", "x"], { cwd: project.path("clone") });
  const remotes = {
    "git@github.com:Acme/shop.git": "work",
    "https://me@github.com/acme/shop": "work",
    "ssh://git@github.com:22/acme/a": "work",
    "https://other.test/github.com/acme/a": null,
  };
  for (const [url, profile] of Object.entries(remotes)) {
    execFileSync("git", ["remote", "set-url", "origin", url], { cwd: project.path("clone") });
    expect(profileIn("clone/src"), url).toBe(profile);
  }
  expect([profileIn("home/deep"), profileIn("homely"), profileIn("home", { AKSHI_PROFILE: "work" })]).toEqual(
    ["home", null, "work"],
  );
  expect(() => profileIn(".", { AKSHI_PROFILE: "wrok" })).toThrow('Did you mean "work"');
  expect(
    loadConfig(project.path("runtime.toml"), { AKSHI_PROFILE: "work" }).config.client.servers,
  ).toMatchObject([{ name: "b" }]);
});

it("shows each value with its origin, and a mistake with the file that has it", async () => {
  const project = new Project(FILES);
  const { values } = await project.json(["--profile", "work", "config", "show"]);
  expect(values).toEqual(
    expect.arrayContaining([
      { key: "agents[0].fuel_limit", value: 7, origin: "runtime.toml:8" },
      { key: "agents[0].memory_limit_mb", value: 32, origin: "runtime.toml:4" },
      { key: "agents[0].template", value: "log-monitor", origin: "shared/base.toml:3" },
      { key: "mcp_servers[1].env.KEY", value: "[REDACTED]", origin: "shared/base.toml:13, ${KEY}" },
      { key: "dashboard.port", value: 0, origin: "AKSHI_DASHBOARD_PORT" },
      { key: "agents[0].timeout_secs", value: 60, origin: "default, or another key" },
    ]),
  );
  project.write("typo.toml", "[profiles.unused]\npolicy.deny_tool = []");
  expect((await project.akshi(["config-check", "-c", "typo.toml"])).stderr).toContain(
    "typo.toml:2: policy.deny_tool",
  );
  project.write("shared/base.toml", FILES["shared/base.toml"].replace("fuel_limit", "fuel_limt"));
  expect((await project.akshi(["config-check"])).stderr).toContain("shared/base.toml:5: agents[0].fuel_limt");
  project.write("shared/base.toml", 'extends = "../runtime.toml"');
  expect((await project.akshi(["config-check"])).stderr).toContain("leads back");
});

it("has the doctor name a fix for each problem", async () => {
  const taken = await httpServer((_request, response) => response.end('{"models": []}'));
  const project = new Project({
    "runtime.toml": `[[router.routes]]\nname = "local"\nprovider = "ollama"\nmodel = "llama3.2"\nbase_url = "${taken.url}"
      [[mcp_servers]]\nname = "gone"\nargv = ["/absent"]\n[[agents]]\nname = "a"\nwasm = "a.wasm"\nfuel_limit = 0\n${endpoint("api", taken.url, 'secret = "api"')}`,
  });
  await project.json(["trust"]);
  const { code, json } = await project.akshi(["doctor", "--json"], {
    env: { AKSHI_DASHBOARD_PORT: String(taken.port) },
  });
  const faults = json.checks.filter(({ status, area }) => status !== "ok" && area !== "disk");
  expect([code, ...new Set(faults.map(({ area }) => area))]).toEqual([
    1,
    "config",
    "ports",
    "models",
    "secrets",
    "mcp",
    "production",
  ]);
  expect(faults.map(({ fix }) => fix)).toEqual(
    expect.arrayContaining([
      "akshi model install llama3.2 --route local",
      "akshi secret set api",
      "Set its fuel_limit.",
    ]),
  );
});
