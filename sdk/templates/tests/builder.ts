import { expect, test } from "vitest";
import { runAgent } from "../.akshi/sdk/typescript/testing/index.ts";

test("turns a wish into a spec", async () => {
  const spec = { name: "logs", description: "Watches logs", template: "log-monitor", language: "python" };
  const { error, tasks, prompts } = await runAgent({ tasks: ["Watch my logs"], model: [spec] });
  expect(error).toBeNull();
  expect(prompts[0]).toContain("Watch my logs");
  expect(tasks).toMatchObject([{ status: "completed", output: spec }]);
});
