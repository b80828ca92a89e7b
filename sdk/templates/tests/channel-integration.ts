import { expect, test } from "vitest";
import { runAgent } from "../.akshi/sdk/typescript/testing/index.ts";

test("answers a message", async () => {
  const { error, calls } = await runAgent({ websocket: { chat: ["Are you there?"] }, model: ["Yes."] });
  expect(error).toBeNull();
  expect(calls).toContainEqual({ name: "host.ws-send", args: ["chat", "Yes."], error: null });
});
