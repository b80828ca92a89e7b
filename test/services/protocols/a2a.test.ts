import { SendMessageRequest, TaskState } from "@a2a-js/sdk";
import { ClientFactory, JsonRpcTransportFactory } from "@a2a-js/sdk/client";
import { LegacyJsonRpcTransport } from "@a2a-js/sdk/compat/v0_3/client";
import { HttpAgent } from "@ag-ui/client";
import { EventSchemas } from "@ag-ui/core/schemas";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { scripted } from "../../support/guests.ts";
import { Project, TOKEN } from "../../support/project.ts";
import { startOllama } from "../../support/vendors/ollama.ts";
import { worker } from "../tasks/worker.ts";
import { collect, eventsIn, serve } from "./web.ts";

const authorization = `Bearer ${TOKEN}`;
const fetchImpl = (url, init) => fetch(url, { ...init, headers: { ...init.headers, authorization } });
const model = await startOllama("A streamed answer, in several pieces");
afterAll(model.close);

let node: Awaited<ReturnType<Project["start"]>>;
beforeAll(async () => {
  const thinker = await scripted(
    "thinker",
    'for (const { input } of ctx.a2aReceive()) { ctx.infer(input); attempt(() => ctx.dbQuery("SELECT 1")); }',
    'capabilities = ["a2a.receive", "inference"]',
  );
  const route = `[[router.routes]]\nname = "local"\nprovider = "ollama"\nmodel = "llama3.2"\nbase_url = "${model.url}"\n`;
  const echo = await worker("echo", 'description = "Echoes <b>text</b>"');
  node = await new Project({ "runtime.toml": route + echo + thinker }).start();
});

const message = (part: object, configuration = {}, more = {}) =>
  SendMessageRequest.fromJSON({
    message: {
      messageId: crypto.randomUUID(),
      role: "ROLE_USER",
      parts: [part],
      metadata: { agent: "echo" },
      ...more,
    },
    configuration: { returnImmediately: false, ...configuration },
  });
const current = () =>
  new ClientFactory({ transports: [new JsonRpcTransportFactory({ fetchImpl })] }).createFromUrl(node.url);

describe.each([
  ["1.0", current],
  ["0.3", async () => new LegacyJsonRpcTransport({ endpoint: `${node.url}/api/v1/a2a`, fetchImpl })],
])("the official A2A %s client", (_version, connect) => {
  it("sends, and gets the same task for the same message", async () => {
    const client = await connect();
    const request = message({ data: { n: 1 } });
    const task = await client.sendMessage(request);
    expect(task.status.state).toBe(TaskState.TASK_STATE_COMPLETED);
    expect((await client.getTask({ id: task.id })).artifacts[0].parts[0].content.value).toEqual({ n: 1 });
    expect((await client.sendMessage(request)).id).toBe(task.id);
    expect((await client.sendMessage(message({ text: "fail" }))).status.state).toBe(
      TaskState.TASK_STATE_FAILED,
    );
    await expect(client.cancelTask({ id: task.id })).rejects.toThrow(/already ended/);
    await expect(client.getTask({ id: "none" })).rejects.toThrow(/not found/i);
    await expect(client.sendMessage(message({ text: "x" }, {}, { metadata: {} }))).rejects.toThrow(
      /echo, thinker/,
    );
  });

  it("streams, subscribes and cancels", async () => {
    const client = await connect();
    const items = (await collect(client.sendMessageStream(message({ text: "hi" })))).map(
      ({ payload }) => payload,
    );
    expect([items[0], ...items.slice(-2)].map(({ $case }) => $case)).toEqual([
      "task",
      "artifactUpdate",
      "statusUpdate",
    ]);
    expect(JSON.stringify(items)).toContain('"working"');
    const { id } = await client.sendMessage(message({ text: "hold" }, { returnImmediately: true }));
    const stream = client.resubscribeTask({ id });
    await stream.next();
    await client.cancelTask({ id });
    expect((await collect(stream)).at(-1).payload.value.status.state).toBe(TaskState.TASK_STATE_CANCELED);
  });
});

it("lists a context's tasks in pages", async () => {
  const client = await current();
  for (const text of ["a", "b", "c"]) await client.sendMessage(message({ text }, {}, { contextId: "paged" }));
  const first = await client.listTasks({ contextId: "paged", pageSize: 2, pageToken: "", status: 0 });
  const second = await client.listTasks({
    contextId: "paged",
    pageSize: 2,
    pageToken: first.nextPageToken,
    status: 0,
  });
  expect([first.totalSize, first.tasks.length, second.tasks.length, second.nextPageToken]).toEqual([
    3,
    2,
    1,
    "",
  ]);
});

it("is discovered without a token, and used only with one", async () => {
  const card = await (await fetch(`${node.url}/.well-known/agent.json`)).json();
  expect(card).toMatchObject({
    capabilities: { streaming: true },
    skills: [{ id: "echo" }, { id: "thinker" }],
  });
  expect(await (await fetch(`${node.url}/.well-known/agents.md`)).text()).toContain(
    "**echo** — Echoes \\<b\\>",
  );
  expect((await fetch(card.url, { method: "POST" })).status).toBe(401);
  const body = { jsonrpc: "2.0", id: 1, method: "GetTask", params: { id: "x" } };
  expect(
    (await (await node.request("a2a", { body, headers: { "a2a-version": "2.0" } })).json()).error.code,
  ).toBe(-32009);
});

describe("sending to an outside agent", () => {
  async function said(target: string, script: string, origins: string[]) {
    const endpoints = origins.map(
      (url, index) =>
        `[[agents.endpoints]]\nname = "e${index}"\nurl = "${url}"\nsecret_env_var = "PARTNER"\n`,
    );
    const send = `const send = (input) => ctx.a2aSend("${target}", input);`;
    const entry = await scripted(
      "a",
      send + script,
      `max_iterations = 1\ncapabilities = ["a2a.send", "http"]\n${endpoints.join("")}`,
    );
    return (await new Project({ "runtime.toml": entry }).once([], { env: { PARTNER: TOKEN } })).said("a");
  }
  /** A card of 0.3 alone, on another origin than the address that it names. */
  const oldCard = () =>
    serve(async (_request, response) => {
      const card = await node.api("a2a/agents/echo/.well-known/agent-card.json");
      response.end(
        JSON.stringify({
          ...card,
          supportedInterfaces: undefined,
          securityRequirements: undefined,
          securitySchemes: undefined,
        }),
      );
    });

  it.each(["1.0", "0.3"])("sends, waits and cancels in %s, with the broker's credential", async (version) => {
    const target = version === "1.0" ? `${node.url}/api/v1/a2a/agents/echo` : await oldCard();
    const script = `say(ctx.a2aWait(send({ n: 2 }))); attempt(() => ctx.a2aWait(send("fail"))); say(ctx.a2aCancel(send("hold")));`;
    expect(await said(target, script, [...new Set([node.url, new URL(target).origin])])).toEqual([
      '{"n":2}',
      expect.stringMatching(/^upstream_error.*as asked/),
      "true",
    ]);
    expect((await node.api("a2a/tasks")).at(-1)).toMatchObject({ input: "hold", status: "cancelled" });
  });

  it("takes a plain message, a question, a forgotten task and a late cancel", async () => {
    const task = (id: string, state: string, text?: string) => ({
      id,
      status: { state, message: text && { messageId: "m", role: "ROLE_AGENT", parts: [{ text }] } },
    });
    const origin = await serve(async (request, response) => {
      const supportedInterfaces = [{ url: origin, protocolBinding: "JSONRPC", protocolVersion: "1.0" }];
      if (request.method === "GET")
        return response.end(JSON.stringify({ name: "other", supportedInterfaces }));
      const { id, method, params } = JSON.parse(Buffer.concat(await request.toArray()).toString());
      const subject = params.id ?? params.message.parts[0].text;
      const answer = {
        "SendMessage chat": {
          result: { message: { messageId: "m", role: "ROLE_AGENT", parts: [{ text: "hello" }] } },
        },
        "GetTask vague": { result: task(subject, "TASK_STATE_INPUT_REQUIRED", "Which one?") },
        "GetTask lost": { error: { code: -32001, message: "unknown" } },
        "CancelTask late": { error: { code: -32002, message: "too late" } },
        "GetTask late": { result: task(subject, "TASK_STATE_COMPLETED", "done") },
      }[`${method} ${subject}`] ?? { result: { task: task(subject, "TASK_STATE_WORKING") } };
      response.end(JSON.stringify({ jsonrpc: "2.0", id, ...answer }));
    });
    const script = `for (const text of ["chat", "vague", "lost"]) attempt(() => ctx.a2aPoll(send(text)));
      const id = send("late"); say([ctx.a2aCancel(id), ctx.a2aPoll(id)]);`;
    expect(await said(origin, script, [origin])).toEqual([
      "hello",
      expect.stringContaining("Which one?"),
      expect.stringContaining("no longer knows"),
      '[false,"done"]',
    ]);
  });

  it("does not follow a card beyond the agent's endpoints, and explains one that is no card", async () => {
    const [card, page] = [await oldCard(), await serve((_request, response) => response.end("<html>"))];
    expect((await said(card, "attempt(() => send(1))", [card])).at(-1)).toMatch(/^endpoint_denied/);
    expect((await said(page, "attempt(() => send(1))", [page])).at(-1)).toMatch(
      /^upstream_error: the A2A agent at/,
    );
  });
});

describe("AG-UI", () => {
  const agentSaying = (content: string) =>
    new HttpAgent({
      url: `${node.url}/api/v1/agui/agents/echo`,
      headers: { authorization },
      initialMessages: [{ id: "1", role: "user", content }],
    });

  it("runs for the official client", async () => {
    const { newMessages } = await agentSaying("héllo\nthere").runAgent();
    expect(newMessages.at(-1)).toMatchObject({ role: "assistant", content: "héllo\nthere" });
    const errors = [];
    await agentSaying("fail")
      .runAgent({}, { onRunErrorEvent: ({ event }) => void errors.push(event.message) })
      .catch(() => undefined);
    expect(errors).toEqual(["agent_error: as asked"]);
    expect((await node.request("agui/agents/echo", { body: { messages: 1 } })).status).toBe(400);
  });

  it("streams a tick as events that are valid under 1.0", async () => {
    const stream = await node.request("agui/events?agent=thinker");
    await node.api("a2a/tasks", { to: "thinker", input: "think" });
    const events = await collect(eventsIn(stream), ({ type }) => type === "RUN_FINISHED");
    for (const event of events) EventSchemas.parse(event);
    const ofType = (wanted: string) => events.filter(({ type }) => type === wanted);
    expect(events[0].agents).toMatchObject([{ name: "thinker" }]);
    expect(
      ofType("TEXT_MESSAGE_CONTENT")
        .map(({ delta }) => delta)
        .join(""),
    ).toBe("A streamed answer, in several pieces");
    expect(ofType("TEXT_MESSAGE_END")).toHaveLength(1);
    expect(ofType("TOOL_CALL_START")).toHaveLength(3);
    expect(ofType("TOOL_CALL_RESULT").map(({ content }) => content)).toEqual([
      "ok",
      "ok",
      "capability_denied",
    ]);
  });
});
