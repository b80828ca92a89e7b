import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { Project, ROOT } from "../../support/project.ts";
import { API_KEY } from "../../support/routing.ts";
import { startAnthropic } from "../../support/vendors/anthropic.ts";
import { startOllama } from "../../support/vendors/ollama.ts";

const jsonLines = (rows: object[]) => rows.map((row) => `${JSON.stringify(row)}\n`).join("");

test("the routing tutorial works as printed", async () => {
  const local = await startOllama("Monday");
  const cloud = await startAnthropic({
    text: "Components are smaller",
    usage: { input: 1000, output: 1800 },
  });
  onTestFinished(() => cloud.close().then(local.close));
  const page = readFileSync(join(ROOT, "docs/tutorials/routing.md"), "utf8");
  const blocks = (language) =>
    [...page.matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, "gs"))].map((match) => match[1]);
  const config = blocks("toml")[0]
    .replace("http://127.0.0.1:11434", local.url)
    .replace("https://api.anthropic.com", cloud.url);
  const project = new Project({ "summarizer.ts": blocks("ts")[0], "runtime.toml": config });
  project.env.ANTHROPIC_API_KEY = API_KEY;

  let shown = "";
  for (const line of blocks("sh").join("").trim().split("\n")) {
    const args = line
      .match(/"[^"]*"|\S+/g)
      .slice(1)
      .map((arg) => arg.replaceAll('"', ""));
    const { code, stdout, stderr } = await project.akshi(args);
    expect(code, `${line}\n${stderr}`).toBe(0);
    shown += stdout + stderr;
  }
  for (const expected of [
    /Route "local": ollama\/llama3.2 OK latency=\d+ms\nRoute "cloud": anthropic\/claude-sonnet-4-6 OK/,
    /summarizer> Monday\n.*Quick answer: Monday\nsummarizer> Components are smaller\n/,
    /summarizer +cloud .*asked for "cloud"\n.*summarizer +local .*prefers/,
    /Route: local, then cloud/,
    /Today: \$0.03 \/ \$2.00/,
    /Allowed: \$0.05 by inference, of \$1.97/,
  ]) {
    expect(shown).toMatch(expected);
  }

  project.write("runtime.toml", config.replace("= 0.6", "= 0.1").replace("= 0.4", "= 0.9"));
  expect(
    (await project.json(["route", "explain", "What day is it today?", "--agent", "summarizer"])).route,
  ).toBe("cloud");

  local.reply({ fault: "stall" });
  project.write("runtime.toml", config.replace("= 3000", "= 200"));
  const slow = (await project.once()).said("summarizer");
  expect(slow.slice(0, 2)).toEqual([
    expect.stringContaining("max_latency_ms = 200"),
    "Quick answer: Components are smaller",
  ]);

  await local.close();
  project.write("runtime.toml", config);
  const down = (await project.once()).said("summarizer");
  expect(down.slice(0, 2)).toEqual([
    expect.stringContaining("cannot reach"),
    "Quick answer: Components are smaller",
  ]);
  const check = await project.akshi(["config-check", "--test-routes", "--json"]);
  expect([check.code, check.json.routes.map(({ status }) => status)]).toEqual([1, ["failed", "ok"]]);
});

test("a trained profile learns what the default cannot see, and bad rows are named", async () => {
  const rows = Array.from({ length: 200 }, (_, id) => {
    const hard = id % 4 === 0;
    return {
      id,
      source: "tickets",
      prompt: `Ticket ${id} about ${hard ? "kernels" : "laptops"}`,
      weak_ok: !hard,
      strong_ok: true,
    };
  });
  const project = new Project({
    "rows.jsonl": jsonLines(rows),
    "new.jsonl": `\uFEFF${jsonLines([
      { id: "a", prompt: "New kernels" },
      { id: 2, prompt: "New laptops" },
    ])}\r\n`,
    "v1.json": JSON.stringify({ schema_version: 1, bias: -1, weights: { question_mark: 1 } }),
  });
  const [source] = (await project.json(["route", "train", "rows.jsonl", "-o", "mine.json"])).sources;
  expect(source.present_apgr).toBeLessThan(0.6);
  expect(source.cross_validated_apgr).toBeGreaterThan(0.85);
  const mine = ["--route-profile", "mine.json"];
  expect((await project.json(["route", "eval", "rows.jsonl", ...mine])).sources[0].at_threshold).toEqual({
    strong_share: 0.25,
    accuracy: 1,
  });
  const { stdout } = await project.akshi(["route", "score", "new.jsonl", ...mine]);
  const [hard, easy] = stdout
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  expect([hard.id, easy.id, hard.score > easy.score]).toEqual(["a", 2, true]);
  expect((await project.json(["route", "explain", "Why?", "--route-profile", "v1.json"])).score).toBe(0.5);
  expect(await project.akshi(["route", "eval", "new.jsonl"])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("new.jsonl line 1: weak_ok must be true or false"),
  });
});

test("models are installed, listed, verified and removed through Ollama", async () => {
  const server = await startOllama();
  onTestFinished(server.close);
  const project = new Project({
    "runtime.toml": `[router]\nollama_url = "${server.url}"\nollama_model = "llama3.2"`,
  });
  expect(await project.akshi(["install-model", "tiny"])).toMatchObject({
    code: 0,
    stderr: expect.stringContaining(" 50%"),
  });
  const [listed, verified, wrong, missing] = await Promise.all([
    project.json(["list-models"]),
    project.json(["verify-model", "tiny"]),
    project.akshi(["verify-model", "tiny", "--digest", "0123456789ab"]),
    project.akshi(["install-model", "no-such-model"]),
  ]);
  expect(listed.models.map(({ name }) => name)).toEqual(["llama3.2:latest", "tiny:latest"]);
  expect([verified.digest, server.chats[0].body.model]).toEqual([listed.models[1].digest, "tiny"]);
  expect([wrong.code, missing.code]).toEqual([1, 1]);
  expect(missing.stderr).toContain("file does not exist");
  await project.json(["remove-model", "tiny"]);
  expect([...server.models.keys()]).toEqual(["llama3.2:latest"]);
});

test("the doctor and --test-routes check the embedding model too", async () => {
  const server = await startOllama();
  onTestFinished(server.close);
  server.models.set("embedder:latest", { capabilities: ["embedding"] });
  const route = (name: string, model: string, embedding: string) =>
    `[[router.routes]]\nname = "${name}"\nprovider = "ollama"\nbase_url = "${server.url}"\nmodel = "${model}"\nembedding_model = "${embedding}"\n`;
  const routes = [
    route("a", "Llama3.2", "embedder"),
    route("b", "llama3.2", "llama3.2"),
    route("c", "embedder", "embedder"),
  ];
  const project = new Project({ "runtime.toml": routes.join("") });
  const tested = await project.akshi(["config-check", "--test-routes", "--json"]);
  expect(tested.json.routes.map(({ error }) => error?.detail)).toEqual([
    undefined,
    expect.stringContaining("is not an embedding model"),
    expect.stringContaining("does not support chat"),
  ]);
  project.write(
    "runtime.toml",
    `[dashboard]\nport = 0\n${routes.join("")}${route("d", "llama3.2", "absent")}`,
  );
  const { json } = await project.akshi(["doctor", "--json"]);
  expect(json.checks.filter(({ area }) => area === "models").map(({ fix }) => fix)).toEqual([
    undefined,
    "Set embedding_model to an embedding model.",
    "Set model to a chat model.",
    "akshi model install absent --route d",
  ]);
});
