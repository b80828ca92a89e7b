/** The contract for reasoning models, through the built command. Each stand-in refuses what its vendor refuses. */
import { beforeEach, describe, expect, test } from "vitest";
import { exactJson } from "../../../runtime/base/common/json.ts";
import { signatureOf } from "../../support/vendors/stand-in.ts";
import { routeTo, startVendors, VENDORS } from "./vendors.ts";

const { servers, node } = await startVendors(({ anthropic }) =>
  routeTo("haiku", "anthropic", "claude-haiku-4-5", anthropic, "temperature = 0.2"),
);
beforeEach(() => Object.values(servers).forEach(({ chats }) => chats.splice(0)));

const tools = [{ name: "look", parameters: { type: "object", properties: { n: { type: "integer" } } } }];
const look = (n) => ({ name: "look", arguments: { n } });
const TURNS = [
  { thinking: "first thought", text: "Looking.", toolCalls: [look(1), look(2)] },
  { thinking: "second thought", toolCalls: [look(3)] },
  { thinking: "last thought", text: "Six." },
];
const complete = (request, run = node.run, agent?) => run(`ctx.complete(${JSON.stringify(request)})`, agent);
/** What a guest written for 0.1.0 sends back: the calls' three fields, and not even the text. */
const answered = ({ tool_calls }) => [
  {
    role: "assistant",
    tool_calls: tool_calls.map(({ id, name, arguments: input }) => ({ id, name, arguments: input })),
  },
  ...tool_calls.map(({ id, arguments: { n } }) => ({ role: "tool", tool_call_id: id, content: `seen ${n}` })),
];
const ASKED = [{ role: "user", content: "Add them up" }];

/** What each vendor must have been sent of its first two turns. */
const CARRIED = {
  anthropic: () => [
    signatureOf("first thought"),
    "redacted_thinking",
    "Looking.",
    signatureOf("second thought"),
  ],
  gpt: () => ["encrypted_content", "first thought", "second thought", "fc_r_"],
  openrouter: () => [signatureOf("first thought"), "reasoning.encrypted", signatureOf("second thought")],
  gemini: (ids) => [signatureOf(ids[0]), signatureOf(ids[2])],
  deepseek: () => ['"reasoning_content":"first thought"', '"reasoning_content":"second thought"'],
  xai: () => [],
  mistral: () => [],
  ollama: () => ['"thinking":"first thought"', '"thinking":"second thought"'],
};

describe.each(Object.keys(VENDORS))("%s", (model) => {
  const server = servers[model];

  test("a tool loop of three turns carries the reasoning back, which the guest never sees", async () => {
    server.reply(...TURNS);
    const first = await complete({ model, tools, messages: ASKED });
    expect(first).toMatchObject({ text: "Looking.", tool_calls: [look(1), look(2)] });
    const learning = server.chats.length;
    const second = await complete({ model, tools, messages: [...ASKED, ...answered(first)] });
    expect(second).toMatchObject({ text: "", tool_calls: [look(3)] });
    const third = await complete({
      model,
      tools,
      messages: [...ASKED, ...answered(first), ...answered(second)],
    });
    expect(third).toMatchObject({ text: "Six.", finish: "stop" });
    expect(server.chats).toHaveLength(learning + 2);
    const { raw, prompt } = server.chats.at(-1);
    expect(prompt).toBe("seen 3");
    for (const piece of CARRIED[model]([...first.tool_calls, ...second.tool_calls].map(({ id }) => id)))
      expect(raw).toContain(piece);
    expect(JSON.stringify([first, second, third])).not.toContain("thought");
  });

  test("takes over a loop that another vendor began, and gets none of its reasoning", async () => {
    const begun = model === "deepseek" ? "anthropic" : "deepseek";
    servers[begun].reply(TURNS[0]);
    const first = await complete({ model: begun, tools, messages: ASKED });
    first.tool_calls[1].id = "functions.look:1";
    server.reply("Three.");
    expect(await complete({ model, tools, messages: [...ASKED, ...answered(first)] })).toMatchObject({
      text: "Three.",
    });
    expect(server.chats.at(-1).raw).not.toContain("first thought");
  });

  test("keeps a long number's digits, from the model and back to it", async () => {
    server.reply({ thinking: "hm", toolCalls: [look(exactJson("1234567890123456789"))] }, "Done.");
    const script = `const request = ${JSON.stringify({ model, tools, messages: ASKED })};
      const { tool_calls } = ctx.complete(request);
      request.messages.push({ role: "assistant", tool_calls }, { role: "tool", tool_call_id: tool_calls[0].id, content: "ok" });
      [String(tool_calls[0].arguments.n), ctx.complete(request).text]`;
    expect(await node.run(script)).toEqual(["1234567890123456789", "Done."]);
    expect(server.chats.at(-1).raw).toMatch(/"n\\?":1234567890123456789}/);
  });
});

test.each([
  ["anthropic", "off", { thinking: { type: "disabled" } }],
  ["anthropic", "high", { thinking: { type: "adaptive" }, output_config: { effort: "high" } }],
  ["haiku", "medium", { thinking: { type: "enabled", budget_tokens: 2048 } }],
  ["gpt", "low", { reasoning: { effort: "low" }, store: false }],
  ["openrouter", "off", { reasoning: { effort: "none" } }],
  ["gemini", "medium", { reasoning_effort: "medium" }],
  ["deepseek", "off", { thinking: { type: "disabled" } }],
  ["deepseek", "high", { reasoning_effort: "high" }],
  ["ollama", "off", { think: false }],
  ["ollama", "low", { think: "low" }],
])("%s is told of reasoning = %s in its own words", async (model, reasoning, sent) => {
  const server = servers[model] ?? servers.anthropic;
  server.reply("Yes");
  expect(await complete({ model, reasoning, tools, prompt: "Hi" })).toMatchObject({ text: "Yes" });
  expect(server.chats.at(-1).body).toMatchObject(sent);
});

test("a model that cannot reason still answers a call that asks it to", async () => {
  servers.ollama.models.set("qwen3:latest", { capabilities: ["completion"] });
  servers.ollama.reply("Plain");
  expect(await complete({ model: "ollama", reasoning: "high", prompt: "Hi" })).toMatchObject({
    text: "Plain",
  });
  servers.ollama.models.delete("qwen3:latest");
});

const PNG = Buffer.from("89504e470d0a1a0a0000000d49484452", "hex").toString("base64");
const picture = (role, more = {}) => ({
  role,
  ...more,
  content: [
    { type: "text", text: "See" },
    { type: "image", data: PNG },
  ],
});

test.each([
  ["anthropic", `"source":{"type":"base64","media_type":"image/png","data":"${PNG}"}`],
  ["gpt", `"type":"input_image","image_url":"data:image/png;base64,${PNG}"`],
  ["openrouter", `"image_url":{"url":"data:image/png;base64,${PNG}"}`],
  ["ollama", `"images":["${PNG}"]`],
])("%s gets the images of a user and of a tool", async (model, form) => {
  servers[model].reply(TURNS[0], "A cat");
  const first = await complete({ model, tools, messages: [picture("user")] });
  const [turn, { tool_call_id }, other] = answered(first);
  const messages = [picture("user"), turn, picture("tool", { tool_call_id }), other];
  expect(await complete({ model, tools, messages })).toMatchObject({ text: "A cat" });
  expect(servers[model].chats.at(-1).raw.split(form)).toHaveLength(3);
});

test("an image is never dropped in silence, and never fetched from an address", async () => {
  servers.ollama.models.set("qwen3:latest", { capabilities: ["completion"] });
  expect(await complete({ model: "ollama", messages: [picture("user")] })).toMatch(
    /^upstream_error: .*cannot see images/,
  );
  expect(await complete({ model: "deepseek", messages: [picture("user")] })).toMatch(
    /^upstream_error: .*image_url/,
  );
  for (const image of [
    { data: "https://pictures.invalid/a.png" },
    { data: btoa("plain text") },
    { data: PNG, media_type: "image/gif" },
  ]) {
    const messages = [{ role: "user", content: [{ type: "image", ...image }] }];
    expect(await complete({ model: "gemini", messages })).toMatch(
      /^invalid_argument: request.messages.0.content.0/,
    );
  }
  expect([servers.ollama.chats, servers.gemini.chats]).toEqual([[], []]);
});

test("reasoning outlives a restart, and is for its own agent alone", async () => {
  servers.deepseek.reply(TURNS[0], "Three.");
  const first = await complete({ model: "deepseek", tools, messages: ASKED });
  const next = { model: "deepseek", tools, messages: [...ASKED, ...answered(first)] };
  await complete(next, node.run, "other");
  expect(servers.deepseek.chats.at(-1).raw).not.toContain("first thought");
  await node.kill();
  const again = await node.project.start();
  const { id } = await again.api("a2a/tasks", {
    to: "probe",
    input: `ctx.complete(${JSON.stringify(next)}).text`,
  });
  expect((await again.api(`a2a/tasks/${id}/wait`)).output).toBe("Three.");
  expect(servers.deepseek.chats.at(-1).raw).toContain("first thought");
});
