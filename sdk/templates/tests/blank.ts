import { expect, test } from "vitest";
import { runAgent } from "../.akshi/sdk/typescript/testing/index.ts";

test("says hello, and needs no grant", async () => {
  const { error, logs, denials } = await runAgent();
  expect(error).toBeNull();
  expect(logs.map(({ message }) => message)).toContainEqual(expect.stringContaining("Hello"));
  expect(denials).toEqual([]);
});
