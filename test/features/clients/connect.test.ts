import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { parse } from "jsonc-parser";
import { parse as parseToml } from "smol-toml";
import { describe, expect, it } from "vitest";
import { filesUnder } from "../../../runtime/base/common/archive.ts";
import { Project } from "../../support/project.ts";

const CONFIG = `[[agents]]\nname = "logs"\ntemplate = "log-monitor"\nworkspace_dir = "."
[[agents]]\nname = "off"\ntemplate = "log-monitor"\nworkspace_dir = "."\nenabled = false
[[mcp_servers]]\nname = "github"\nargv = ["server"]\nenv.TOKEN = "\${TOKEN}"\n`;
const json = (key) =>
  `\uFEFF// mine\r\n{\r\n\t"${key}": {\r\n\t\t"own": {"command": "x"}, // stays\r\n\t},\r\n\t"theme": "dark"\r\n}`;
const CLIENTS = {
  claude: [".mcp.json", "mcpServers", "CLAUDE.md"],
  cursor: [".cursor/mcp.json", "mcpServers", "AGENTS.md"],
  vscode: [".vscode/mcp.json", "servers", ".github/copilot-instructions.md"],
  codex: [".codex/config.toml", "mcp_servers", "AGENTS.md"],
  gemini: [".gemini/settings.json", "mcpServers", "GEMINI.md"],
};
const contents = (project) =>
  Object.fromEntries(
    filesUnder(project.dir).map((file) => [file, readFileSync(project.path(file), "latin1")]),
  );
const fresh = (files = {}) =>
  new Project({ "runtime.toml": CONFIG, ".env": "TOKEN=ghp-0123456789", ...files });

describe.each(Object.entries(CLIENTS))("%s", (client, [file, key, instructions]) => {
  const own =
    client === "codex" ? '# mine\ntheme = "dark"\n\n[mcp_servers.own]\ncommand = "x" # stays\n' : json(key);
  const settings = (project) =>
    (client === "codex" ? parseToml : parse)(project.read(file).replace("\uFEFF", ""));

  it("is merged into, is the same the second time, and is left as it was", async () => {
    const project = fresh({
      [file]: own,
      [instructions]: "Be brief.",
      ".claude/settings.json": '{"hooks": {"PreToolUse": [{"matcher": "Bash", "hooks": []}]}}',
    });
    const before = contents(project);
    expect((await project.akshi(["connect", client, "--dry-run"])).stdout).toMatch(/^\+.*mcp-serve/m);
    expect((await project.akshi(["connect", client, "--check"])).code).toBe(1);
    expect(contents(project)).toEqual(before);

    expect((await project.akshi(["connect", client])).stderr).toContain("trust this folder");
    const connected = contents(project);
    expect(Object.keys(settings(project)[key]).sort()).toEqual(["akshi-github", "akshi-logs", "own"]);
    expect(connected[file]).toMatch(/^(?![^]*ghp-)[^]*mine[^]*stays/);
    expect(connected[`${file}.akshi-backup`]).toBe(before[file]);
    expect(connected[instructions]).toMatch(/^Be brief\.\n[^]*Akshi/);
    expect((await project.json(["connect", client])).changed).toBe(false);
    expect(contents(project)).toEqual(connected);
    await project.json(["connect", client, "--remove"]);
    expect(contents(project)).toEqual(before);

    await project.json(["connect", client]);
    project.write(file, project.read(file).replace("dark", "light"));
    await project.json(["connect", client, "--remove"]);
    expect(settings(project)).toEqual({ theme: "light", [key]: { own: { command: "x" } } });
    expect(project.read(file)).toMatch(/mine[^]*stays/);
  });

  it("leaves no file of its own behind in the user's home", async () => {
    const project = fresh();
    const before = contents(project);
    expect((await project.json(["connect", client, "--user"])).changed).toBe(true);
    await project.json(["connect", client, "--user", "--remove"]);
    expect(contents(project)).toEqual(before);
  });
});

it("writes a hook that a shell can run, and that blocks if the program is gone", async () => {
  const project = fresh();
  await project.json(["connect", "claude"]);
  const { command } = JSON.parse(project.read(".claude/settings.json")).hooks.PreToolUse[0].hooks[0];
  const run = (line) =>
    spawnSync("sh", ["-c", line], {
      env: project.env,
      encoding: "utf8",
      input: JSON.stringify({ tool_name: "Read", tool_input: { file_path: project.path(".env") } }),
    });
  expect(run(command).stdout).toContain('"permissionDecision":"deny"');
  expect(run(`/absent${command}`).status).toBe(2);
});

it("writes a user's files under CLAUDE_CONFIG_DIR", async () => {
  const project = fresh();
  const env = { CLAUDE_CONFIG_DIR: project.path("elsewhere") };
  const { files } = await project.json(["connect", "claude", "--user"], { env });
  expect(files.map(({ file }) => file)).toEqual(
    [".claude.json", "settings.json", "CLAUDE.md"].map((name) => project.path(`elsewhere/${name}`)),
  );
  expect(project.read("elsewhere/settings.json")).toContain("PreToolUse");
});

it("changes no file if one of them is broken", async () => {
  const project = fresh({ ".claude/settings.json": "{ nope" });
  const before = contents(project);
  expect(await project.akshi(["connect", "claude"])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("settings.json:1"),
  });
  expect(contents(project)).toEqual(before);
});
