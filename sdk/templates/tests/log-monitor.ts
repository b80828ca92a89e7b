import { expect, test } from "vitest";
import { runAgent } from "../.akshi/sdk/typescript/testing/index.ts";

test("groups errors, and counts each line once", async () => {
  const { error, findings } = await runAgent({
    files: { "logs/app.log": "INFO started\nERROR job 1 failed\n" },
    later: [{ append: { "logs/app.log": "ERROR job 2 failed\n" } }],
  });
  expect(error).toBeNull();
  expect(findings).toMatchObject([{ severity: "error", source: "app.log", line: 2, count: 2 }]);
});
