import { rmSync } from "node:fs";
import Sqlite from "better-sqlite3";
import { expect, it, onTestFinished } from "vitest";
import { probe, startProbe } from "../../limits/trials.ts";
import { scripted } from "../../support/guests.ts";
import { Project } from "../../support/project.ts";
import { API_KEY } from "../../support/routing.ts";
import { startOllama } from "../../support/vendors/ollama.ts";
import { startOpenAi } from "../../support/vendors/openai.ts";
import { authorOf, journalOn, site } from "./nodes.ts";

async function withNotes() {
  const project = await site("notes");
  const journal = journalOn(project.path("akshi-data/node.db"), project.identity);
  for (const text of ["The disk is failing", "Café réseau down", "東京の天気"])
    journal.append(authorOf("notes"), text);
  journal.append(authorOf("other"), "another disk");
  journal.store.database.close();
  project.write("runtime.toml", "");
  const search = (...args: string[]) => project.json(["journal", "search", "--topic", "notes", ...args]);
  return { project, search };
}

it("searches by keyword and says so, takes no syntax from a query, and rebuilds a damaged index", async () => {
  const { project, search } = await withNotes();
  expect(await search("disks", "fail")).toMatchObject({
    mode: "keyword",
    notice: expect.stringContaining("model install"),
    results: [{ seq: 1 }],
  });
  project.write("akshi-data/cache/journal-index.db", "damaged".repeat(1000));
  expect((await search('cafe" OR (')).results).toMatchObject([{ seq: 2 }]);
  expect((await search("天気")).results).toMatchObject([{ seq: 3 }]);
});

it("tells a misspelt journal from one with nothing to show", async () => {
  const { project } = await withNotes();
  const said = async (...args: string[]) => (await project.akshi(["journal", ...args])).stderr;
  expect(await said("list", "--agent", "nots")).toContain('Did you mean "notes"?');
  expect(await said("search", "disk", "--topic", "nots")).toContain('Did you mean "notes"?');
  expect(await said("list", "--agent", "notes", "--since", "3")).toBe("");
});

it("embeds through a route, again for a new model, and falls back when it is down", async () => {
  const { project, search } = await withNotes();
  const ollama = await startOllama();
  onTestFinished(ollama.close);
  for (const model of ["first", "second"]) {
    const route = `name = "local"\nprovider = "ollama"\nmodel = "llama3.2"\nbase_url = "${ollama.url}"`;
    project.write("runtime.toml", `[[router.routes]]\n${route}\nembedding_model = "${model}"`);
    const found = await search("--mode", "vector", "The disk is failing");
    expect(found).toMatchObject({ mode: "vector", model, notice: null, results: [{ seq: 1 }, {}, {}] });
    expect(found.results[0].score).toBeCloseTo(1);
  }
  expect((await search("--keyword", "down", "The disk is failing")).results).toMatchObject([{ seq: 2 }]);
  await ollama.close();
  expect(await search("disk")).toMatchObject({ mode: "keyword", results: [{ seq: 1 }] });
});

it("embeds the start of an entry or a query that is too long for the model, and goes on", async () => {
  const { project, search } = await withNotes();
  const journal = journalOn(project.path("akshi-data/node.db"), project.identity);
  for (const text of ["7".repeat(5000), "The cat sleeps"]) journal.append(authorOf("notes"), text);
  journal.store.database.close();
  const ollama = await startOllama();
  onTestFinished(ollama.close);
  ollama.models.set("small:latest", { capabilities: ["embedding"], trainedWindow: 200 });
  const route = `name = "local"\nprovider = "ollama"\nmodel = "llama3.2"\nbase_url = "${ollama.url}"`;
  project.write("runtime.toml", `[[router.routes]]\n${route}\nembedding_model = "small"`);
  const nearest = (query: string) => search("--mode", "vector", "--limit", "1", query);
  expect(await nearest("The cat sleeps")).toMatchObject({ notice: null, results: [{ seq: 5 }] });
  expect(await nearest("7".repeat(3000))).toMatchObject({ notice: null, results: [{ seq: 4 }] });

  ollama.models.set("small:latest", { capabilities: ["completion"] });
  expect(await nearest("cat")).toMatchObject({
    mode: "keyword",
    notice: expect.stringContaining('"small" is not an embedding model'),
  });
});

it("verifies entries without the node's key, and names one that was changed", async () => {
  const { project } = await withNotes();
  rmSync(project.path("akshi-data/security"), { recursive: true });
  expect(await project.json(["audit", "verify-journal", "--agent", "notes", "--seq", "2"])).toMatchObject({
    valid: true,
  });
  new Sqlite(project.path("akshi-data/node.db"))
    .exec("UPDATE journal_entries SET json = replace(json, 'down', 'up')")
    .close();
  expect(await project.akshi(["audit", "verify-journal"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('entry 2 of "notes"'),
  });
});

it("sends entries to a cloud route only on the searching agent's budget, and never a local_only agent's", async () => {
  const cloud = await startOpenAi();
  onTestFinished(cloud.close);
  const script = (text: string) =>
    `ctx.journalAppend("${text}"); say(ctx.journalQuery({ query: "${text}" }).mode);`;
  const grants = 'capabilities = ["journal", "inference"]\n';
  const budget = "spend = { daily_budget_usd = 1 }\n";
  const route = `[[router.routes]]\nname = "cloud"\nprovider = "openai"\nmodel = "m"\nbase_url = "${cloud.url}"\napi_key = "${API_KEY}"
    embedding_model = "e"\ninput_usd_per_mtok = 1\noutput_usd_per_mtok = 1\n`;
  const agents = [
    await scripted("paying", script("public"), grants + budget),
    await scripted("poor", script("unpaid"), grants),
    await scripted("private", script("secret"), `${grants}${budget}local_only = true`),
  ];
  const { said } = await new Project({ "runtime.toml": route + agents.join("") }).once();
  expect(["paying", "poor", "private"].flatMap(said)).toEqual(["hybrid", "keyword", "keyword"]);
  expect(JSON.stringify(cloud.requests)).toContain("public");
  expect(JSON.stringify(cloud.requests)).not.toMatch(/unpaid|secret/);
});

it("reads and verifies old entries beside new ones, after a restore that gives the node a new key", async () => {
  const { project } = await withNotes();
  await project.json(["snapshot", "export", "notes.tar.gz", "--no-keys"]);
  const restored = new Project({
    "runtime.toml": await scripted("notes", 'ctx.journalAppend("new")', 'capabilities = ["journal"]'),
  });
  await restored.json(["snapshot", "restore", project.path("notes.tar.gz")]);
  await restored.once();
  const { entries } = await restored.json(["journal", "list", "--agent", "notes"]);
  expect(entries.map(({ node }) => node === project.did)).toEqual([true, true, true, false]);
  expect(await restored.json(["audit", "verify-journal"])).toMatchObject({ valid: true, entries: 5 });
});

it("stops a search that would take minutes, and serves the API and the next search meanwhile", async () => {
  const node = await startProbe(["journal"], await probe("hog", ["journal"]));
  await node.run(
    'ctx.journalInsert("k", "disk full"); ctx.journalInsert("k", "a" + "\\u0315\\u0300".repeat(130000))',
  );
  await node.run('times(8, () => ctx.journalInsert("k", "a ".repeat(130000)))', "hog");
  let ended = false;
  const endless = node.run('ctx.journalSearch("a-".repeat(2000))', "hog").finally(() => (ended = true));
  for (let round = 0; round < 20; round++) await node.api("kill-switches/spend", { on: true });
  expect(ended).toBe(false);
  expect(await node.run('ctx.journalQuery({ query: "disk" }).results.length')).toBe(1);
  expect(await endless).toMatch(/^limit_exceeded: the search took more than 3000 ms/);
});
