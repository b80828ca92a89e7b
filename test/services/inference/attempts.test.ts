import { expect, onTestFinished, test } from "vitest";
import {
  completionAction,
  embeddingAction,
} from "../../../runtime/engine/capabilities/inference/routed-call.ts";
import { Events } from "../../../runtime/base/common/events.ts";
import { Scope } from "../../../runtime/base/config/scope.ts";
import { resolveEconomics } from "../../../runtime/base/config/sections/spend.ts";
import { Router } from "../../../runtime/services/inference/router.ts";
import { KillSwitches } from "../../../runtime/record/spend/kill-switches.ts";
import { Ledger } from "../../../runtime/record/spend/ledger.ts";
import { Database } from "../../../runtime/base/store/database.ts";
import { cloudRoute, localRoute, resolveRouting } from "../../support/routing.ts";
import { startAnthropic } from "../../support/vendors/anthropic.ts";
import { startOllama } from "../../support/vendors/ollama.ts";
import { startOpenAi } from "../../support/vendors/openai.ts";
import { Schemas } from "../../../runtime/services/schemas/schemas.ts";

const schemas = new Schemas();

/** A router with a local and a cloud route. `steps` lists the requests that it hands to the gate. */
async function setUp({
  router: rawRouter = {},
  agent: rawAgent = {},
  local: localKeys = {},
  more = [],
} = {}) {
  const [local, cloud] = await Promise.all([startOllama("from local"), startAnthropic("from cloud")]);
  onTestFinished(() => Promise.all([local.close(), cloud.close()]).then(() => {}));
  const routes = [localRoute(local.url, localKeys), cloudRoute(cloud.url), ...more];
  const { config, agent } = resolveRouting({ routes, ...rawRouter }, { spend: {}, ...rawAgent });
  const time = { now: 0 };
  const parts = { database: new Database(":memory:"), events: new Events(), clock: () => time.now };
  const switches = new KillSwitches({ ...parts, env: {} });
  const ledger = new Ledger({ ...parts, switches, economics: resolveEconomics({}, new Scope("/", {})) });
  const router = new Router({ ...parts, config });
  const steps = [];
  const step = async (action) => {
    if (action.cost) ledger.check(agent, action.cost);
    if (action.effect === "outside") steps.push(action);
    return (await action.perform(step)).value;
  };
  const tick = new AbortController();
  const asker = { agent, traceId: "t", signal: tick.signal };
  const perform = async (describe, request) =>
    (await describe({ router, ledger, schemas }, asker, request).perform(step)).value;
  return {
    local,
    cloud,
    router,
    steps,
    time,
    tick,
    ask: (request = {}) => perform(completionAction, { prompt: "Hi", ...request }),
    embed: (request = {}) => perform(embeddingAction, { texts: ["Hi"], ...request }),
  };
}

const busy = (headers = { "retry-after": "0" }) => ({ status: 503, headers });
const stalled = { fault: "stall" } as const;

test("a passing failure is retried, and each try is a step and part of the decision", async () => {
  const { local, ask, steps, router } = await setUp();
  local.reply(busy(), { text: "half", fault: "end" }, "whole");
  expect(await ask()).toMatchObject({ text: "whole", route: "local" });
  expect(steps.map(({ facts }) => facts.attempt)).toEqual([1, 2, 3]);
  const [decision] = router.recent({ agent: "a" });
  expect(decision).toMatchObject({
    route: "local",
    features: { question_mark: 0 },
    reason: expect.stringContaining("below"),
  });
  expect(decision.attempts.map(({ error }) => error?.code)).toEqual([
    "inference_unavailable",
    "inference_unavailable",
    undefined,
  ]);
  expect(router.status()[0]).toMatchObject({ requests: 3, failures: 2, circuit: "closed" });
});

test("Retry-After is waited for, unless it is too long", async () => {
  const { local, ask } = await setUp();
  const times = [];
  const noting = (reply) => () => (times.push(performance.now()), reply);
  local.reply(noting(busy({ "retry-after": "0.6" })), noting("later"), busy({ "retry-after": "3600" }));
  expect((await ask()).text).toBe("later");
  expect(times[1] - times[0]).toBeGreaterThan(590);
  expect((await ask()).route).toBe("cloud");
  expect(local.chats).toHaveLength(3);
});

test("an open circuit skips the route, until one of many callers probes it", async () => {
  const { cloud, ask, time } = await setUp({ router: { default_route: "cloud", max_retries: 9 } });
  cloud.reply(busy());
  for (let call = 0; call < 3; call++) expect((await ask()).route).toBe("local");
  expect(cloud.chats).toHaveLength(3);
  time.now = 30_000;
  cloud.reply("back");
  const answers = await Promise.all([ask(), ask(), ask()]);
  expect(answers.map(({ route }) => route)).toEqual(["cloud", "local", "local"]);
  expect((await ask()).route).toBe("cloud");
});

test("our timeout ends a silent stream, and a hint gets no other route", async () => {
  const { local, cloud, ask } = await setUp({ router: { timeout_secs: 0.1 } });
  local.reply(stalled);
  await expect(ask({ model: "local" })).rejects.toThrow("timeout_secs = 0.1");
  expect(cloud.requests).toEqual([]);
});

test("a slow route is kept when no other may answer, and tried again when the other fails", async () => {
  const route_profile = { max_latency_ms: 30 };
  const slowly = () => new Promise<string>((resolve) => setTimeout(resolve, 150, "slow"));
  const alone = await setUp({ agent: { route_profile, spend: undefined } });
  alone.local.reply(slowly);
  expect((await alone.ask()).text).toBe("slow");
  expect(alone.steps).toHaveLength(1);

  const { local, cloud, ask, steps } = await setUp({ agent: { route_profile } });
  local.reply(slowly);
  cloud.reply({ status: 401 });
  expect((await ask()).text).toBe("slow");
  expect(steps.map(({ target }) => target)).toEqual(["local", "cloud", "local"]);
});

test("a prompt that does not fit is rerouted or refused, and never sent to be cut", async () => {
  const prompt = "word ".repeat(9000);
  const { local, ask } = await setUp({ agent: { route_profile: { prefer: "local" } } });
  expect((await ask({ prompt })).route).toBe("cloud");
  await expect(ask({ prompt, model: "local" })).rejects.toMatchObject({ code: "context_exceeded" });
  expect(local.requests).toEqual([]);
});

test("a server that refuses the schema parameter gets the schema in the prompt", async () => {
  const { cloud, ask } = await setUp();
  cloud.reply({ status: 400, error: "this model does not support output_config" }, "[1]");
  expect((await ask({ model: "cloud", schema: { type: "array" } })).json).toEqual([1]);
  expect(cloud.chats[1].body).toMatchObject({ system: expect.stringContaining('{"type":"array"}') });
  expect(cloud.chats[1].body.output_config).toBeUndefined();
});

test("a model that Ollama forwards to its cloud is not local, and not free", async () => {
  const prices = { input_usd_per_mtok: 1, output_usd_per_mtok: 1 };
  const forwarding = async (options) => {
    const node = await setUp(options);
    node.local.models.set("llama3.2:latest", { remote_host: "https://ollama.com:443" });
    return node;
  };
  for (const [options, reason] of [
    [{ agent: { local_only: true }, local: prices }, "local_only"],
    [{ router: { enable_remote: false }, local: prices }, "enable_remote"],
    [{ agent: { spend: undefined }, local: prices }, "no_budget_configured"],
    [{}, "no known price"],
  ]) {
    const { local, ask } = await forwarding(options);
    await expect(ask({ model: "local" })).rejects.toThrow(reason);
    expect(local.chats).toEqual([]);
  }
  const { ask, steps } = await forwarding({ local: prices });
  await ask();
  expect(steps.at(-1)).toMatchObject({ cost: { rail: "inference" }, facts: { local: false } });
});

test("embeddings fall back only to the same model, and never off the machine with local_only", async () => {
  const remote = await startOpenAi();
  onTestFinished(remote.close);
  const embedAfterOutage = async (embedding_model, agent = {}, request = {}) => {
    const more = [cloudRoute(remote.url, { name: "remote", provider: "openai", embedding_model })];
    const { local, embed } = await setUp({ agent, local: { embedding_model: "small" }, more });
    await local.close();
    return embed(request);
  };
  await expect(embedAfterOutage("large")).rejects.toThrow("cannot reach");
  await expect(embedAfterOutage("small", { local_only: true })).rejects.toThrow("cannot reach");
  await expect(embedAfterOutage("large", { local_only: true }, { model: "large" })).rejects.toThrow(
    "local_only",
  );
  expect(remote.requests).toEqual([]);
  expect(await embedAfterOutage("small")).toMatchObject({ route: "remote", model: "small" });
});

test("when the tick ends, the request is dropped and no other route is asked", async () => {
  const { local, cloud, ask, tick, router } = await setUp();
  local.reply(() => (tick.abort(), stalled));
  await expect(ask()).rejects.toMatchObject({ code: "cancelled" });
  expect([cloud.requests, router.status()[0].circuit]).toEqual([[], "closed"]);
});

test.each([
  [{ prompt: " " }, "invalid_argument"],
  [{ prompt: "x".repeat(5_000_000) }, "limit_exceeded"],
  [{ schema: { $ref: "#/nowhere" } }, "invalid_argument"],
])("a bad request is refused before any route hears of it (%#)", async (request, code) => {
  const { ask, steps } = await setUp();
  await expect(ask(request)).rejects.toMatchObject({ code });
  expect(steps).toEqual([]);
});
