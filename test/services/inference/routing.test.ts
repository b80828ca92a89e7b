import { describe, expect, test } from "vitest";
import { Breaker } from "../../../runtime/services/inference/breaker.ts";
import { chooseRoutes } from "../../../runtime/services/inference/choose.ts";
import { evaluate } from "../../../runtime/services/inference/scoring/evaluate.ts";
import { readPrompt } from "../../../runtime/services/inference/scoring/features.ts";
import { profileOf } from "../../../runtime/services/inference/scoring/profiles.ts";
import { scoreOf } from "../../../runtime/services/inference/scoring/score.ts";
import { cloudRoute, localRoute, resolveRouting } from "../../support/routing.ts";

const routes = [localRoute(), cloudRoute()];

describe("the order of routes", () => {
  const weights = (cost_weight, quality_weight, rest = {}) => ({
    route_profile: { cost_weight, quality_weight, ...rest },
  });
  test.each([
    ["local cloud", 0.54, {}, {}],
    ["cloud local", 0.55, {}, {}],
    ["cloud local", 0.3, { threshold: 0.3 }, {}],
    ["cloud local", 0.1, { default_route: "cloud" }, {}],
    ["cloud local", 0.9, { default_route: "local" }, {}],
    ["local cloud", 0.9, { enable_remote: false }, {}],
    ["local cloud", 0.9, {}, { local_only: true, route_profile: { prefer: "cloud" } }],
    ["local cloud", 0.9, {}, { spend: undefined }],
    ["local cloud", 0.99, {}, weights(0.6, 0.4, { prefer: "local" })],
    ["cloud local", 0.01, {}, weights(0.3, 0.7, { prefer: "cloud" })],
    ["local cloud", 1, { default_route: "cloud" }, weights(0.9, 0.1)],
    ["cloud local", 0, { default_route: "local" }, weights(0.1, 0.9)],
    ["cloud local", 0, {}, weights(0.1, 0.9, { prefer: "local" })],
    ["cloud local", 0.3, {}, weights(0.3, 0.7)],
    ["local cloud", 0.25, {}, weights(0.3, 0.7)],
  ])("is %s at score %d with %j and %j", (order, score, router, keys) => {
    const { config, agent } = resolveRouting({ routes, ...router }, { spend: {}, ...keys });
    expect(
      chooseRoutes(config, agent, score)
        .routes.map(({ name }) => name)
        .join(" "),
    ).toBe(order);
  });

  test("a hint names one route, by its name or its model", () => {
    const { config, agent } = resolveRouting({ routes });
    expect(chooseRoutes(config, agent, 1, "llama3.2").routes).toEqual([config.routes[0]]);
    expect(() => chooseRoutes(config, agent, 0, "clod")).toThrow('Did you mean "cloud"?');
  });

  test("the named fallback comes before other routes", () => {
    const { config, agent } = resolveRouting(
      { routes: [...routes, localRoute(undefined, { name: "spare" })] },
      { spend: {}, route_profile: { fallback: "cloud" } },
    );
    expect(chooseRoutes(config, agent, 0).routes.map(({ name }) => name)).toEqual([
      "local",
      "cloud",
      "spare",
    ]);
  });
});

describe("config", () => {
  test.each([
    [
      { routes: [cloudRoute(undefined, { input_usd_per_mtok: undefined })] },
      {},
      /no known price.*\n.*input_usd_per_mtok =/,
    ],
    [{ routes: [localRoute(undefined, { model: "gpt-oss:120b-cloud" })] }, {}, /no known price/],
    [{ routes: [localRoute("http://127.0.0.1:8080/v1", { provider: "openai" })] }, {}, /local = true/],
    [{ routes: [cloudRoute(undefined, { api_key: "" })] }, {}, /needs a key/],
    [{ routes: [localRoute("localhost:11434")] }, {}, /base_url must be an http/],
    [{ routes: [localRoute(), localRoute()] }, {}, /already the name/],
    [{ routes, default_route: "locl" }, {}, /Did you mean "local"/],
    [{ routes }, { route_profile: { fallback: "x" } }, /route_profile.fallback no route/],
    [{ profile_path: "no-such-profile.json" }, {}, /does not exist/],
    [{}, { spend: { daily_budget_usd: 1 }, spend_policy: { max_daily_usd: 2 } }, /another spelling/],
  ])("refuses %j %j", (router, agent, message) => {
    expect(resolveRouting(router, agent).errors).toEqual([expect.stringMatching(message)]);
  });

  test("takes the second spellings, and adds no route of its own", () => {
    const { config, agent } = resolveRouting(
      { ollama_url: "http://10.0.0.5:11434/api/generate", ollama_model: "llama3.2", enable_remote: true },
      { spend_policy: { max_daily_usd: 0, budget_cap: 1e-9 } },
    );
    expect(config.routes).toMatchObject([{ name: "local", baseUrl: "http://10.0.0.5:11434", local: true }]);
    expect(agent.spend.budgets).toEqual({ daily: null, monthly: null, lifetime: 1 });
    expect(resolveRouting({}).config.routes).toEqual([]);
  });
});

test("the breaker opens, lets one probe through, and closes when it succeeds", () => {
  let now = 0;
  const breaker = new Breaker({ failures: 3, resetMs: 30_000 }, () => now);
  for (const verdict of ["down", "down", "up", "down", "unknown", "down", "down"] as const)
    breaker.admit()(verdict);
  now = 29_999;
  expect(breaker.admit()).toBeNull();
  now = 30_000;
  breaker.admit()("unknown");
  const probe = breaker.admit();
  expect(breaker.admit()).toBeNull();
  probe("down");
  expect(breaker.admit()).toBeNull();
  now = 60_000;
  breaker.admit()("up");
  expect(breaker.state).toBe("closed");
});

describe("the default profile", () => {
  const score = (prompt) => scoreOf(profileOf({ profile: "default" }), readPrompt(prompt));

  test.each([
    "",
    "What day is it today?",
    "Why is the sky blue?",
    "Translate 'good morning' into French.",
    "今日は何曜日ですか？",
  ])("keeps %j local", (prompt) => expect(score(prompt)).toBeLessThan(0.4));

  test("scores a prompt the same however its spaces and accents are encoded", () => {
    expect(score(" Why\u00A0is the cafe\u0301 shut? ")).toBe(score("Why is the café shut?"));
  });

  test("sends a long chain of reasoning about code to the cloud", () => {
    const prompt = `First explain why this deadlocks, then prove that your fix is right, and finally compare it with a
      lock-free queue. Assume two threads. If the fix needs a second lock, derive the order in which to take them.
      \`\`\`fn transfer(a: &Mutex<i64>, b: &Mutex<i64>) { let x = a.lock(); let y = b.lock(); }\`\`\``;
    expect(score(prompt)).toBeGreaterThan(0.55);
  });
});

test("APGR is 0.5 for a constant score, and matches a case worked by hand", () => {
  const rows = Array.from({ length: 10 }, (_, row) => ({ source: "s", weakOk: row >= 2, strongOk: true }));
  const apgr = (score) =>
    evaluate(
      rows.map((row, index) => ({ ...row, score: score(index) })),
      0.55,
    )[0].apgr;
  expect(apgr(() => 0.3)).toBeCloseTo(0.5);
  // The gap is closed linearly over the first fifth, which loses a triangle of area 0.1.
  expect(apgr((index) => 1 - index / 10)).toBeCloseTo(0.9);
});
