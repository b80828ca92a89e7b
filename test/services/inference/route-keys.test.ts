/** What a route's keys change, and the odd things that servers send. */
import { expect, onTestFinished, test } from "vitest";
import { Redactor } from "../../../runtime/base/common/redactor.ts";
import { INFERENCE_LIMITS } from "../../../runtime/base/limits/inference.ts";
import { Database } from "../../../runtime/base/store/database.ts";
import { ask } from "../../../runtime/services/inference/answer.ts";
import { ReasoningStore } from "../../../runtime/services/inference/reasoning-store.ts";
import { promptOf } from "../../../runtime/services/inference/request.ts";
import { scripted } from "../../support/guests.ts";
import { Project } from "../../support/project.ts";
import { cloudRoute, localRoute, resolveRouting } from "../../support/routing.ts";
import { httpServer } from "../../support/server.ts";
import { startAnthropic } from "../../support/vendors/anthropic.ts";
import { startDeepSeek, startForgetful } from "../../support/vendors/compatible.ts";
import { startOllama } from "../../support/vendors/ollama.ts";
import { startOpenAi, startOpenRouter } from "../../support/vendors/openai.ts";
import { routeTo } from "./vendors.ts";

const asking = {
  signal: new AbortController().signal,
  maxOutputTokens: 77,
  check: async () => ({ verdict: "fits" }),
};
const send = async (raw, request = {}) =>
  (
    await ask(
      resolveRouting({ routes: [raw] }).config.routes[0],
      promptOf({ prompt: "Hi", ...request }),
      asking,
    )
  ).value;
async function started(start, ...scripts) {
  const server = await start(...scripts);
  onTestFinished(server.close);
  return server;
}

const call = (id, name, json) => ({ index: 0, id, function: { name, arguments: json } });
test.each([
  ["new ids", [call("a", "f", '{"n":1}'), call("b", "f", '{"n"'), call(null, null, ":2}")]],
  ["no ids", [call("", "f", '{"n":1}'), call("", "f", '{"n":2}')]],
  ["one id", [call("a", "f", '{"n":1}'), call("a", "f", '{"n":2}')]],
  [
    "repeated names",
    [call("a", "f", '{"n"'), call("a", "f", ":1}"), call("a", "f", ""), call("b", "f", { n: 2 })],
  ],
  ["an id for each piece", [call("a", "f", '{"n"'), call("x", null, ":1}"), call("b", "f", '{"n":2}')]],
])("two calls at one index are told apart, with %s", async (_name, pieces) => {
  const choices = [...pieces.map((piece) => ({ delta: { tool_calls: [piece] } })), { finish_reason: "stop" }];
  const stream = choices.map((choice) => `data: ${JSON.stringify({ choices: [choice] })}\n\n`).join("");
  const server = await httpServer((_request, response) => void response.end(stream));
  const { tool_calls } = await send(cloudRoute(server.url, { provider: "openai" }), {
    tools: [{ name: "f", parameters: {} }],
  });
  expect(tool_calls).toMatchObject([{ arguments: { n: 1 } }, { arguments: { n: 2 } }]);
  expect(new Set(tool_calls.map(({ id }) => id).filter(Boolean)).size).toBe(2);
});

test("Anthropic is told in words the bounds that it does not take", async () => {
  const server = await started(startAnthropic, "{}");
  const tags = {
    type: "array",
    minItems: 2,
    items: { oneOf: [{ type: "string", description: "A tag", maxLength: 8 }] },
  };
  await send(cloudRoute(server.url), {
    schema: { type: "object", properties: { tags, minimum: { type: "integer", minimum: 3 } } },
  });
  expect(server.chats[0].body.output_config.format.schema.properties).toEqual({
    tags: {
      type: "array",
      description: "{minItems: 2}",
      items: { anyOf: [{ type: "string", description: "A tag\n\n{maxLength: 8}" }] },
    },
    minimum: { type: "integer", description: "{minimum: 3}" },
  });
});

test("an older Ollama that reads a part of the prompt is caught, whatever window it used", async () => {
  const server = await started(startOllama);
  server.about.version = "0.11.4";
  const reading = (input) => {
    server.reply({ text: "sure", usage: { input, output: 1 } });
    return send(localRoute(server.url), { prompt: "The disk is nearly full. ".repeat(1080) }).then(
      ({ text }) => text,
      ({ code }) => code,
    );
  };
  for (const input of [2050, 1026, 4096, 1500]) expect(await reading(input)).toBe("context_exceeded");
  expect(await reading(6100)).toBe("sure");
});

test("a template that opens the block is a route's setting, and a cap spent on reasoning is named", async () => {
  const server = await started(startOllama, "Let me see.</think>\nYes");
  const opening = localRoute(server.url, { template_opens_think: true });
  expect((await send(localRoute(server.url))).text).toBe("Let me see.</think>\nYes");
  expect((await send(opening)).text).toBe("Yes");
  server.reply({ thinking: "Let me see.", text: "Yes" }, "Yes", { thinking: "Let me", cut: true });
  expect([(await send(opening)).text, (await send(opening, { reasoning: "off" })).text]).toEqual([
    "Yes",
    "Yes",
  ]);
  await expect(send(opening)).rejects.toThrow("reasoning took the cap of 77 tokens");
});

test("extra_body and headers reach the server, and a header's secret reaches no agent", async () => {
  const server = await started(startOpenRouter, "Yes", { status: 401, error: "bad key gateway-key-93fa1c" });
  const keys = `reasoning = "low"\nheaders = { "X-Title" = "Shop", "X-Gateway-Key" = "\${KEY}" }
    extra_body = { provider = { sort = "price" }, reasoning = { exclude = true }, plugins = [{ id = "web" }] }`;
  const agent = await scripted(
    "a",
    'for (const n of [1, 2]) attempt(() => ctx.infer("Hi"))',
    'capabilities = ["inference"]\nspend = {}',
  );
  const project = new Project({ "runtime.toml": routeTo("r", "openrouter", "m", server, keys) + agent });
  const { said } = await project.once([], { env: { KEY: "gateway-key-93fa1c" } });
  expect(said("a")).toEqual(["Yes", expect.stringMatching(/bad key \[redacted\]/i)]);
  expect(server.chats[0]).toMatchObject({
    headers: { "x-title": "Shop", "x-gateway-key": "gateway-key-93fa1c" },
    body: {
      provider: { sort: "price" },
      reasoning: { effort: "low", exclude: true },
      plugins: [{ id: "context-compression", enabled: false }, { id: "web" }],
    },
  });
});

test.each([
  [
    { extra_body: { max_tokens: 1e6 } },
    "extra_body.max_tokens is a field that the node sets itself. Set max_output_tokens.",
  ],
  [{ extra_body: { options: { num_predict: -1 } } }, "extra_body.options.num_predict is a field"],
  [{ extra_body: { n: 5 } }, "one answer"],
  [{ extra_body: { models: ["dear"] } }, "its own prices"],
  [{ headers: { Host: "other" } }, "headers.Host is a header that the node sets"],
  [{ headers: { "X-A": "a\r\nb: c" } }, "not a valid HTTP header"],
  [{ api: "responses" }, "only to the openai provider"],
])("%j is refused in a route", (keys, error) => {
  expect(resolveRouting({ routes: [cloudRoute(undefined, keys)] }).errors).toEqual([
    expect.stringContaining(error),
  ]);
});

test("--test-routes tries a tool call and its result, and fails only a route that breaks on them", async () => {
  const calling = ({ body, prompt }) =>
    body.tools && prompt !== "12:00"
      ? { thinking: "hm", toolCalls: [{ name: "get_time", arguments: {} }] }
      : "OK";
  const [gpt, deepseek, chatty, ollama] = await Promise.all([
    started(startOpenAi, calling),
    started(startDeepSeek, calling),
    started(startOpenAi),
    started(startOllama),
  ]);
  ollama.models.set("small:latest", { capabilities: ["completion"] });
  const routes = [
    routeTo("gpt", "openai", "gpt-5.6", gpt),
    routeTo("pinned", "openai", "gpt-5.6", gpt, 'api = "chat"'),
    routeTo("off", "openai", "gpt-5.6", gpt, 'api = "chat"\nreasoning = "off"'),
    routeTo("deepseek", "openai", "deepseek-v4-pro", deepseek),
    routeTo("forgetful", "openai", "m", await started(startForgetful, calling)),
    routeTo("chatty", "openai", "m", chatty),
    routeTo("small", "ollama", "small", ollama),
  ];
  const { code, json } = await new Project({ "runtime.toml": routes.join("") }).akshi([
    "config-check",
    "--test-routes",
    "--json",
  ]);
  expect([code, ...json.routes.map(({ status, tool_call }) => `${status} ${tool_call.status}`)]).toEqual([
    1,
    "ok ok",
    "failed failed",
    "ok ok",
    "ok ok",
    "ok ok",
    "ok not_called",
    "ok unsupported",
  ]);
  expect(json.routes[1].error.detail).toMatch(/a tool call fails.*Check the route's api and reasoning/);
  expect(deepseek.chats.map(({ raw }) => raw.includes('"reasoning_content":"hm"'))).toEqual([
    false,
    false,
    true,
  ]);
});

test("an agent's kept reasoning is bounded and counted, and a server that reuses ids gets each turn's own", () => {
  const [database, redactor, time] = [new Database(":memory:"), new Redactor(), { now: 0 }];
  const store = new ReasoningStore({ database, redactor, clock: () => time.now });
  const [route] = resolveRouting({ routes: [cloudRoute()] }).config.routes;
  const first = { id: "call_0", name: "f", arguments: {} };
  const turns = (count) => ({
    messages: Array(count).fill({ role: "assistant", content: "", tool_calls: [first] }),
  });
  const keep = (agent, before, data) => store.keep(agent, route, turns(before), first, { data, tokens: 1 });
  const kept = (agent) =>
    store.recall(agent, route, turns(4)).messages.map(({ reasoning }) => reasoning?.data[0]);
  redactor.add("a-secret-of-the-node");
  keep("quiet", 0, "q");
  keep("quiet", 1, "it holds a-secret-of-the-node");
  [..."abcd"].forEach((letter, before) =>
    keep("busy", before, letter.repeat(INFERENCE_LIMITS.maxReasoningBytes / 3)),
  );
  expect([kept("quiet"), kept("busy")]).toEqual([
    ["q", undefined, undefined, undefined],
    [undefined, undefined, "c", "d"],
  ]);
  time.now += INFERENCE_LIMITS.keepReasoningMs;
  keep("quiet", 0, "r");
  expect(database.sql("SELECT owner, bytes FROM storage_usage WHERE bytes > 0").all()).toEqual([
    { owner: "quiet", bytes: 2048 },
  ]);
});
