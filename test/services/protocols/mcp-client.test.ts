import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { scripted } from "../../support/guests.ts";
import { Project, ROOT, until } from "../../support/project.ts";
import { blocksIn } from "./pages.ts";
import { serve } from "./web.ts";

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

  it("may flood, die or overflow: the call fails once, and only a dead server is replaced", async () => {
    const { project, all, said } = await run(
      UNRULY,
      '["flood", "pid", "die", "pid", "huge", "pid"].forEach((tool) => call(tool))',
    );
    expect(said[0]).toBe('["survived"]');
    expect(said[2]).toMatch(/^upstream_error.*exited with code 3/);
    expect(said[4]).toMatch(/^upstream_error.*more than \d+ bytes/);
    expect(new Set([said[1], said[3], said[5]].map((text) => JSON.parse(text)[0])).size).toBe(2);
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

it("ends a server when its agent stops", async () => {
  const project = await projectWith(UNRULY, 'call("pid")');
  project.write(
    "runtime.toml",
    project.read("runtime.toml").replace("capabilities =", "max_iterations = 1\ncapabilities ="),
  );
  const node = await project.start();
  const [pid] = JSON.parse(
    await until(async () => (await node.said("a")).find((line) => line.startsWith("["))),
  );
  await until(() => !isRunning(pid));
  expect((await node.status("a")).status).toBe("stopped");
});

it("holds a result to its outputSchema in that schema's dialect, and never hides that the call ran", async () => {
  const tuple = { type: "array", items: [{ type: "string" }], additionalItems: false };
  const schemas = {
    old: { $schema: "http://json-schema.org/draft-07/schema#", type: "object", properties: { a: tuple } },
    large: { type: "object", description: "x".repeat(2_000_000) },
    odd: { type: "object", properties: { a: { items: { pattern: "(?P<python>x)" } } } },
    slow: { type: "object", properties: { a: { items: { pattern: "^(a+)+$" } } } },
  };
  const project = await projectWith(
    argv(join(import.meta.dirname, "servers/plain.js")),
    `for (const { name } of ctx.mcpListTools()) call(name, { a: ["a".repeat(40) + "!"] }); call("old", { a: Array(5000).fill("a") });`,
  );
  const tools = Object.entries(schemas).map(([name, outputSchema]) => ({ name, outputSchema }));
  project.write("tools.json", JSON.stringify(tools));
  expect((await project.once()).said("a")).toEqual([
    ...tools.map(() => `{"a":["${"a".repeat(40)}!"]}`),
    expect.stringMatching(/s\/old ran, but its result does not fit/),
  ]);
});

describe("a server over HTTP", () => {
  /** It keeps sessions. `forget` loses them, `cut` breaks off its answer, and `unknown` is refused. */
  async function sessions() {
    const calls: string[] = [];
    let session = 0;
    const url = await serve(async (request, response) => {
      if (request.method !== "POST") return response.writeHead(405).end();
      const { id, method, params } = JSON.parse(Buffer.concat(await request.toArray()).toString());
      const reply = (answer: object) =>
        response
          .writeHead(200, { "content-type": "application/json", "mcp-session-id": String(session) })
          .end(JSON.stringify({ jsonrpc: "2.0", id, ...answer }));
      if (method === "initialize") {
        session++;
        return reply({
          result: {
            protocolVersion: "2025-06-18",
            capabilities: { tools: {} },
            serverInfo: { name: "s", version: "1" },
          },
        });
      }
      if (request.headers["mcp-session-id"] !== String(session)) return response.writeHead(404).end();
      if (id === undefined) return response.writeHead(202).end();
      calls.push(params.name);
      if (params.name === "cut")
        return response.writeHead(200, { "content-type": "text/event-stream" }).end();
      if (params.name === "unknown")
        return reply({ error: { code: -32602, message: `no such tool at ${request.url}` } });
      reply({ result: { content: [{ type: "text", text: `session ${session}` }] } });
      if (params.name === "forget") session++;
    });
    return { calls, entry: `url = "${url}/?k=\${KEY}"\nprotocol = "legacy"` };
  }

  it("keeps a good session, renews a lost one, and never repeats a call", async () => {
    const { calls, entry } = await sessions();
    const tools = ["unknown", "forget", "next", "cut", "last"];
    const { said } = await run(entry, `${JSON.stringify(tools)}.forEach((tool) => call(tool))`);
    const failure = expect.stringMatching(/^upstream_error/);
    expect(said).toEqual([failure, "session 1", "session 3", failure, "session 4"]);
    expect(said[0]).toContain("/?k=");
    expect(said[0]).not.toContain(KEY);
    expect(calls).toEqual(tools);
  });

  it("is not contacted when a policy bars its address", async () => {
    const { calls, entry } = await sessions();
    const script = 'call("any"); attempt(() => ctx.mcpListTools());';
    const { said } = await run(entry, script, '[policy]\ndeny_endpoints = ["127.0.0.1"]');
    expect(said.map((line) => line.split(":")[0])).toEqual(["endpoint_denied", "endpoint_denied"]);
    expect(calls).toEqual([]);
  });
});

it.each(["mcp.md", "a2a.md"])("accepts the config in %s", async (page) => {
  const project = new Project({ "runtime.toml": blocksIn(page, "toml")[0] });
  for (const name of ["researcher", "planner"]) project.write(`${name}.wasm`, "");
  const env = { SEARCH_KEY: KEY, TICKETS_TOKEN: KEY, PARTNER_TOKEN: KEY };
  expect(await project.akshi(["config-check"], { env })).toMatchObject({ code: 0 });
});
