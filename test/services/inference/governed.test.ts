/** Where routing meets rules, approvals, budgets and receipts, through the built command. */
import { beforeEach, expect, test } from "vitest";
import { probe, startProbe } from "../../limits/trials.ts";
import { scripted } from "../../support/guests.ts";
import { onCleanUp, Project, until } from "../../support/project.ts";
import { startOpenAi } from "../../support/vendors/openai.ts";

const DOWN = { status: 404 };
const ANSWER = { text: "from cloud", usage: { input: 10, output: 5 } };
const [local, cloud, spare] = await Promise.all([
  startOpenAi(DOWN),
  startOpenAi(ANSWER),
  startOpenAi("from spare"),
]);
const servers = [local, cloud, spare];
for (const server of servers) onCleanUp(server.close);
const PAID = "input_usd_per_mtok = 1\noutput_usd_per_mtok = 2";
const route = (name, server, more) =>
  `[[router.routes]]\nname = "${name}"\nprovider = "openai"\nmodel = "m"\nbase_url = "${server.url}"\n${more}\n`;
const rule = (agent, capability, target, decision) =>
  `{ agent = "${agent}", capability = "${capability}", target = "${target}", decision = "${decision}" }`;
const RULES = [
  rule("denied", "inference.prompt", "cloud", "deny"),
  rule("strict", "inference.prompt", "cloud", "deny"),
  rule("strict", "inference.prompt", "spare", "deny"),
  rule("asked", "inference.prompt", "*", "ask"),
  rule("broke", "inference.prompt", "cloud", "ask"),
  rule("payer", "spend.pay", "*", "ask"),
];
const agents = await Promise.all([
  ...["denied", "strict", "asked", "payer"].map((name) => probe(name, ["inference"], "[agents.spend]")),
  probe("broke", ["inference"], "[agents.spend]\ndaily_budget_usd = 0.000001"),
]);
const node = await startProbe(
  ["journal"],
  `${agents.join("")}[approval]\nenabled = true\ndefault_policy = "allow"\nrules = [${RULES.join(", ")}]
  [router]\ncircuit_breaker_threshold = 100\n${route("local", local, 'local = true\nembedding_model = "e"')}
  ${route("cloud", cloud, PAID)}${route("spare", spare, "input_usd_per_mtok = 0\noutput_usd_per_mtok = 0")}`,
);
beforeEach(() => servers.forEach(({ chats }) => chats.splice(0)));
const seen = () => servers.map(({ chats }) => chats.length);
const infer = (agent) => node.run('ctx.infer("Hi")', agent);
const receipts = async (agent) =>
  (await node.api("receipts?limit=1000")).receipts.filter((one) => one.agent === agent);
const BUSY = { status: 503, headers: { "retry-after": "0" } };

/** Decides the next request, and gives its target with what the servers had seen by then. */
async function decide(decision) {
  const { id, target } = await until(async () => (await node.api("approvals"))[0]);
  const before = seen();
  await node.api(`approvals/${id}`, { decision });
  return [target, ...before];
}

test("a rule that denies a route holds when another fails over to it", async () => {
  expect(await infer("denied")).toBe("from spare");
  expect(await infer("strict")).toMatch(/route "cloud" \(policy_denied\).*route "spare" \(policy_denied\)/);
  expect(seen()).toEqual([2, 0, 1]);
  expect((await receipts("denied")).filter(({ kind }) => kind === "denial")).toMatchObject([
    { capability: "inference.prompt", target: "cloud" },
  ]);
});

test("a person is asked once for each route, however often it is tried, and a no is final", async () => {
  local.reply(BUSY, DOWN);
  cloud.reply(BUSY, ANSWER);
  const answer = infer("asked");
  expect([await decide("approve"), await decide("approve")]).toEqual([
    ["local", 0, 0, 0],
    ["cloud", 2, 0, 0],
  ]);
  expect([await answer, ...seen()]).toEqual(["from cloud", 2, 2, 0]);

  const refused = infer("asked");
  await decide("approve");
  await decide("deny");
  expect(await refused).toMatch(/approval_denied/);
  expect(seen()).toEqual([3, 2, 0]);
});

test("no one is asked about a route that the budget refuses", async () => {
  expect([await infer("broke"), ...seen()]).toEqual(["from spare", 1, 0, 1]);
});

test("an approved payment covers a further try only while none of it was spent", async () => {
  cloud.reply(BUSY, { text: "half", fault: "end" }, ANSWER);
  const answer = infer("payer");
  expect([await decide("approve"), await decide("approve")]).toEqual([
    ["cloud", 1, 0, 0],
    ["cloud", 1, 2, 0],
  ]);
  expect(await answer).toBe("from cloud");
});

test("each local embedding has a receipt, the agent's for its search and the node's for indexing", async () => {
  await node.run('ctx.journalInsert("k", "disk full")');
  const calls = async (agent) =>
    (await receipts(agent)).filter(({ kind, target }) => kind === "call" && target === "local");
  await until(async () => (await calls("akshi")).length > 0);
  await node.run('ctx.journalSearch("space")');
  const facts = { model: "e", texts: 1, prompt_hash: expect.any(String) };
  expect(await calls("akshi")).toMatchObject([{ action: "journal.embed", outcome: "ok", facts }]);
  expect(await calls("probe")).toMatchObject([{ action: "journal.search", outcome: "ok", facts }]);
  expect(local.requests.filter(({ path }) => path.endsWith("/embeddings"))).toHaveLength(2);
});

test("--test-routes is paid for and recorded, and stopped by the kill switch and the node's budget", async () => {
  const project = new Project({ "runtime.toml": route("cloud", cloud, PAID) });
  const tested = async (env = {}) =>
    (await project.json(["config-check", "--test-routes"], { env })).routes[0];
  expect(await tested()).toMatchObject({ status: "ok" });
  const sent = cloud.chats.length;
  expect((await project.json(["spend", "check"])).node.today_usd).toBe((sent * 20) / 1e6);
  const exported = (await project.json(["audit", "export"])).receipts.filter(
    ({ action }) => action === "route.test",
  );
  expect(exported.filter(({ kind }) => kind === "intent")).toHaveLength(sent);
  expect(exported.at(-1)).toMatchObject({ outcome: "ok", facts: { spend: { amount_micro_usd: 20 } } });

  expect((await tested({ AKSHI_SPEND_KILL_SWITCH: "1" })).error.code).toBe("kill_switch_on");
  await project.json(["kill-switch", "spend", "on"]);
  expect(await tested()).toMatchObject({ status: "skipped", error: { code: "kill_switch_on" } });
  await project.json(["kill-switch", "spend", "off"]);
  project.write("runtime.toml", `economics.daily_budget_usd = 0.00005\n${route("cloud", cloud, PAID)}`);
  expect(await tested()).toMatchObject({ status: "skipped", error: { code: "budget_exceeded" } });
  expect(cloud.chats).toHaveLength(sent);
});

test("a budget of 0 is unlimited and says so, and the way that it names forbids spending", async () => {
  const agent = (name, spend) =>
    scripted(
      name,
      'attempt(() => ctx.infer("Hi"))',
      `capabilities = ["inference"]\n[agents.spend]\n${spend}`,
    );
  const project = new Project({
    "runtime.toml": `economics.budget_cap = 0\npolicy.monthly_budget_usd = 0\n${route("cloud", cloud, PAID)}
      ${await agent("zero", "daily_budget_usd = 0\nalert_threshold_pct = 0")}${await agent("none", "allowed_rails = []")}`,
  });
  const [checked, run] = [await project.akshi(["config-check"]), await project.once()];
  expect(checked.code).toBe(0);
  expect(checked.stderr.match(/^warning: .*UNLIMITED.*allowed_rails = \[\]/gm)).toHaveLength(3);
  expect(run.logs.filter(({ level, message }) => level === "warn" && /UNLIMITED/.test(message))).toHaveLength(
    3,
  );
  expect([run.said("zero"), run.said("none")]).toEqual([
    ["from cloud"],
    [expect.stringMatching(/^rail_not_allowed/)],
  ]);
  expect(cloud.chats).toHaveLength(1);
});
