import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { scripted } from "../support/guests.ts";
import { Project, ROOT, until } from "../support/project.ts";
import { blocksIn } from "./pages.ts";

const EVERYTHING = join(ROOT, "node_modules/@modelcontextprotocol/server-everything/dist/index.js");
const argv = (...args: string[]) => `argv = ${JSON.stringify([process.execPath, ...args])}\n`;
const UNRULY = argv(join(import.meta.dirname, "servers/unruly.js"));
const KEY = "key-3f9a7c1e5b2d";

async function projectWith(server: string, script: string, more = "") {
  const entry = `capabilities = ["mcp"]\n[[agents.mcp_servers]]\nname = "s"\n${server}\n${more}`;
  const call = 'const call = (tool, args) => attempt(() => ctx.mcpCall("s", tool, args));';
  return new Project({ "runtime.toml": await scripted("a", call + script, entry) });
}
async function run(server: string, script: string, more = "") {
  const project = await projectWith(server, script, more);
  const all: string[] = (await project.once([], { env: { KEY, OTHER: "the node's own" } })).said("a");
  return { project, all, said: all.filter((line) => !line.startsWith("mcp s: ")) };
}
const isRunning = (pid: number) =>
  /^\s*[^Z\s]/.test(spawnSync("ps", ["-o", "stat=", "-p", String(pid)]).stdout.toString());

describe("against server-everything", () => {
  const script = `say(ctx.mcpListTools("s").some(({ name }) => name === "get-sum"));
    call("echo", { message: "héllo" }); call("get-sum", { a: 2, b: 3 }); call("get-sum", { a: "two" });
    say(ctx.mcpCallTool("s", "get-tiny-image").content.some(({ type }) => type === "image"));
    say(typeof ctx.mcpCall("get-structured-content", { location: "Chicago" }).temperature);`;
  const expected = [
    "true",
    "Echo: héllo",
    expect.stringContaining("5"),
    expect.stringMatching(/^upstream_error/),
    "true",
    "number",
  ];

  it("lists and calls over stdio", async () => {
    expect((await run(argv(EVERYTHING), script)).said).toEqual(expected);
  });

  it("lists and calls over Streamable HTTP", async () => {
    const probe = createServer().listen(0, "127.0.0.1");
    await once(probe, "listening");
    const { port } = probe.address();
    await once(probe.close(), "close");
    const server = spawn(process.execPath, [EVERYTHING, "streamableHttp"], {
      env: { PORT: port },
      stdio: ["ignore", "ignore", "pipe"],
    });
    onTestFinished(() => void server.kill());
    let output = "";
    server.stderr.on("data", (text) => (output += text));
    await until(() => output.includes("listening"));
    expect((await run(`url = "http://127.0.0.1:${port}/mcp"`, script)).said).toEqual(expected);
  });
});

describe("a server", () => {
  it("gets only its own environment, and its secret reaches neither agent nor log", async () => {
    const { all, said } = await run(
      `${UNRULY}env = { API_KEY = "\${KEY}", MODE = "quiet" }`,
      'call("environment")',
    );
    expect(Object.keys(JSON.parse(said[0])).sort()).toEqual(["API_KEY", "MODE", "PATH"]);
    expect(all.join()).toContain("mcp s: Welcome!");
    expect(all.join()).not.toContain(KEY);
  });

  it("has its pages of tools joined, less those that a list or a policy bars", async () => {
    const { project, said } = await run(
      `${UNRULY}allow_tools = ["pid", "h*", "wipe"]\ndeny_tools = ["hang"]`,
      'say(ctx.mcpListTools().map(({ name }) => name)); call("hang"); call("die"); call("wipe");',
      '[policy]\ndeny_tools = ["wi*"]',
    );
    expect(said).toEqual([
      '["pid","huge"]',
      ...[/deny_tools/, /allow_tools/, /^policy_denied/].map((text) => expect.stringMatching(text)),
    ]);
    expect(["wiped.txt", "deaths.txt"].filter((file) => existsSync(project.path(file)))).toEqual([]);
  });

  it("is not called until a person approves", async () => {
    const { project, said } = await run(
      UNRULY,
      'call("wipe")',
      '[agents.approval]\ntools = ["wipe"]\ntimeout_secs = 0.1',
    );
    expect(said.at(-1)).toMatch(/^approval_timeout/);
    expect(existsSync(project.path("wiped.txt"))).toBe(false);
  });

  it("may flood, die or overflow: the call fails once, and the next finds a new server", async () => {
    const { project, all, said } = await run(
      UNRULY,
      '["flood", "pid", "die", "pid", "huge", "pid"].forEach((tool) => call(tool))',
    );
    expect(said[0]).toBe('["survived"]');
    expect(said[2]).toMatch(/^upstream_error.*exited with code 3/);
    expect(said[4]).toMatch(/^upstream_error.*more than \d+ bytes/);
    expect(new Set([said[1], said[3], said[5]].map((text) => JSON.parse(text)[0])).size).toBe(3);
    expect(project.read("deaths.txt")).toBe("died\n");
    expect(all.length).toBeLessThan(220);
    expect(all.join()).toContain("it writes too much");
  });

  it("that hangs or cannot start gives an error with the cause", async () => {
    expect((await run(`${UNRULY}timeout_secs = 2`, 'call("hang")')).said[0]).toMatch(
      /^deadline_exceeded.*timeout_secs/,
    );
    expect((await run('argv = ["./absent"]', 'call("pid")')).said[0]).toMatch(
      /^upstream_error.*could not be started/,
    );
  });

  it.each(["SIGTERM", "SIGKILL"] as const)(
    "ends, with its children, when the node gets %s",
    async (signal) => {
      const node = await (await projectWith(UNRULY, 'call("linger")')).start();
      const pids = JSON.parse(
        await until(async () => (await node.said("a")).find((line) => line.startsWith("["))),
      );
      expect(pids.map(isRunning)).toEqual([true, true]);
      await node.kill(signal);
      await until(() => !pids.some(isRunning));
    },
  );
});

it.each(["mcp.md", "a2a.md"])("accepts the config in %s", async (page) => {
  const project = new Project({ "runtime.toml": blocksIn(page, "toml")[0] });
  for (const name of ["researcher", "planner"]) project.write(`${name}.wasm`, "");
  const env = { SEARCH_KEY: KEY, TICKETS_TOKEN: KEY, PARTNER_TOKEN: KEY };
  expect(await project.akshi(["config-check"], { env })).toMatchObject({ code: 0 });
});
