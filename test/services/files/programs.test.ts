import fs from "node:fs";
import { expect, it } from "vitest";
import { scripted } from "../../support/guests.ts";
import { Project } from "../../support/project.ts";

const server = (name, argv, more = "") =>
  `[[agents.mcp_servers]]\nname = "${name}"\nargv = ${JSON.stringify(argv)}\n${more}\n`;

// prettier-ignore
const CLOSED = [
  "search.mjs", "linked.mjs", "second-name", "wallet.sh", "tools/serve", "pre.cjs", "bare.js", "pkg/__main__.py", "sub/inner.py",
  "bin/helper", "package.json", "early.js", "profiled.py", "wrapped.ts", "flagged",
  ".git/hooks/pre-commit", ".git/config", "nested/.git", "nested/deep/.git/hooks/post-merge", "our-hooks/pre-push",
  ".mcp.json", "shared/cursor.json", ".claude/settings.json", ".claude/settings.local.json", "app/.claude/hooks/run.sh",
  ".vscode/tasks.json", ".gemini/settings.json", ".codex/config.toml", ".envrc",
];
const OPEN = [
  "notes.md",
  "data.db",
  "served/file.txt",
  ".gitignore",
  ".git/description",
  ".claude/notes.md",
  ".vscode/mcp.json",
];

it("keeps agents from writing what the node or its user runs, and warns of what lies beside it", async () => {
  const script = `for (const path of ${JSON.stringify([...CLOSED, ...OPEN])})
      try { ctx.fsAppend(path, "planted"); ctx.fsWrite(path, "planted"); say(path); } catch (error) { if (error.code !== "path_denied") throw error; }
    attempt(() => ctx.fsRead("search.mjs")); attempt(() => ctx.fsRemove("search.mjs"));`;
  const grants = [
    'capabilities = ["filesystem"]\nfilesystem.writable_paths = [".", ".vscode/mcp.json", "search.mjs"]\n',
    server("search", ["node", "search.mjs", "--db", "data.db", "served"]),
    server("direct", ["./tools/serve"]),
    server("preloading", ["node", "--require=./pre.cjs", "bare"], 'env.NODE_OPTIONS = "--import ./early.js"'),
    server("module", ["python3", "-m", "pkg"]),
    server("shell", ["sh", "-c", "cd sub && exec python3 -u inner.py"]),
    server("found", ["helper"], 'env.PATH = "bin:/usr/bin"'),
    server("packaged", ["npx", "-y", "tsx", "wrapped.ts"]),
    server("optioned", ["python3", "-X", "utf8", "flagged"]),
  ].join("");
  const project = new Project({
    "runtime.toml": `economics = { wallet_command = ["sh", "wallet.sh"], bitcoin_usd = 1 }
      profiles.other.mcp_servers = [{ name = "elsewhere", argv = ["python3", "profiled.py"] }]
      ${await scripted("writer", script, grants)}`,
    "search.mjs": "original",
    "served/old.txt": "",
    "shared/cursor.json": "",
    ".git/config": "[core]\n\thooksPath = our-hooks\n",
    ".cursor/rules": "",
  });
  fs.symlinkSync("search.mjs", project.path("linked.mjs"));
  fs.linkSync(project.path("search.mjs"), project.path("second-name"));
  fs.symlinkSync("../shared/cursor.json", project.path(".cursor/mcp.json"));

  const run = await project.once();
  expect(run.said("writer")).toEqual([
    ...OPEN,
    "original",
    expect.stringMatching(/^path_denied: .*"search" runs it/),
  ]);
  const planted = (path) => fs.existsSync(project.path(path)) && project.read(path).includes("planted");
  expect([...CLOSED, ...OPEN].filter(planted)).toEqual(OPEN);

  const check = await project.akshi(["config-check"]);
  expect(check.code).toBe(0);
  expect(check.stderr).toMatch(
    /warning: .*"writer" can write in the config's folder, beside MCP server "search"/,
  );
  expect((await project.akshi(["doctor"])).stdout).toMatch(/warning +programs .*beside the wallet command/);
});

it("does not warn of a folder of data below the program's", async () => {
  const grants = `capabilities = ["filesystem", "mcp"]\nfilesystem.writable_paths = ["out"]\n${server("search", ["node", "search.mjs"])}`;
  const project = new Project({ "runtime.toml": await scripted("writer", "", grants) });
  expect((await project.json(["config-check"])).notices).toEqual([]);
});
