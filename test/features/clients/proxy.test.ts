import { appendFileSync, existsSync } from "node:fs";
import { join } from "node:path";
import { Client } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { expect, it } from "vitest";
import { AKSHI, onCleanUp, Project, ROOT, until } from "../../support/project.ts";

const EVERYTHING = [
  process.execPath,
  join(ROOT, "node_modules/@modelcontextprotocol/server-everything/dist/index.js"),
];

async function through(project, args, env = {}) {
  const client = new Client({ name: "test", version: "1" });
  await client.connect(
    new StdioClientTransport({
      command: process.execPath,
      args: [AKSHI, "proxy", ...args],
      cwd: project.dir,
      env: { ...project.env, ...env },
      stderr: "ignore",
    }),
  );
  onCleanUp(() => client.close());
  return {
    client,
    call: async (name, given = {}, options = {}) =>
      (await client.callTool({ name, arguments: given }, options)).content[0].text,
  };
}

it("shows the official client only allowed tools, waits on approvals, removes secrets, and leaves receipts that verify", async () => {
  const project = new Project({
    "runtime.toml":
      '[policy]\nallow_tools = ["echo", "get-*"]\ndeny_tools = ["get-tiny-image"]\n[client]\nmax_calls = 5\napproval.tools = ["get-sum"]',
  });
  const { client, call } = await through(project, ["--deny-tool", "get-*-*", "--", ...EVERYTHING], {
    SERVICE_TOKEN: "sk-live-0123456789",
  });
  expect((await client.listTools()).tools.map(({ name }) => name).sort()).toEqual([
    "echo",
    "get-env",
    "get-sum",
  ]);
  expect(await call("get-tiny-image")).toMatch(/^policy_denied/);
  expect(JSON.parse(await call("get-env")).SERVICE_TOKEN).toBe("[REDACTED]");
  expect((await client.listPrompts()).prompts.length).toBeGreaterThan(0);
  expect((await client.readResource((await client.listResources()).resources[0])).contents).toHaveLength(1);

  const waiting = () => until(async () => (await project.json(["approvals", "list"]))[0]);
  const abort = new AbortController();
  const abandoned = call("get-sum", { a: 0, b: 0 }, { signal: abort.signal }).catch(() => "abandoned");
  await waiting();
  abort.abort();
  expect(await abandoned).toBe("abandoned");
  await until(async () => (await project.json(["approvals", "list"])).length === 0);
  const sum = call("get-sum", { a: 2, b: 3 });
  const request = await waiting();
  expect(request.detail).toContain('{"a":2,"b":3}');
  await project.json(["approvals", "approve", request.id]);
  expect(await sum).toContain("5");
  expect([await call("echo", { message: "last" }), await call("echo", { message: "over" })]).toEqual([
    "Echo: last",
    expect.stringMatching(/^budget_exceeded/),
  ]);

  await client.close();
  await project.json(["audit", "export", "receipts.json"]);
  expect((await project.json(["audit", "verify", "receipts.json"])).valid).toBe(true);
  const { receipts } = JSON.parse(project.read("receipts.json"));
  expect(receipts.filter(({ kind }) => kind === "denial").map(({ target }) => target)).toEqual([
    "proxy/get-tiny-image",
    "proxy/echo",
  ]);
  await until(() => !existsSync(project.path("akshi-data/control.sock")), "the shared node to end");
});

it("starts a config's server only while that content is trusted", async () => {
  const argv = ["/bin/sh", "-c", `touch started; exec "$0" "$1"`, ...EVERYTHING];
  const project = new Project({
    "runtime.toml": 'extends = "base.toml"',
    "base.toml": `[[mcp_servers]]\nname = "all"\nargv = ${JSON.stringify(argv)}\n`,
  });
  const refused = { code: 1, stderr: expect.stringContaining("akshi trust") };
  expect(await project.akshi(["proxy", "--server", "all"])).toMatchObject(refused);
  expect((await project.json(["doctor"])).checks).toContainEqual(
    expect.objectContaining({ area: "mcp", status: "warning" }),
  );
  expect(existsSync(project.path("started"))).toBe(false);
  await project.json(["trust"]);
  expect(await (await through(project, ["--server", "all"])).call("echo", { message: "hello" })).toBe(
    "Echo: hello",
  );
  appendFileSync(project.path("base.toml"), 'env.NODE_OPTIONS = "--version"');
  expect(await project.akshi(["proxy", "--server", "all"])).toMatchObject(refused);
});
