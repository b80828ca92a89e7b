import { expect, onTestFinished, test } from "vitest";
import { ask } from "../../runtime/inference/answer.ts";
import { formatOf } from "../../runtime/inference/providers/ollama-format.ts";
import { promptOf } from "../../runtime/inference/request.ts";
import { localRoute, resolveRouting } from "../support/routing.ts";
import { startOllama } from "../support/vendors/ollama.ts";
import type { Script } from "../support/vendors/stand-in.ts";

const { signal } = new AbortController();

async function setUp(script: Script = "OK", keys: object = {}, path = "") {
  const server = await startOllama(script);
  onTestFinished(server.close);
  const [route] = resolveRouting({ routes: [localRoute(server.url + path, keys)] }).config.routes;
  const send = (request = {}, options = {}) =>
    ask(route, promptOf({ prompt: "Hi", ...request }), { signal, maxOutputTokens: 77, ...options });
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
