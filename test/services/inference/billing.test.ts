import fc from "fast-check";
import { afterAll, expect, test } from "vitest";
import { billFrom, usageSchema } from "../../../runtime/services/inference/providers/openai-usage.ts";
import { chargeFor, worstCostOf } from "../../../runtime/services/inference/usage.ts";
import { scripted } from "../../support/guests.ts";
import { Project } from "../../support/project.ts";
import { cloudRoute, resolveRouting } from "../../support/routing.ts";
import { seeded } from "../../support/seed.ts";
import { routeTo, startVendors, VENDORS } from "./vendors.ts";

const tokens = fc.oneof(fc.constant(0), fc.nat(50), fc.nat(200_000));
const used = fc.record({
  input: fc.integer({ min: 1, max: 200_000 }),
  output: tokens,
  reasoning: tokens,
  cacheRead: tokens,
  cacheWrite: tokens,
});
/** In dollars for a million tokens, which is millionths for one. */
const billAt = ({ input, output, cacheRead, cacheWrite }, use) =>
  use.input * input +
  (use.output + use.reasoning) * output +
  use.cacheRead * cacheRead +
  use.cacheWrite * cacheWrite +
  (use.longCacheWrite ?? 0) * 2 * input;

const shape = fc.record({
  responses: fc.boolean(),
  reasoningInside: fc.boolean(),
  reasoningField: fc.constantFrom("details", "top", "none"),
  cacheField: fc.constantFrom("details", "anthropic inside", "anthropic outside"),
  total: fc.boolean(),
});

/** The counts as a vendor of that shape writes them. */
function written(use, { responses, reasoningInside, reasoningField, cacheField, total }) {
  const [input, output] = responses
    ? ["input_tokens", "output_tokens"]
    : ["prompt_tokens", "completion_tokens"];
  const cached = use.cacheRead + use.cacheWrite;
  return {
    [input]: use.input + (cacheField === "anthropic outside" ? 0 : cached),
    [output]: use.output + (reasoningInside ? use.reasoning : 0),
    // Reasoning that is neither inside nor named shows in the total, or no one could know of it.
    total_tokens:
      total || (!reasoningInside && reasoningField === "none")
        ? use.input + cached + use.output + use.reasoning
        : undefined,
    [`${output}_details`]: reasoningField === "details" ? { reasoning_tokens: use.reasoning } : null,
    reasoning_tokens: reasoningField === "top" ? use.reasoning : undefined,
    ...(cacheField === "details"
      ? { [`${input}_details`]: { cached_tokens: use.cacheRead, cache_write_tokens: use.cacheWrite } }
      : { cache_read_input_tokens: use.cacheRead, cache_creation_input_tokens: use.cacheWrite }),
  };
}

test("no shape of usage is charged less than the vendor's bill, and a plain one no more", () => {
  const dollars = fc.integer({ min: 1, max: 400 }).map((quarters) => quarters / 4);
  const property = fc.property(
    used,
    shape,
    dollars,
    dollars,
    fc.boolean(),
    (use, form, input, output, told) => {
      const prices = { input, output, cacheRead: input / 8, cacheWrite: input * 1.25 };
      const keys = {
        input_usd_per_mtok: input,
        output_usd_per_mtok: output,
        ...(told && { cache_read_usd_per_mtok: prices.cacheRead }),
      };
      const [{ price }] = resolveRouting({ routes: [cloudRoute(undefined, keys)] }).config.routes;
      const charge = chargeFor(price, billFrom(usageSchema.parse(written(use, form))));
      expect(charge).toBeGreaterThanOrEqual(billAt(prices, use));
      if (told && form.total && form.cacheField === "details" && form.reasoningField !== "none")
        expect(charge).toBe(Math.ceil(billAt(prices, use)));
      const most = {
        input_tokens: use.input + use.cacheRead + use.cacheWrite,
        output_tokens: use.output + use.reasoning,
      };
      expect(worstCostOf(price, most)).toBeGreaterThanOrEqual(billAt(prices, use));
    },
  );
  fc.assert(property, seeded(3000));
});

test.each([
  [{ cost: 0.0100001 }, 10_001],
  [{ cost: 0.001, is_byok: true, cost_details: { upstream_inference_cost: 0.02 } }, 21_000],
  [{ cost_in_usd_ticks: 5e8 }, 50_000],
  [{ prompt_tokens: null, completion_tokens: "many", total_tokens: 1000 }, 15_000],
])("the vendor's own figure counts where it is higher: %j", (usage, microUsd) => {
  const [{ price }] = resolveRouting({ routes: [cloudRoute()] }).config.routes;
  expect(
    chargeFor(price, billFrom(usageSchema.parse({ prompt_tokens: 1, completion_tokens: 1, ...usage }))),
  ).toBe(microUsd);
});

const { servers, node } = await startVendors(({ gpt }) =>
  routeTo("responses", "openai", "gpt-5.6", gpt, 'api = "responses"'),
);
afterAll(node.stop);

test.each([...Object.keys(VENDORS).filter((name) => name !== "ollama"), "responses"])(
  "the ledger books all that %s bills",
  async (model) => {
    const booked = async () => Math.round((await node.api("spend")).node.lifetime_usd * 1e6);
    const property = fc.asyncProperty(used, fc.boolean(), async (drawn, cut) => {
      // Only some vendors bill for writing to their caches.
      const cacheWrite = /anthropic|gpt|responses|openrouter/.test(model) ? drawn.cacheWrite : 0;
      const usage = { ...drawn, cacheWrite, longCacheWrite: model === "anthropic" ? drawn.output : 0 };
      (servers[model] ?? servers.gpt).reply({ text: "Yes", usage, cut });
      const before = await booked();
      await node.run(`ctx.inferWithModel("${model}", "Hi")`);
      expect((await booked()) - before).toBe(
        Math.ceil(billAt({ input: 2, output: 10, cacheRead: 2, cacheWrite: 2.5 }, usage)),
      );
    });
    await fc.assert(property, seeded(8));
  },
);

test("a budget holds against reasoning that is billed on top of the cap, also over a restart", async () => {
  const { xai } = servers;
  xai.chats.splice(0);
  xai.reply({ text: "Yes", usage: { input: 10, output: 5, reasoning: 9000 } });
  const script = 'for (let n = 0; n < 5; n++) attempt(() => ctx.infer("Hi"))';
  const agent = await scripted("a", script, 'capabilities = ["inference"]\nspend.daily_budget_usd = 0.25');
  const project = new Project({
    "runtime.toml": routeTo("xai", "openai", "grok-4", xai, "max_output_tokens = 100") + agent,
  });
  const said = [...(await project.once()).said("a"), ...(await project.once()).said("a")];
  expect(said).toEqual(["Yes", "Yes", ...Array(8).fill(expect.stringMatching(/^budget_exceeded/))]);
  expect([xai.chats.length, (await project.json(["spend", "check"])).node.today_usd]).toEqual([2, 0.18014]);
});
