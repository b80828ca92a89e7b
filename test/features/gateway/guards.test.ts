/** The gateway meets budgets, rules, approvals, secrets and tokens. Each guard is judged by what a server saw. */
import { beforeEach, expect, test } from "vitest";
import { probe, startProbe } from "../../limits/trials.ts";
import { routeTo } from "../../services/inference/vendors.ts";
import { onCleanUp, TOKEN, until } from "../../support/project.ts";
import { API_KEY } from "../../support/routing.ts";
import { startOpenAi } from "../../support/vendors/openai.ts";
import { clientsOf } from "./clients.ts";

const [local, cloud] = await Promise.all([startOpenAi(), startOpenAi()]);
for (const server of [local, cloud]) onCleanUp(server.close);
const AGENTS = {
  free: "[agents.spend]",
  broke: "[agents.spend]\ndaily_budget_usd = 0.000001",
  homely: "local_only = true\n[agents.spend]",
  denied: "[agents.spend]",
  asked: "[agents.spend]",
};
const entries = await Promise.all(
  Object.entries(AGENTS).map(([name, more]) => probe(name, ["inference"], more)),
);
const node = await startProbe(
  ["journal"],
  `${entries.join("")}[approval]\nenabled = true\ndefault_policy = "allow"\nrules = [
    { agent = "denied", capability = "inference.prompt", decision = "deny" },
    { agent = "asked", capability = "inference.prompt", decision = "ask" }]
  [router]\ncircuit_breaker_threshold = 100
  [[router.routes]]\nname = "local"\nprovider = "openai"\nmodel = "small"\nlocal = true\nbase_url = "${local.url}"
  ${routeTo("cloud", "openai", "gpt-4o", cloud)}`,
);
const [tokens, as] = [{}, {}];
for (const agent of ["probe", ...Object.keys(AGENTS)]) {
  tokens[agent] = (await node.project.json(["token", "create", agent, "--agent", agent])).token;
  as[agent] = clientsOf(node.url, tokens[agent]);
}
const messages = [{ role: "user", content: "Hi" }];
const chat = (agent, more = {}) =>
  as[agent].openai.chat.completions.create({ model: "gpt-4o", messages, ...more });
const seen = () => [local.chats.length, cloud.chats.length];
beforeEach(() => {
  for (const server of [local, cloud]) {
    server.chats.splice(0);
    server.reply("OK");
  }
});

test("a name that matches a route is a hint, and any other is routed by score", async () => {
  expect([(await chat("free")).model, (await chat("free", { model: "gpt-9" })).model]).toEqual([
    "gpt-4o",
    "small",
  ]);
  expect(cloud.chats[0].headers.authorization).toBe(`Bearer ${API_KEY}`);
  const { receipts } = await node.api("receipts?limit=1000&agent=free");
  expect(
    receipts
      .filter(({ capability }) => capability === "inference.prompt")
      .map(({ target }) => target)
      .sort(),
  ).toEqual(["cloud", "local"]);
});

test.each([
  ["broke", 402, "budget_exceeded", "billing_error"],
  ["homely", 403, "policy_denied", "permission_error"],
  ["denied", 403, "policy_denied", "permission_error"],
  ["probe", 403, "capability_denied", "permission_error"],
])("agent %s is refused in each dialect's shape", async (agent, status, code, type) => {
  for (const stream of [false, true]) {
    await expect(chat(agent, { stream })).rejects.toMatchObject({ status, code });
    await expect(
      as[agent].openai.responses.create({ model: "gpt-4o", input: "Hi", stream }),
    ).rejects.toMatchObject({ status, code });
    await expect(
      as[agent].anthropic.messages.create({ model: "gpt-4o", max_tokens: 99, messages, stream }),
    ).rejects.toMatchObject({
      status,
      error: { error: { type, message: expect.stringContaining(code) } },
    });
  }
  expect(seen()).toEqual([0, 0]);
});

test("a person is asked once, is shown the prompt, and a no reaches the client", async () => {
  const refused = expect(chat("asked")).rejects.toMatchObject({ status: 403, code: "approval_denied" });
  const waiting = await until(async () => (await node.api("approvals"))[0]);
  expect(JSON.stringify(waiting)).toContain('"Hi"');
  await node.api(`approvals/${waiting.id}`, { decision: "deny" });
  await refused;
  expect(seen()).toEqual([0, 0]);
});

test.each([
  [{ n: 3 }, /one answer/],
  [{ web_search_options: {} }, /at the vendor/],
  [{ tools: [{ type: "web_search" }] }, /at the vendor/],
  [
    {
      messages: [
        { role: "user", content: [{ type: "image_url", image_url: { url: "https://example.test/a" } }] },
      ],
    },
    /is an address/,
  ],
  [
    { messages: [{ role: "user", content: [{ type: "file", file: { file_id: "f" } }] }] },
    /only text and images/,
  ],
  [{ messages: [{ role: "user", content: `The key is ${API_KEY}` }] }, /secret/],
  [{ messages: [] }, /empty/],
])("what would get past the gate is refused: %j", async (more, why) => {
  await expect(chat("free", more)).rejects.toThrow(why);
  expect(seen()).toEqual([0, 0]);
});

test("a secret that the model says in pieces is hidden from the stream", async () => {
  cloud.reply({ text: ["It is ", ...API_KEY, ", I think."] });
  const done = await as.free.openai.chat.completions.stream({ model: "gpt-4o", messages }).finalContent();
  expect(done).toMatch(/^It is \[.*\], I think\.$/);
  expect(done).not.toContain(API_KEY);
});

test("a route that fails before its first word gives way to the next, and one that fails after it does not", async () => {
  const streamed = () => as.free.openai.chat.completions.stream({ model: "any", messages }).finalContent();
  local.reply({ status: 404 });
  expect([await streamed(), ...seen()]).toEqual(["OK", expect.any(Number), 1]);
  local.chats.splice(0);
  local.reply({ text: "Half of an answer", fault: "end" });
  await expect(streamed()).rejects.toThrow(/inference_unavailable/);
  await expect(
    as.free.anthropic.messages.stream({ model: "any", max_tokens: 99, messages }).finalText(),
  ).rejects.toThrow(/inference_unavailable/);
  await expect(
    as.free.openai.responses.stream({ model: "any", input: "Hi" }).finalResponse(),
  ).rejects.toThrow(/inference_unavailable/);
  expect(seen()).toEqual([3, 1]);
});

test("words arrive while the model is still writing", async () => {
  cloud.reply({ text: "The first words ", fault: "stall" });
  let said = "";
  for await (const { choices } of await chat("free", { stream: true }))
    if ((said += choices[0].delta.content)) break;
  expect(said).toMatch(/^The first/);
});

test("an agent's token opens the gateway alone, and no other token opens it", async () => {
  const headers = { authorization: `Bearer ${tokens.free}` };
  for (const path of ["status", "receipts", "approvals"])
    expect((await node.request(path, { headers })).status).toBe(403);
  expect((await node.request("login", { body: { token: tokens.free } })).status).toBe(403);
  await expect(clientsOf(node.url, TOKEN).openai.models.list()).rejects.toThrow(/403.*--agent AGENT/);
  await node.project.json(["token", "revoke", "free"]);
  await expect(as.free.anthropic.models.list()).rejects.toMatchObject({
    status: 401,
    error: { error: { type: "authentication_error" } },
  });
});
