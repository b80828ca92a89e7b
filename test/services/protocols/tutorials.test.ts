import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { Project, ROOT } from "../../support/project.ts";
import { startOllama } from "../../support/vendors/ollama.ts";
import { blocksIn } from "./pages.ts";
import { serve } from "./web.ts";

/** Saves a tutorial's files, with local addresses in place of its own, and runs its commands. */
async function follow(page: string, files: Record<string, string>, site = "") {
  const model = await startOllama("The model's answer");
  onTestFinished(model.close);
  const project = new Project();
  for (const [name, text] of Object.entries({ ...files, "runtime.toml": blocksIn(page, "toml")[0] }))
    project.write(
      name,
      text.replaceAll("http://127.0.0.1:11434", model.url).replaceAll("https://en.wikipedia.org", site),
    );
  if ("search.mjs" in files) symlinkSync(join(ROOT, "node_modules"), project.path("node_modules"));
  const outputs = [];
  for (const line of blocksIn(page, "sh").join("").trim().split("\n")) {
    const words = line.match(/'[^']*'|\S+/g).map((word) => word.replaceAll("'", ""));
    const result = await project.akshi(words.slice(1));
    expect(result, line).toMatchObject({ code: 0 });
    outputs.push(result.stdout);
  }
  return { project, model, outputs };
}

/** Starts the node, and asks it what the page does about the journal. */
async function askJournal(page: string, project: Project) {
  const node = await project.start();
  const paths = blocksIn(page, "console")
    .join("")
    .match(/\/api\/v1\/(sync|journal)[^"]+/g);
  return Promise.all(paths.map((path) => node.api(path))).finally(node.stop);
}

it("runs the pipeline tutorial", async () => {
  const [collector, processor] = blocksIn("tutorials/pipeline.md", "ts");
  const { project, model, outputs } = await follow("tutorials/pipeline.md", {
    "collector.ts": collector,
    "processor.ts": processor,
  });
  expect(outputs.at(-2)).toMatch(/data-collector +data-processor +completed +1 .*The model's answer/);
  expect(JSON.parse(outputs.at(-1))).toEqual({ analysis: "The model's answer" });
  expect(model.chats.map(({ prompt }) => prompt)).toEqual([
    expect.stringContaining("cpu 72%"),
    expect.stringContaining("disk 99%"),
  ]);
  const [{ envelopes }] = await askJournal("tutorials/pipeline.md", project);
  expect(envelopes[0]).toMatchObject({ seq: 1, agent: "data-processor", text: "The model's answer" });
});

it("runs the research tutorial", async () => {
  const page = "tutorials/research.md";
  const site = await serve(({ url }, response) => {
    const pages = { 7: { index: 1, title: "Wasm", fullurl: `${site}/wiki/Wasm` } };
    response.end(
      url.includes("gsrsearch=WebAssembly")
        ? JSON.stringify({ query: { pages } })
        : "<p>It is <b>portable</b>.</p>",
    );
  });
  const files = { "search.mjs": blocksIn(page, "js")[0], "researcher.ts": blocksIn(page, "ts")[0] };
  const { project, model, outputs } = await follow(page, files, site);
  expect(model.chats[0].prompt).toContain("It is portable.");
  expect(outputs.at(-1)).toMatch(/WebAssembly component model.*\n {4}The model's answer/);
  const [{ envelopes }, { results }] = await askJournal(page, project);
  expect(envelopes[0]).toMatchObject({ seq: 1, agent: "researcher" });
  expect(results[0].payload).toContain("The model's answer");
});
