/** The five libraries' examples, unchanged. They run only inside the sandbox, as some call outside hosts by themselves. */
import { join } from "node:path";
import { expect, it } from "vitest";
import { routeTo } from "../../services/inference/vendors.ts";
import { onCleanUp, Project, ROOT } from "../../support/project.ts";
import { startOpenAi } from "../../support/vendors/openai.ts";

const CALL = { toolCalls: [{ name: "weather", arguments: { city: "Oslo" } }] };

it.each(["openai", "anthropic", "ai-sdk", "openai-agents", "langgraph"])(
  "examples/%s.ts streams a tool call, is stopped by a budget, and replays with its server gone",
  async (name) => {
    const vendor = await startOpenAi(CALL, ({ prompt }) => `It is ${prompt} today.`);
    onCleanUp(vendor.close);
    const project = new Project();
    const configure = (spend) =>
      project.write(
        "runtime.toml",
        `[[agents]]\nname = "a"\nwasm = "a.wasm"\ncapabilities = ["inference"]\n[agents.spend]\n${spend}
        ${routeTo("cloud", "openai", "gpt-4o", vendor)}`,
      );
    await project.json(["build", join(ROOT, "examples", `${name}.ts`), "-o", "a.wasm"]);

    configure("daily_budget_usd = 5");
    const run = await project.once();
    expect(run.agents[0].error).toBeNull();
    expect(run.said("a")).toEqual(["It is 4 °C and rain in Oslo today."]);
    expect(vendor.chats.map(({ body }) => body.stream)).toEqual([true, true]);
    const { receipts } = await project.json(["audit", "export", "--agent", "a"]);

    configure("daily_budget_usd = 0.000001");
    expect((await project.once()).agents[0].error.detail).toContain("daily_budget_usd");
    expect(vendor.chats).toHaveLength(2);

    await vendor.close();
    const { trace_id } = receipts.find(({ action }) => action === "requests.start");
    const { identical, fuel } = await project.json(["replay", trace_id]);
    expect([identical, fuel.replayed]).toEqual([true, fuel.recorded]);
  },
  240_000,
);
