import Anthropic from "@anthropic-ai/sdk";
import { Ollama } from "ollama";
import OpenAI from "openai";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { ask, embed } from "../../../runtime/services/inference/answer.ts";
import { promptOf } from "../../../runtime/services/inference/request.ts";
import { Schemas } from "../../../runtime/services/schemas/schemas.ts";
import { API_KEY, cloudRoute, localRoute, resolveRouting } from "../../support/routing.ts";
import { startAnthropic } from "../../support/vendors/anthropic.ts";
import { startDeepSeek, startGemini } from "../../support/vendors/compatible.ts";
import { startOllama } from "../../support/vendors/ollama.ts";
import { startOpenAi, startOpenRouter } from "../../support/vendors/openai.ts";
import { embeddingOf } from "../../support/vendors/stand-in.ts";

const messages = [{ role: "user" as const, content: "Hi" }];

async function viaOpenAi(baseURL) {
  const client = new OpenAI({ baseURL, apiKey: API_KEY, maxRetries: 0 });
  const stream = client.chat.completions.stream({
    model: "m",
    messages,
    stream_options: { include_usage: true },
  });
  const { choices, usage } = await stream.finalChatCompletion();
  const { content, tool_calls } = choices[0].message;
  return [
    content,
    JSON.parse(tool_calls[0].function.arguments),
    usage.prompt_tokens,
    usage.completion_tokens,
  ];
}

async function viaResponses(baseURL) {
  const client = new OpenAI({ baseURL, apiKey: API_KEY, maxRetries: 0 });
  const { output, usage, error } = await client.responses
    .stream({ model: "m", input: messages })
    .finalResponse();
  if (error) throw new Error(error.message);
  return [
    output[1].content[0].text,
    JSON.parse(output[2].arguments),
    usage.input_tokens,
    usage.output_tokens,
  ];
}

/** Each vendor's stand-in, and how its official client reads text, tool arguments and usage from it. */
const VENDORS = {
  ollama: {
    start: startOllama,
    async official(host) {
      const parts = [];
      for await (const part of await new Ollama({ host }).chat({ model: "m", messages, stream: true }))
        parts.push(part);
      const [call] = parts.flatMap((part) => part.message.tool_calls ?? []);
      const { prompt_eval_count, eval_count } = parts.at(-1);
      return [
        parts.map((part) => part.message.content).join(""),
        call.function.arguments,
        prompt_eval_count,
        eval_count,
      ];
    },
  },
  anthropic: {
    start: startAnthropic,
    async official(baseURL) {
      const client = new Anthropic({ baseURL, apiKey: API_KEY, maxRetries: 0 });
      const { content, usage } = await client.messages
        .stream({ model: "m", max_tokens: 9, messages })
        .finalMessage();
      return [content[1].text, content[2].input, usage.input_tokens, usage.output_tokens];
    },
  },
  openai: { start: startOpenAi, official: viaOpenAi },
  responses: { start: startOpenAi, official: viaResponses, keys: { provider: "openai", api: "responses" } },
  gemini: { start: startGemini, official: viaOpenAi, keys: { provider: "openai" } },
  deepseek: { start: startDeepSeek, official: viaOpenAi, keys: { provider: "openai" } },
  openrouter: { start: startOpenRouter, official: viaOpenAi },
};

const schema = { type: "object", properties: { n: { type: "integer", minimum: 1 } }, required: ["n"] };
const tools = [{ name: "count", parameters: schema }];
const usage = { input: 21, output: 8 };
const schemas = new Schemas();
const send = (route, request = {}, options = {}) =>
  ask(route, promptOf({ prompt: "Hi", ...request }), {
    signal: new AbortController().signal,
    maxOutputTokens: 77,
    check: (schema, value) => schemas.check(schema, value, { owner: "a" }),
    ...options,
  });

describe.each(Object.entries(VENDORS))("%s", (provider, { start, official, keys }) => {
  let server, route;
  beforeAll(async () => {
    server = await start();
    const embedding_model = provider === "anthropic" ? undefined : "embedder";
    [route] = resolveRouting({
      routes: [cloudRoute(server.url, { provider, embedding_model, ...keys })],
    }).config.routes;
  });
  afterAll(() => server.close());
  const answer = (reply, request?, options?) => (server.reply(reply), send(route, request, options));

  test("the official client accepts the stand-in, and its errors", async () => {
    server.reply({
      thinking: "hm",
      text: "Grüße aus 東京 🌏",
      toolCalls: [{ name: "count", arguments: { n: 3 } }],
      usage,
    });
    expect(await official(server.url)).toEqual(["Grüße aus 東京 🌏", { n: 3 }, 21, 8]);
    server.reply({ text: "half", error: "overloaded" });
    await expect(official(server.url)).rejects.toThrow(/overloaded|Provider returned error/);
  });

  test("streams the answer without reasoning, with exact usage", async () => {
    const seen = [];
    const reply = {
      thinking: "SECRET",
      text: ["<thi", "nk>SECRET</th", "ink>\n\nGrüße ", "🌏 <", "3"],
      usage,
    };
    const { value, bill } = await answer(
      reply,
      { system: "Be brief." },
      { onText: (text) => seen.push(text) },
    );
    expect(value).toMatchObject({ text: "Grüße 🌏 <3", finish: "stop" });
    expect(seen).toEqual(["Grüße ", "🌏 <", "3"]);
    expect(bill.usage).toEqual({ input_tokens: 21, output_tokens: 8 });
    const { body, headers } = server.chats.at(-1);
    expect(body.system ?? body.instructions ?? body.messages[0].content).toBe("Be brief.");
    expect(body.max_tokens ?? body.max_output_tokens ?? body.options.num_predict).toBe(77);
    expect(JSON.stringify(body)).not.toContain("temperature");
    expect(headers["x-api-key"] ?? headers.authorization).toContain(API_KEY);
  });

  test("checks JSON against the schema", async () => {
    expect((await answer('```json\n{"n": 2}\n```', { schema })).value.json).toEqual({ n: 2 });
    expect(JSON.stringify(server.chats.at(-1).body)).toContain('"required":["n"]');
    await expect(answer('{"n": 0}', { schema })).rejects.toThrow(
      "invalid_output: the answer does not fit its schema",
    );
    await expect(answer("two", { schema })).rejects.toThrow("invalid_output: the answer is not JSON");
  });

  test("returns checked tool calls, and sends their results back", async () => {
    const calls = [1, 2].map((n) => ({ name: "count", arguments: { n } }));
    const { value, reasoning } = await answer({ thinking: "hm", toolCalls: calls }, { tools });
    expect(value).toMatchObject({ finish: "tool_calls", tool_calls: calls });
    expect(value.tool_calls[0].id).not.toBe(value.tool_calls[1].id);
    const results = value.tool_calls.map(({ id }) => ({
      role: "tool",
      tool_call_id: id,
      content: "forty-two",
    }));
    const history = [
      ...messages,
      { role: "assistant", content: "", tool_calls: value.tool_calls, reasoning },
      ...results,
    ];
    await answer("Done", { prompt: undefined, messages: history, tools });
    expect(server.chats.at(-1).prompt).toBe("forty-two");
    await expect(answer({ toolCalls: [{ name: "count", arguments: {} }] }, { tools })).rejects.toThrow(
      "does not fit",
    );
    await expect(answer({ toolCalls: [{ name: "rm", arguments: {} }] }, { tools })).rejects.toThrow(
      "not among the tools",
    );
  });

  test.each([
    [
      { text: "half", fault: "end" },
      { kind: "passing", bill: null },
    ],
    [
      { text: "half", fault: "reset" },
      { kind: "passing", bill: null },
    ],
    [
      { text: "half", error: "overloaded" },
      { kind: "passing", bill: null },
    ],
    [
      { text: "half", cut: true, usage: { input: 21, output: 77 } },
      { kind: "output", bill: { usage: { output_tokens: 77 } } },
    ],
    [{ text: "<think>for ever" }, { kind: "output" }],
    [{ text: "" }, { kind: "output" }],
    [
      { status: 429, headers: { "retry-after": "7" } },
      { kind: "passing", retryAfterMs: 7000 },
    ],
    [{ status: 500 }, { kind: "passing", bill: { usage: { input_tokens: 0 } } }],
    [{ status: 504 }, { kind: "passing", bill: null }],
    [{ status: 404 }, { kind: "down" }],
    [{ status: 307, headers: { location: "/elsewhere" } }, { kind: "down" }],
    [{ status: 400, error: "prompt is too long: 9 tokens > 8 maximum" }, { code: "context_exceeded" }],
  ])("%j is a failure", async (reply, failure) => {
    await expect(answer(reply)).rejects.toMatchObject(failure);
  });

  test("gives a cut answer only to a caller who asks for it", async () => {
    const { value } = await answer({ text: "half", cut: true }, {}, { allowPartial: true });
    expect(value).toMatchObject({ text: "half", finish: "length" });
  });

  test("keeps the key out of errors, even where the quote is clipped", async () => {
    for (const reply of [
      { status: 401, error: `bad key ${API_KEY}` },
      { error: `${"x".repeat(290)}${API_KEY}` },
    ]) {
      const error = await answer(reply).catch((thrown) => thrown);
      expect(error.code).toBe("inference_unavailable");
      expect(error.message).not.toContain(API_KEY.slice(0, 6));
    }
  });

  test("stops a stalled stream when the signal says so", async () => {
    const stop = new AbortController();
    const options = { signal: stop.signal, onText: () => stop.abort(new Error("our timeout")) };
    await expect(answer({ text: "half", fault: "stall" }, {}, options)).rejects.toThrow("our timeout");
  });

  if (provider === "anthropic") return;
  test("embeds", async () => {
    const { value } = await embed(route, ["a", "bc"], new AbortController().signal);
    expect(value.vectors).toEqual([embeddingOf("a"), embeddingOf("bc")]);
  });
});

test("Ollama is told not to truncate, and an older one that does is caught", async () => {
  const server = await startOllama({ text: "sure", usage: { input: 4098, output: 1 } });
  onTestFinished(server.close);
  const [route] = resolveRouting({ routes: [localRoute(server.url)] }).config.routes;
  expect((await send(route, { prompt: "word ".repeat(4090) })).value.text).toBe("sure");
  expect(server.chats[0].body).toMatchObject({ truncate: false, shift: false, options: { num_ctx: 8192 } });
  expect((await send(route, { prompt: "w0 ".repeat(3500) })).value.text).toBe("sure");
  server.about.version = "0.11.4";
  expect((await send(route, { prompt: "word ".repeat(4090) })).value.text).toBe("sure");
  await expect(send(route, { prompt: "w0 ".repeat(3500) })).rejects.toMatchObject({
    code: "context_exceeded",
  });
});
