/** Any dialect reaches any provider, through the vendors' own clients and the built command. */
import { expect, test } from "vitest";
import { routeTo, startVendors, VENDORS } from "../../services/inference/vendors.ts";
import { embeddingOf } from "../../support/vendors/stand-in.ts";
import { clientsOf, LOOPS } from "./clients.ts";

const { servers, node } = await startVendors(
  ({ gpt }) =>
    routeTo("resp", "openai", "gpt-5.6-pro", gpt, 'api = "responses"') +
    routeTo("old", "openai", "gpt-4o", gpt, 'embedding_model = "small"'),
);
const { token } = await node.project.json(["token", "create", "laptop", "--agent", "other"]);
const clients = clientsOf(node.url, token);
const { openai, anthropic } = clients;
const hi = [{ role: "user", content: "Hi" }];
const sent = (server) => server.chats.at(-1).body;
const CALL = {
  thinking: "Look it up.",
  text: "One moment.",
  toolCalls: [{ name: "weather", arguments: { city: "Oslo" } }],
};

const cases = Object.keys(LOOPS).flatMap((dialect) =>
  [...Object.keys(VENDORS), "resp"].map((route) => [dialect, route]),
);
test.each(cases)("a tool loop in %s reaches %s, streamed and whole", async (dialect, route) => {
  const server = servers[route] ?? servers.gpt;
  for (const stream of [true, false]) {
    server.reply(CALL, ({ prompt }) => `It is ${prompt} there.`);
    expect(await LOOPS[dialect](clients, route, stream)).toEqual([
      "weather",
      { city: "Oslo" },
      "It is 3 degrees there.",
    ]);
  }
});

test("a provider of the client's dialect gets its words unchanged, and another gets them translated", async () => {
  const chat = {
    messages: [
      { role: "developer", content: "Be brief." },
      { role: "user", name: "ann", content: [{ type: "text", text: "Hi" }] },
    ],
    tools: [{ type: "function", function: { name: "f", strict: true, parameters: { type: "object" } } }],
    tool_choice: "required",
    temperature: 1.5,
    stop: "END",
    presence_penalty: 0.5,
  };
  for (const server of Object.values(servers)) server.reply("OK");
  const { response } = await openai.chat.completions
    .create({ model: "old", service_tier: "priority", ...chat })
    .withResponse();
  expect(sent(servers.gpt)).toMatchObject({ model: "gpt-4o", ...chat });
  expect([sent(servers.gpt).service_tier, response.headers.get("x-akshi-ignored")]).toEqual([
    undefined,
    "service_tier",
  ]);
  await openai.chat.completions.create({ model: "anthropic", ...chat });
  expect(sent(servers.anthropic)).toMatchObject({
    system: "Be brief.",
    tool_choice: { type: "any" },
    stop_sequences: ["END"],
  });

  const system = [{ type: "text", text: "Be brief.", cache_control: { type: "ephemeral" } }];
  await anthropic.messages.create({
    model: "claude-sonnet-5",
    max_tokens: 99,
    system,
    top_k: 5,
    messages: hi,
  });
  expect(sent(servers.anthropic)).toMatchObject({ max_tokens: 99, system, top_k: 5, messages: hi });
  const input = [{ role: "developer", content: "Be brief." }, ...hi];
  await openai.responses.create({ model: "resp", input, text: { verbosity: "low" }, store: true });
  expect(sent(servers.gpt)).toMatchObject({ input, text: { verbosity: "low" }, store: false });
  expect(sent(servers.gpt).instructions).toBeUndefined();
});

test("a model that refuses the client's temperature is asked again without it", async () => {
  servers.xai.reply({ status: 400, error: "Unsupported value: 'temperature'" }, "OK");
  await anthropic.messages.create({ model: "xai", max_tokens: 99, temperature: 0, messages: hi });
  expect(servers.xai.chats.slice(-2).map(({ body }) => body.temperature)).toEqual([0, undefined]);
});

test("a cut answer, and a call that misses its schema, are the client's to judge", async () => {
  servers.xai.reply({ text: "Once upon", cut: true });
  const [choice] = (await openai.chat.completions.create({ model: "xai", messages: hi })).choices;
  expect([choice.message.content, choice.finish_reason]).toEqual(["Once upon", "length"]);
  expect((await anthropic.messages.create({ model: "xai", max_tokens: 9, messages: hi })).stop_reason).toBe(
    "max_tokens",
  );
  expect((await openai.responses.create({ model: "xai", input: "Hi" })).status).toBe("incomplete");
  servers.xai.reply({ toolCalls: [{ name: "weather", arguments: { town: 1 } }] }, "OK");
  expect((await LOOPS.chat(clients, "xai", false))[1]).toEqual({ town: 1 });
});

test("usage is counted as each dialect counts it", async () => {
  servers.anthropic.reply({ text: "OK", usage: { input: 10, output: 5, cacheRead: 100 } });
  expect((await openai.chat.completions.create({ model: "anthropic", messages: hi })).usage).toMatchObject({
    prompt_tokens: 110,
    total_tokens: 115,
  });
  const streamed = await anthropic.messages
    .stream({ model: "anthropic", max_tokens: 9, messages: hi })
    .finalMessage();
  expect(streamed.usage).toMatchObject({ input_tokens: 10, cache_read_input_tokens: 100, output_tokens: 5 });
});

test("an earlier item can be named by its id, by its own agent alone", async () => {
  servers.xai.reply("Blue.");
  const first = await openai.responses.create({ model: "xai", input: "A colour?" });
  const input = [{ type: "item_reference", id: first.output[0].id }, ...hi];
  await openai.responses.create({ model: "xai", input });
  expect(sent(servers.xai).messages[0]).toEqual({ role: "assistant", content: "Blue." });
  const { token: stranger } = await node.project.json(["token", "create", "stranger", "--agent", "probe"]);
  await expect(
    clientsOf(node.url, stranger).openai.responses.create({ model: "xai", input }),
  ).rejects.toMatchObject({ status: 404 });
  const unkept = await openai.responses.create({ model: "xai", input: "Hi", store: false });
  await expect(
    openai.responses.create({ model: "xai", previous_response_id: unkept.id, input: "Hi" }),
  ).rejects.toMatchObject({ status: 404 });
});

test("embeddings, the model list and a token count", async () => {
  const { data, model } = await openai.embeddings.create({
    model: "text-embedding-3-small",
    input: ["a", "b"],
  });
  expect([model, data[1].embedding]).toEqual(["small", embeddingOf("b").map(Math.fround)]);
  for (const client of [openai, anthropic])
    expect((await client.models.list()).data.map(({ id }) => id)).toEqual(
      expect.arrayContaining(["ollama", "qwen3", "small"]),
    );
  expect((await openai.models.retrieve("anthropic/claude-sonnet-5")).id).toBe("anthropic/claude-sonnet-5");
  expect(await anthropic.messages.countTokens({ model: "any", messages: hi })).toEqual({ input_tokens: 1 });
});
