import { existsSync } from "node:fs";
import { parse } from "smol-toml";
import { expect, it } from "vitest";
import { Project } from "../../support/project.ts";
import { startOllama } from "../../support/vendors/ollama.ts";

it("generates from a spec a project that builds, and notices a change to it", async () => {
  const project = new Project({
    "spec.yaml": "name: hello\ndescription: Says hello\ntick_interval_secs: 5\n",
    "bad.TOML": 'name = "x"\ncapabilities = ["databse"]',
  });
  await project.json(["builder-generate", "spec.yaml", "--output_dir", "made"]);
  await project.json(["build", "made"]);
  expect((await project.once(["-c", "made/runtime.toml"])).said("hello")).toEqual(["Hello from hello"]);
  expect((await project.json(["builder", "verify", "made"])).valid).toBe(true);
  project.write("made/src/index.ts", "");
  expect(await project.akshi(["builder", "verify", "made/manifest.json"])).toMatchObject({
    code: 1,
    stdout: "src/index.ts has changed\n",
  });
  expect(await project.akshi(["builder", "generate", "bad.TOML"])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Did you mean "database"'),
  });
  expect(existsSync(project.path("x"))).toBe(false);
});

it("imports a crew as declarative agents and a batch that runs, and says what it left", async () => {
  const model = await startOllama(({ prompt }) => (prompt.includes("Gather") ? "three facts" : "the report"));
  const project = new Project({
    "runtime.toml": `[[router.routes]]\nname = "local"\nprovider = "ollama"\nmodel = "llama3.2"\nbase_url = "${model.url}"\n`,
    "crew/src/news/crew.py": "raise SystemExit",
    "crew/src/news/config/agents.yaml":
      "scout:\n  role: >\n    {topic} scout\n  goal: Find ${HOME}\n  llm: openai/gpt-4o\nchief editor:\n  role: Editor\n  goal: Write\n  backstory: !!python/name:os.system Terse\n",
    "crew/src/news/config/tasks.yaml":
      "gather:\n  description: Gather news of {topic} in {year}\n  agent: scout\nwrite:\n  description: Write it up\n  expected_output: One page\n  agent: chief editor\n  output_file: report.md\norphan:\n  description: x\n",
  });
  const { agents, not_carried } = await project.json(["import", "crewai", "crew", "--input", "topic=bees"]);
  expect(agents).toEqual(["scout", "chief-editor"]);
  for (const left of [
    "crew.py",
    "llm of agent scout",
    "{year} has no value",
    "output_file of task write",
    "task orphan is left out",
  ])
    expect(not_carried.join("\n")).toContain(left);
  expect((await project.json(["import", "crewai", "crew", "--input", "topic=bees"])).agents).toEqual([]);

  await project.json(["task", "batch", "crewai-batch.toml"]);
  expect((await project.json(["task", "list"])).map(({ output }) => output)).toEqual([
    "three facts",
    "the report",
  ]);
  expect(model.chats[0].body.messages[0].content).toBe("Goal: Find ${HOME}\n\nYour role: bees scout");
  expect(model.chats[1].prompt).toBe(
    "Write it up\n\nWhat is expected: One page\n\nThe result of gather:\nthree facts",
  );
  await model.close();
});

it("fills in a forgotten input on --replace alone, and keeps the user's other keys", async () => {
  const project = new Project({
    "agents.yaml": "scout:\n  role: Scout\n  goal: Find {topic} in ${HOME}\n",
    "tasks.yaml": "gather:\n  description: Gather {topic}\n  agent: scout\n",
  });
  const again = ["import", "crewai", "--input", "topic=bees"];
  await project.json(["import", "crewai"]);
  const edited = `${project.read("runtime.toml")}timeout_secs = 9 # mine\n`;
  project.write("runtime.toml", edited);
  expect((await project.json(again)).not_carried.join()).toContain("--replace");
  expect(project.read("runtime.toml")).toBe(edited);
  expect((await project.json([...again, "--replace"])).replaced).toEqual(["scout"]);
  expect(project.read("runtime.toml")).toBe(edited.replace("{topic}", "bees"));
  expect(parse(project.read("crewai-batch.toml")).tasks[0].input).toBe("Gather bees");
});

it("tells a bare component from a package", async () => {
  const { code, stderr } = await new Project({ "runtime.toml": "" }).akshi(["install", "agent.wasm"]);
  expect([code, stderr]).toEqual([2, expect.stringContaining("is a bare component")]);
});

it("imports a graph's fixed edges, and lists its conditions and loops", async () => {
  const edge = (text) => ({
    source: text.split(/[>?]/)[0],
    target: text.split(/[>?]/)[1],
    conditional: text.includes("?") || undefined,
  });
  const graph = {
    nodes: ["__start__", "plan", "a", "b", "join", "fix", "__end__"].map((id) => ({
      id,
      type: "runnable",
      metadata: id === "plan" ? { description: "Plan the work" } : undefined,
    })),
    edges: [
      "__start__>plan",
      "plan>a",
      "plan>b",
      "a>join",
      "b>join",
      "b>plan",
      "join?__end__",
      "join?fix",
      "fix>join",
    ].map(edge),
  };
  const project = new Project({ "graph.json": JSON.stringify(graph) });
  const { agents, not_carried } = await project.json(["import", "langgraph"]);
  expect(agents).toHaveLength(5);
  expect(
    Object.fromEntries(
      parse(project.read("langgraph-batch.toml")).tasks.map(({ name, depends_on }) => [name, depends_on]),
    ),
  ).toEqual({ plan: [], a: ["plan"], b: ["plan"], join: ["a", "b"] });
  for (const left of [
    "b -> plan closes a loop",
    "conditional edge join -> fix",
    "Agent fix is not in the batch",
    "What node a does",
  ])
    expect(not_carried.join("\n")).toContain(left);
});
