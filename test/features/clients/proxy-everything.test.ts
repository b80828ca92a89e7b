import { join } from "node:path";
import { Client } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { beforeAll, expect, it } from "vitest";
import * as z from "zod";
import { AKSHI, onCleanUp, Project, ROOT, until } from "../../support/project.ts";

const EVERYTHING = join(ROOT, "node_modules/@modelcontextprotocol/server-everything/dist/index.js");
const MODERN = join(ROOT, "test/services/protocols/servers/modern.js");
const ASKS = { sampling: {}, elicitation: { form: {}, url: {} }, roots: { listChanged: true } };
const project = new Project({ "runtime.toml": "" });

async function open(server: string[], proxied: boolean, options = { capabilities: ASKS }, flags = []) {
  const client = new Client({ name: "test", version: "1" }, options);
  const heard = [];
  client.fallbackNotificationHandler = async (notification) => void heard.push(notification);
  const answer = (method, result) =>
    client.setRequestHandler(method, ({ params }) => (heard.push({ method, params }), result));
  if (options.capabilities) {
    answer("sampling/createMessage", {
      role: "assistant",
      model: "m",
      content: { type: "text", text: "sampled" },
    });
    answer("elicitation/create", { action: "accept", content: { name: "Ada" } });
    answer("roots/list", { roots: [{ uri: "file:///work", name: "work" }] });
  }
  const args = proxied ? [AKSHI, "proxy", ...flags, "--", process.execPath, ...server] : server;
  await client.connect(
    new StdioClientTransport({
      command: process.execPath,
      args,
      cwd: project.dir,
      env: project.env,
      stderr: "ignore",
    }),
  );
  onCleanUp(() => client.close());
  const ask = (method, params = {}, more = {}) =>
    client
      .request({ method, params }, z.looseObject({}), more)
      .catch(({ code, message, data }) => ({ code, message, data }));
  const call = (name, given = {}, more = {}) => ask("tools/call", { name, arguments: given }, more);
  const hears = (method) => until(() => heard.find((one) => one.method === method), method);
  return { client, ask, call, hears };
}

/** Less the times and ids that differ from run to run. */
const steady = (value) =>
  JSON.stringify(value).replace(/\d+:\d\d:\d\d(\.\d+)?|[0-9a-f-]{32,36}|"blob":"[^"]*"/g, "…");

const DOCUMENT = "demo://resource/static/document/features.md";
const FEATURES = {
  handshake: ({ client }) => [
    client.getServerVersion(),
    client.getServerCapabilities(),
    client.getInstructions(),
  ],
  "list changes": ({ hears }) => hears("notifications/tools/list_changed"),
  lists: ({ ask }) =>
    Promise.all(["tools", "prompts", "resources", "resources/templates"].map((kind) => ask(`${kind}/list`))),
  ping: ({ ask }) => ask("ping"),
  content: ({ call }) =>
    Promise.all([
      call("echo", { message: "héllo" }),
      call("get-tiny-image"),
      call("get-annotated-message", { messageType: "error", includeImage: true }),
      call("get-resource-links", { count: 2 }),
      call("get-resource-reference"),
      call("get-structured-content", { location: "Chicago" }),
    ]),
  errors: ({ call, ask }) =>
    Promise.all([
      call("get-sum", { a: "x" }),
      call("absent"),
      ask("resources/read", { uri: "demo://absent" }),
      ask("prompts/get", { name: "absent" }),
      ask("own/method"),
    ]),
  "resources and prompts": ({ ask }) =>
    Promise.all([
      ask("resources/read", { uri: DOCUMENT }),
      ask("prompts/get", { name: "args-prompt", arguments: { city: "Oslo" } }),
    ]),
  completion: ({ ask }) =>
    ask("completion/complete", {
      ref: { type: "ref/prompt", name: "completable-prompt" },
      argument: { name: "department", value: "E" },
    }),
  async progress({ call }) {
    const steps = [];
    const result = await call(
      "trigger-long-running-operation",
      { duration: 0.6, steps: 3 },
      { onprogress: (step) => steps.push(step) },
    );
    // The SDK's client drops a step that comes in one read with the result.
    expect(steps.length).toBeGreaterThan(1);
    return [result, steps.slice(0, 2)];
  },
  sampling: async ({ call, hears }) => [
    await call("trigger-sampling-request", { prompt: "hi" }),
    await hears("sampling/createMessage"),
  ],
  elicitation: async ({ call, hears }) => [
    await call("trigger-elicitation-request"),
    await hears("elicitation/create"),
  ],
  roots: async ({ call, hears }) => [await hears("roots/list"), await call("get-roots-list")],
  logging: async ({ ask, hears }) => [
    await ask("logging/setLevel", { level: "debug" }),
    await hears("notifications/message"),
  ],
  async subscriptions({ ask, call, hears }) {
    const answers = [
      await ask("resources/subscribe", { uri: DOCUMENT }),
      await call("toggle-subscriber-updates"),
    ];
    return [answers, await hears("notifications/resources/updated"), await call("toggle-subscriber-updates")];
  },
  async tasks({ ask }) {
    const { task } = await ask("tools/call", {
      name: "simulate-research-query",
      arguments: { topic: "a" },
      task: {},
    });
    return [
      task.status,
      (await ask("tasks/get", { taskId: task.taskId })).status,
      (await ask("tasks/cancel", { taskId: task.taskId })).status,
    ];
  },
};

let both;
beforeAll(async () => {
  await project.start();
  both = await Promise.all([open([EVERYTHING], false), open([EVERYTHING], true)]);
});

it.each(Object.entries(FEATURES))(
  "server-everything's %s: the same through the proxy as directly",
  async (_name, use) => {
    const [direct, proxied] = await Promise.all(both.map(use));
    expect(steady(proxied)).toBe(steady(direct));
  },
);

const PINNED = { versionNegotiation: { mode: { pin: "2026-07-28" } } };

it("carries the newer era's requests for input and its subscriptions", async () => {
  const { client, call, hears } = await open([MODERN], true, { ...PINNED, capabilities: ASKS }, [
    "--deny-tool",
    "barred",
  ]);
  expect((await call("greet")).content[0].text).toBe("Hello, Ada");
  expect(await call("barred")).toMatchObject({ isError: true });
  await client.listen({ toolsListChanged: true });
  await call("change");
  await hears("notifications/tools/list_changed");
  await project.json(["audit", "export", "receipts.json"]);
  const { receipts } = JSON.parse(project.read("receipts.json"));
  expect(
    receipts
      .filter(({ kind, action }) => kind === "call" && action === "tools/call")
      .map(({ target }) => target),
  ).toContain("proxy/elicitation/create");
});

it("translates between a client and a server of different eras", async () => {
  expect(
    (await (await open([EVERYTHING], true, PINNED, ["--name", "old"])).call("echo", { message: "a" }))
      .content[0].text,
  ).toBe("Echo: a");
  const { client } = await open([MODERN], true, {});
  expect((await client.callTool({ name: "change", arguments: {} })).content[0].text).toBe("changed");
});

it("lets a client of both eras fall back to the one in which the server can ask it things", async () => {
  const { call } = await open([EVERYTHING], true, {
    versionNegotiation: { mode: "auto" },
    capabilities: ASKS,
  });
  expect((await call("trigger-sampling-request", { prompt: "hi" })).content[0].text).toContain("sampled");
});
