import { expect, test } from "vitest";
import { runAgent } from "../.akshi/sdk/typescript/testing/index.ts";

test("reports each failed case, without a model", async () => {
  const { error, findings } = await runAgent({
    files: {
      "reports/one.tap": "1..2\nok 1 - adds\nnot ok 2 - divides\n",
      "reports/two.xml":
        '<testsuite><testcase name="reads"/><testcase name="writes"><failure/></testcase></testsuite>',
    },
  });
  expect(error).toBeNull();
  expect(findings.map(({ title }) => title).sort()).toEqual(["divides failed", "writes failed"]);
});
