import { expect, test } from "vitest";
import { runAgent } from "../.akshi/sdk/typescript/testing/index.ts";

test("ties the model's comment to its line", async () => {
  const { error, findings, files } = await runAgent({
    files: {
      "diffs/one.diff":
        "--- a/pay.py\n+++ b/pay.py\n@@ -7,2 +7,2 @@\n total = 0\n-rate = 1\n+rate = 1 / total\n",
    },
    model: [{ comments: [{ line: 8, severity: "error", comment: "Divides by zero." }] }],
  });
  expect(error).toBeNull();
  expect(findings).toMatchObject([{ title: "Divides by zero.", source: "pay.py", line: 8 }]);
  expect(files["diffs/reviews/one.diff.json"]).toContain("Divides by zero.");
});
