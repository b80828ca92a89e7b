import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { stringify } from "smol-toml";
import { expect, onTestFinished, test } from "vitest";
import { scripted } from "../../support/guests.ts";
import { Project, until } from "../../support/project.ts";
import { API_KEY, cloudRoute, localRoute } from "../../support/routing.ts";
import { startAnthropic } from "../../support/vendors/anthropic.ts";
import { startOllama } from "../../support/vendors/ollama.ts";

const GRANT = 'capabilities = ["inference"]';
/** Every call's worst case is $0.30. */
const THIRTY_CENTS = { input_usd_per_mtok: 0, output_usd_per_mtok: 300, max_output_tokens: 1000 };
const FULL_PRICE = { text: "paid", usage: { input: 5, output: 1000 } };

async function projectWith(agents: Promise<string>[], { routes = [], tables = {} } = {}) {
  const cloud = await startAnthropic(FULL_PRICE);
  onTestFinished(cloud.close);
  const router = { routes: [...routes, cloudRoute(cloud.url, THIRTY_CENTS)] };
  const config = `${stringify({ router, ...tables })}\n\n${(await Promise.all(agents)).join("\n")}`;
  return { cloud, project: new Project({ "runtime.toml": config }) };
}

test("$1.00 buys three calls of $0.30, however often the node is killed in mid-call", async () => {
  const script = 'for (let call = 0; call < 5; call++) attempt(() => ctx.infer("Hi"))';
  const { cloud, project } = await projectWith([
    scripted("a", script, `${GRANT}\nspend = { daily_budget_usd = 1.0 }`),
  ]);
  cloud.reply({ fault: "stall" }, FULL_PRICE, { fault: "stall" }, FULL_PRICE);
  for (const calls of [1, 3]) {
    const run = project.spawn(["run", "--once"]);
    await cloud.received(calls);
    await run.kill("SIGKILL");
  }
  expect((await project.once()).said("a")).toEqual(
    Array(5).fill(expect.stringMatching(/^budget_exceeded: /)),
  );
  expect(cloud.chats).toHaveLength(3);
  const { agents } = await project.json(["spend", "--agent", "a"]);
  expect(agents).toMatchObject([{ lifetime_usd: 0.9, unsettled_usd: 0.6 }]);
  const denied = await project.akshi(["spend-simulate", "--agent", "a", "--amount", "0.11", "--json"]);
  expect([denied.code, denied.json.error.code]).toEqual([1, "budget_exceeded"]);
});

test("calls that are under way together cannot pass the node's $1.00", async () => {
  const names = ["a", "b", "c", "d", "e"];
  const agents = names.map((name) =>
    scripted(name, 'attempt(() => ctx.infer("Hi"))', `${GRANT}\nspend = {}`),
  );
  const { cloud, project } = await projectWith(agents, { tables: { economics: { daily_budget_usd: 1 } } });
  let release;
  const held = new Promise((resolve) => (release = resolve));
  cloud.reply(() => held.then(() => FULL_PRICE));
  const run = project.spawn(["run", "--once"]);
  await until(() => run.output.stderr.match(/budget_exceeded/g)?.length === 2);
  await cloud.received(3);
  release();
  expect((await run.done).stderr).toContain("this node has used $0.90 of its daily budget of $1.00");
  expect(cloud.chats).toHaveLength(3);
});

test("with the local route down, the cloud hears nothing from a local-only agent or one with no budget", async () => {
  const local = await startOllama();
  await local.close();
  const script = 'attempt(() => ctx.infer("Hi")); attempt(() => ctx.inferWithModel("cloud", "Hi"))';
  const { cloud, project } = await projectWith(
    [
      scripted(
        "private",
        script,
        `${GRANT}\nlocal_only = true\nspend = {}\nroute_profile = { fallback = "cloud" }`,
      ),
      scripted("penniless", script, GRANT),
      scripted("ungranted", script, "spend = {}"),
    ],
    { routes: [localRoute(local.url)] },
  );
  const { said } = await project.once();
  const matching = (...patterns) => patterns.map((pattern) => expect.stringMatching(pattern));
  expect(said("private")).toEqual(
    matching(/^inference_unavailable: .*cannot reach.*local_only/, /^policy_denied: .*local_only/),
  );
  expect(said("penniless")).toEqual(
    matching(/^inference_unavailable: .*\[agents.spend\]/, /^no_budget_configured: /),
  );
  expect(said("ungranted")).toEqual(matching(/^capability_denied/, /^capability_denied/));
  expect(cloud.requests).toEqual([]);
});

test("the kill switch stops a running node and outlasts it, and no key is ever stored", async () => {
  const more = `${GRANT}\nspend = {}\ntick_interval_ms = 100`;
  const { cloud, project } = await projectWith([
    scripted("a", 'attempt(() => ctx.complete({ prompt: "Hi" }).text)', more),
  ]);
  cloud.reply({ status: 401, error: `invalid key ${API_KEY}` }, FULL_PRICE);
  const node = await project.start();
  await cloud.received(2);
  expect(await project.json(["kill-switch", "spend", "on"])).toEqual({ spend: true, mutation: false });
  await until(() => node.output.stderr.includes("kill_switch_on"));
  const calls = cloud.chats.length;
  const { stderr } = await node.stop();
  expect((await project.once()).said("a")).toEqual([expect.stringMatching(/^kill_switch_on/)]);
  expect((await project.json(["config-check", "--test-routes"])).routes).toMatchObject([
    { status: "skipped" },
  ]);
  expect(cloud.chats).toHaveLength(calls);

  const entries = readdirSync(project.path("akshi-data"), { recursive: true, withFileTypes: true });
  const stored = entries
    .filter((entry) => entry.isFile())
    .map((file) => readFileSync(join(file.parentPath, file.name), "latin1"));
  expect(stored.join().includes("invalid key [redacted]")).toBe(true);
  expect([stderr, ...stored].some((text) => text.includes(API_KEY))).toBe(false);
});
