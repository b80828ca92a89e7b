import { expect, onTestFinished, test } from "vitest";
import { ask } from "../../../runtime/services/inference/answer.ts";
import { formatOf } from "../../../runtime/services/inference/providers/ollama-format.ts";
import { promptOf } from "../../../runtime/services/inference/request.ts";
import { Schemas } from "../../../runtime/services/schemas/schemas.ts";
import { localRoute, resolveRouting } from "../../support/routing.ts";
import { startOllama } from "../../support/vendors/ollama.ts";
import { startOpenAi } from "../../support/vendors/openai.ts";
import type { Script } from "../../support/vendors/stand-in.ts";

const schemas = new Schemas();
const check = (schema, value) => schemas.check(schema, value, { owner: "a" });
const { signal } = new AbortController();

async function setUp(script: Script = "OK", keys: object = {}, path = "") {
  const server = await startOllama(script);
  onTestFinished(server.close);
  const [route] = resolveRouting({ routes: [localRoute(server.url + path, keys)] }).config.routes;
  const send = (request = {}, options = {}) =>
    ask(route, promptOf({ prompt: "Hi", ...request }), { signal, check, maxOutputTokens: 77, ...options });
  return { server, route, send };
}

test.each([
  [{ type: "string", pattern: "^(?:a|b)$" }, "a", "c"],
  [{ type: "string", pattern: "\\d" }, "a1", "a"],
  [{ type: "string", pattern: "^[\\w-]+$" }, "a-1", "a 1"],
  [{ type: "string", maxLength: 2001 }, "a", "a".repeat(2002)],
  [{ type: "array", items: { $ref: "#" } }, [[]], [[1]]],
])("%j is kept from Ollama's grammar, told to the model and still checked", async (schema, good, bad) => {
  const { server, send } = await setUp(JSON.stringify(good));
  expect((await send({ schema })).value.json).toEqual(good);
  expect(server.chats[0].body.messages[0].content).toContain(JSON.stringify(schema));
  server.reply(JSON.stringify(bad));
  await expect(send({ schema })).rejects.toThrow("does not fit its schema");
});

test("a grammar keeps the rules that Ollama can hold a model to", () => {
  const properties = {
    pattern: { type: "string", minLength: 1, maxLength: 600 },
    confidence: { type: "number", minimum: 0, maximum: 1 },
    level: { enum: ["info", "error"] },
    lines: { type: "array", items: { type: "integer", minimum: 1, maximum: 9 }, maxItems: 10 },
  };
  const schema = { type: "object", properties, required: ["level"], additionalProperties: false };
  expect(formatOf(schema)).toEqual({ format: schema, whole: true });
  expect(formatOf({ $ref: "#/$defs/id", $defs: { id: { type: "string", pattern: "^T-\\d{2}$" } } })).toEqual({
    format: { type: "string", pattern: "^T-[0-9]{2}$" },
    whole: true,
  });
  const odd = { type: "object", properties: { "a]": { type: "null" } } };
  expect(formatOf({ ...odd, additionalProperties: true })).toEqual({ format: odd, whole: false });
});

test("references that double at each step make a grammar of bounded size", () => {
  const step = (n: number) => ({ anyOf: [{ $ref: `#/$defs/${n + 1}` }, { $ref: `#/$defs/${n + 1}` }] });
  const $defs = Object.fromEntries(Array.from({ length: 60 }, (_, n) => [n, step(n)]));
  expect(JSON.stringify(formatOf({ $ref: "#/$defs/0", $defs })).length).toBeLessThan(100_000);
});

test("a schema that Ollama cannot read is no fault of the route", async () => {
  const { send } = await setUp({ status: 500, error: "invalid JSON schema in format" });
  await expect(send({ schema: { type: "object" } })).rejects.toMatchObject({ kind: "rejected" });
});

test("a window that fills in mid-answer is not blamed on the cap", async () => {
  const reply = { text: "The story", cut: true, usage: { input: 509, output: 4 } };
  const { send } = await setUp(reply, { context_tokens: 512 });
  await expect(send({}, { allowPartial: true })).rejects.toMatchObject({
    code: "context_exceeded",
    detail:
      "the window was full after 509 tokens of prompt and 4 of answer. Shorten the prompt, or raise the route's context_tokens from 512",
    bill: { usage: { input_tokens: 509, output_tokens: 4 } },
  });
});

test("a model whose own window is smaller than the route's is named", async () => {
  const { server, send } = await setUp();
  server.models.set("llama3.2:latest", { trainedWindow: 512 });
  await expect(send({ prompt: "word ".repeat(900) })).rejects.toThrow(
    '"llama3.2" holds at most 512 tokens. Shorten the prompt and set context_tokens = 512',
  );
});

test("a model that repeats itself is not taken for a broken server", async () => {
  const { send } = await setUp({ text: ['"', ...Array<string>(31).fill("0")], fault: "end" });
  await expect(send()).rejects.toMatchObject({ code: "invalid_output", routeFault: false });
});

test("a model that is missing or of the wrong kind is refused with the fix", async () => {
  const { server, send } = await setUp({ status: 404, error: "model 'llama3.2' not found" });
  await expect(send()).rejects.toThrow("`akshi model install llama3.2 --route local`");
  server.models.set("llama3.2:latest", { capabilities: ["completion"] });
  await expect(send({ tools: [{ name: "count", parameters: {} }] })).rejects.toThrow(
    "does not support tools. Give the route a model that can call tools",
  );
  server.models.set("llama3.2:latest", { capabilities: ["embedding"] });
  await expect(send()).rejects.toThrow("does not support chat. Give the route a chat model");
});

test("Ollama behind an openai route is spoken to in its own API, which does not cut a prompt", async () => {
  const { server, send } = await setUp("OK", { provider: "openai", local: true, context_tokens: 512 }, "/v1");
  expect((await send()).value.text).toBe("OK");
  expect(server.chats[0].body).toMatchObject({ truncate: false, options: { num_ctx: 512 } });
  await expect(send({ prompt: "7".repeat(3000) })).rejects.toMatchObject({ code: "context_exceeded" });
  expect(server.requests.filter(({ path }) => path.startsWith("/v1"))).toHaveLength(1);
});

test("any other local server is spoken to in OpenAI's API, and asked nothing else", async () => {
  const server = await startOpenAi("OK");
  onTestFinished(server.close);
  const routes = [localRoute(server.url, { provider: "openai", local: true })];
  const [route] = resolveRouting({ routes }).config.routes;
  expect((await ask(route, promptOf({ prompt: "Hi" }), { signal, maxOutputTokens: 9 })).value.text).toBe(
    "OK",
  );
  expect(server.requests.map(({ path }) => path)).toEqual(["/v1/chat/completions"]);
});

test("many references to one long list make a grammar of bounded size", () => {
  const properties = Object.fromEntries(
    Array.from({ length: 400 }, (_, n) => [`p${n}`, { $ref: "#/$defs/long" }]),
  );
  const { format, whole } = formatOf({ properties, $defs: { long: { enum: ["x".repeat(100_000)] } } });
  expect([whole, JSON.stringify(format).length < 400_000]).toEqual([false, true]);
});
