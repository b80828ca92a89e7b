import { expect, test } from "vitest";
import { probe, startProbe } from "../../limits/trials.ts";
import { onCleanUp, until } from "../../support/project.ts";
import { startOpenAi } from "../../support/vendors/openai.ts";

const model = await startOpenAi(({ prompt }) => prompt);
onCleanUp(model.close);
const route = (name: string) =>
  `[[router.routes]]\nname = "${name}"\nprovider = "openai"\nmodel = "m"\nlocal = true
  context_tokens = 10000000\nbase_url = "${model.url}"\n`;
const node = await startProbe(["inference"], (await probe("hog", ["inference"])) + route("a") + route("b"));
const NEIGHBOUR = 'ctx.complete({ prompt: "7", schema: { type: "integer" } }).json';

test("an answer that cannot be checked is told from one that does not fit, and is not bought twice", async () => {
  const asking = (text: string) =>
    node.run(`ctx.complete({ prompt: '"${text}"', schema: { pattern: "^(a+)+$" } })`, "hog");
  expect(await asking(`${"a".repeat(60)}!`)).toMatch(/^invalid_output: .*could not be checked/);
  expect(model.chats).toHaveLength(1);
  expect(await asking("b")).toMatch(/^invalid_output: .*does not fit its schema/);
  expect(await node.run('ctx.complete({ prompt: "7", schema: { type: "text" } })')).toMatch(
    /^invalid_argument: schema is not a usable JSON Schema/,
  );
  expect(model.chats).toHaveLength(3);
});

test("the kill switch and a neighbour are served while 128 tools of 900 properties compile", async () => {
  const sent = model.chats.length;
  await node.api("a2a/tasks", {
    to: "hog",
    input: `const wide = (t) => Object.fromEntries(times(900, (p) => ["p" + t + "_" + p, { type: "string" }]));
      const tools = times(128, (t) => ({ name: "t" + t, parameters: { type: "object", properties: wide(t) } }));
      say("asking");
      ctx.complete({ prompt: "hog", tools }).text`,
  });
  await until(async () => (await node.said("hog")).includes("asking"));
  for (let round = 0; round < 10; round++) {
    expect((await node.request("kill-switches/spend", { body: { on: round % 2 === 0 } })).status).toBe(200);
    expect(await node.run(NEIGHBOUR)).toBe(7);
  }
  expect(model.chats.slice(sent).map(({ prompt }) => prompt)).toEqual(Array(10).fill("7"));
});
