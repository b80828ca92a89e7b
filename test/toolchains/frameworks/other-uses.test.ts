/** Uses of the libraries that the examples do not make, in one script, as each build is slow. */
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { routeTo } from "../../services/inference/vendors.ts";
import { onCleanUp, Project, ROOT } from "../../support/project.ts";
import { startOpenAi } from "../../support/vendors/openai.ts";

it("runs a graph that is interrupted, structured output, and a client made in a file of its own", async () => {
  const vendor = await startOpenAi('{"city":"Oslo"}');
  onCleanUp(vendor.close);
  const project = new Project({
    "runtime.toml": `[[agents]]\nname = "a"\nwasm = "main.wasm"\ncapabilities = ["inference"]\n[agents.spend]
      ${routeTo("cloud", "openai", "gpt-4o", vendor)}`,
    "client.cjs": 'const OpenAI = require("openai");\nmodule.exports = new OpenAI();',
    "main.mjs": `#!/usr/bin/env node
      import { Annotation, Command, interrupt, MemorySaver, StateGraph } from "@langchain/langgraph";
      import { createReactAgent } from "@langchain/langgraph/prebuilt";
      import { ChatOpenAI } from "@langchain/openai";
      import * as z from "zod";
      import client from "./client.cjs";

      export const graph = new StateGraph(Annotation.Root({ answer: Annotation() }))
        .addNode("ask", async () => (await new Promise((done) => setTimeout(done, 1)), { answer: interrupt("sure?") }))
        .addEdge("__start__", "ask")
        .compile({ checkpointer: new MemorySaver() });

      async function main() {
        const config = { configurable: { thread_id: crypto.randomUUID() } };
        console.log((await graph.invoke({ answer: "" }, config)).__interrupt__[0].value);
        console.log((await graph.invoke(new Command({ resume: "yes" }), config)).answer);
        const llm = new ChatOpenAI({ model: "gpt-4o", streaming: true });
        const { messages } = await createReactAgent({ llm, tools: [] }).invoke({ messages: ["Where?"] });
        console.log(messages.at(-1).text);
        console.log(await llm.withStructuredOutput(z.object({ city: z.string() })).invoke("Where?"));
        console.log((await client.responses.create({ model: "gpt-4o", input: "Where?" })).output_text);
      }
      if (import.meta.url === "file://" + process.argv[1]) main().catch(console.error);`,
  });
  symlinkSync(join(ROOT, "node_modules"), project.path("node_modules"));
  await project.json(["build", "main.mjs"]);
  const run = await project.once();
  const printed = run.logs.filter(({ agent, level }) => agent === "a" && level !== "warn");
  expect(printed.map(({ message }) => message)).toEqual([
    "sure?",
    "yes",
    '{"city":"Oslo"}',
    "{ city: 'Oslo' }",
    '{"city":"Oslo"}',
  ]);
  expect(run.agents[0].error).toBeNull();
}, 400_000);
