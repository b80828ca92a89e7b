import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { Client, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { Client as OldClient } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport as OldStdio } from "@modelcontextprotocol/sdk/client/stdio.js";
import { StreamableHTTPClientTransport as OldHttp } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { beforeAll, describe, expect, it } from "vitest";
import { guest, scripted } from "../../support/guests.ts";
import { AKSHI, Project, ROOT, TOKEN, until } from "../../support/project.ts";
import { blocksIn } from "./pages.ts";

/** The manual's tool, and those that the conformance suite calls by name. */
const SOURCE = `${blocksIn("mcp.md", "ts")[0]}
  const text = { type: "text", text: "text" };
  const image = { type: "image", mimeType: "image/png", data: "iVBORw0KGgo=" };
  const resource = { type: "resource", resource: { uri: "test://embedded", mimeType: "text/plain", text: "text" } };
  const giving = (...content) => ({ description: "Gives fixed content", run: () => ({ content }) });
  Object.assign(tools, {
    test_simple_text: giving(text), test_image_content: giving(image), test_embedded_resource: giving(resource),
    test_audio_content: giving({ type: "audio", mimeType: "audio/wav", data: "UklGRg==" }),
    test_multiple_content_types: giving(text, image, resource),
    test_error_handling: { description: "Fails", run() { throw new Error("on purpose"); } },
    json_schema_2020_12_tool: { ...giving(text), inputSchema: {
      $schema: "https://json-schema.org/draft/2020-12/schema", type: "object", additionalProperties: false,
      $defs: { address: { type: "object" } }, properties: { address: { $ref: "#/$defs/address" } } } },
    peek: { description: "Has no grant", run: (_args, ctx) => ctx.dbQuery("SELECT 1") },
    spin: { description: "Never ends", run() { for (;;); } },
  });
  export default { tick(ctx) {
    for (const { id, input } of ctx.a2aReceive()) { ctx.report({ severity: "info", title: input }); ctx.a2aComplete(id, "done"); }
  } };`;
const INFO = { name: "test", version: "1" };
const modern = () => new Client(INFO, { versionNegotiation: { mode: { pin: "2026-07-28" } } });
const stdio = ({ dir, env }: Project) => ({
  command: process.execPath,
  args: [AKSHI, "mcp-serve", "a"],
  cwd: dir,
  env,
});

let config: string;
let project: Project;
let node: Awaited<ReturnType<Project["start"]>>;
beforeAll(async () => {
  const wasm = `wasm = ${JSON.stringify(await guest(SOURCE))}\ncapabilities = ["a2a", "findings"]\nfuel_limit = 50000000`;
  config = `[[agents]]\nname = "a"\nmcp_serve = true\n${wasm}\n[[agents]]\nname = "private"\n${wasm}\n`;
  project = new Project({ "runtime.toml": config });
  node = await project.start();
});

describe("the official clients", () => {
  const http = () =>
    [
      new URL(`${node.url}/api/v1/mcp/a`),
      { requestInit: { headers: { authorization: `Bearer ${TOKEN}` } } },
    ] as const;
  it.each([
    ["modern, over HTTP", modern, () => new StreamableHTTPClientTransport(...http())],
    ["modern, over stdio", modern, () => new StdioClientTransport(stdio(project))],
    ["legacy, over HTTP", () => new OldClient(INFO), () => new OldHttp(...http())],
    ["legacy, over stdio", () => new OldClient(INFO), () => new OldStdio(stdio(project))],
  ])("%s: tools, tasks and resources", async (title, makeClient, makeTransport) => {
    const client = makeClient();
    await client.connect(makeTransport());
    const call = (name: string, args = {}) => client.callTool({ name, arguments: args });
    const names = (await client.listTools()).tools.map(({ name }) => name);
    expect(names).toEqual(expect.arrayContaining(["count_words", "list_findings", "send_task", "get_task"]));
    expect((await call("count_words", { text: "one two" })).structuredContent).toEqual({ words: 2 });
    expect(await call("count_words", { text: 5 })).toMatchObject({
      isError: true,
      content: [{ text: expect.stringMatching(/^invalid_argument/) }],
    });
    await expect(call("count_word")).rejects.toMatchObject({ code: -32602 });
    const task = (await call("send_task", { input: title })).structuredContent;
    expect(task).toMatchObject({ status: "completed", output: "done" });
    expect((await call("list_findings", { search: title })).structuredContent.findings).toHaveLength(1);
    for (const path of ["findings", "tasks", `tasks/${task.id}`])
      expect((await client.readResource({ uri: `akshi://agents/a/${path}` })).contents[0].text).toContain(
        title,
      );
    const other = await node.api("a2a/tasks", { to: "private", input: "secret" });
    expect((await call("get_task", { id: other.id })).isError).toBe(true);
    await expect(client.readResource({ uri: `akshi://agents/a/tasks/${other.id}` })).rejects.toThrow();
    await client.close();
  });
});

it("answers a bare request, and only for a served agent and the token", async () => {
  const body = { jsonrpc: "2.0", id: 1, method: "tools/list", params: {} };
  expect((await node.api("mcp/a", body)).result.tools[0].name).toBe("count_words");
  expect((await node.api("mcp/a", { ...body, method: "none" })).error.code).toBe(-32601);
  for (const name of ["private", "none"])
    expect((await node.request(`mcp/${name}`, { body })).status).toBe(404);
  expect((await node.request("mcp/a", { body, headers: { authorization: "" } })).status).toBe(401);
});

it("runs a tool with exec, under the agent's grants and limits", async () => {
  const exec = (...args: string[]) => project.akshi(["exec", "a", ...args]);
  expect(await exec("peek")).toMatchObject({ code: 1, stderr: expect.stringContaining("capability_denied") });
  expect(await exec("spin")).toMatchObject({ code: 1, stderr: expect.stringContaining("fuel_exhausted") });
  expect(await exec("count_words", "--args", '{"text":"a b c"}')).toMatchObject({
    code: 0,
    stdout: '{"words":3}\n',
  });
  expect((await exec("count_words", "--args", "[1]")).code).toBe(2);
});

it("serves two commands at once with no node, answers all that was asked, and leaves no node behind", async () => {
  const alone = new Project({ "runtime.toml": config });
  const params = { name: "send_task", arguments: { input: "hello" } };
  const input = `not json\n${JSON.stringify({ jsonrpc: "2.0", id: 1, method: "tools/call", params })}\n`;
  for (const { code, stdout } of await Promise.all(
    [1, 2].map(() => alone.akshi(["mcp-serve", "a"], { input })),
  )) {
    const [refusal, answer] = stdout
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
    expect([code, refusal.error.code, answer.result.structuredContent.output]).toEqual([0, -32700, "done"]);
  }
  const { tryLock } = await import("../../../runtime/base/store/lock.ts");
  const { DataFolder } = await import("../../../runtime/base/store/layout.ts");
  (await until(() => tryLock(new DataFolder(alone.path("akshi-data")))))();
});

it("keeps serving one client while a node starts and stops", async () => {
  const alone = new Project({ "runtime.toml": config });
  const client = modern();
  await client.connect(new StdioClientTransport(stdio(alone)));
  const count = async () =>
    (await client.callTool({ name: "count_words", arguments: { text: "a" } })).structuredContent;
  expect(await count()).toEqual({ words: 1 });
  const running = await alone.start();
  expect(await count()).toEqual({ words: 1 });
  await running.stop();
  expect(await count()).toEqual({ words: 1 });
  await client.close();
});

it.each(["modern", "legacy"])("is called by our own client, as %s", async (era) => {
  const server = `[[agents.mcp_servers]]\nname = "s"\nurl = "${node.url}/api/v1/mcp/a"\nprotocol = "${era}"
    headers = { Authorization = "Bearer ${TOKEN}" }`;
  const entry = await scripted(
    "b",
    'say(ctx.mcpCall("count_words", { text: "a" }))',
    `capabilities = ["mcp"]\n${server}`,
  );
  expect((await new Project({ "runtime.toml": entry }).once()).said("b")).toEqual(['{"words":1}']);
});

describe("the conformance suite", () => {
  const passes = async (cwd: string, ...args: string[]) => {
    const command = promisify(execFile)(join(ROOT, "node_modules/.bin/conformance"), args, { cwd });
    const { stdout, stderr } = await command.catch((error) => error);
    expect(stdout + stderr).toMatch(/Passed: ([1-9]\d*)\/\1, 0 failed/);
  };
  let open: typeof node;
  // The suite sends no token.
  beforeAll(
    async () =>
      void (open = await new Project({ "runtime.toml": `[dashboard]\nauth = false\n${config}` }).start()),
  );

  it.each([
    ...[
      "server-initialize",
      "ping",
      "tools-list",
      "json-schema-2020-12",
      "resources-list",
      "dns-rebinding-protection",
    ],
    ...["simple-text", "image", "audio", "embedded-resource", "mixed-content", "error"].map(
      (name) => `tools-call-${name}`,
    ),
  ])("server: %s", (scenario) =>
    passes(project.dir, "server", "--url", `${open.url}/api/v1/mcp/a`, "--scenario", scenario),
  );

  it.each(["initialize", "tools_call", "sse-retry"])("client: %s", async (scenario) => {
    const script = 'for (const { name } of ctx.mcpListTools()) say(ctx.mcpCall("s", name, { a: 2, b: 3 }))';
    const client = new Project({
      "runtime.toml": await scripted(
        "b",
        script,
        'capabilities = ["mcp"]\n[[agents.mcp_servers]]\nname = "s"\nurl = "${URL}"',
      ),
      "client.sh": `URL="$1" AKSHI_CACHE_DIR="${project.env.AKSHI_CACHE_DIR}" exec "${process.execPath}" "${AKSHI}" run --once`,
    });
    await passes(client.dir, "client", "--command", "sh client.sh", "--scenario", scenario);
  });
});
