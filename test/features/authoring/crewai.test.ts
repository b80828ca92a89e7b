import { existsSync } from "node:fs";
import { parse } from "smol-toml";
import { expect, it } from "vitest";
import { Project } from "../../support/project.ts";

const AGENTS = "scout:\n  role: Scout\n  goal: Find\neditor:\n  role: Editor\n  goal: Write\n";
const TASKS = ["write", "gather", "spare"].map((name) => `${name}:\n  description: Do ${name}\n`).join("");

async function imported(files, ...args) {
  const project = new Project(files);
  const { agents, not_carried } = await project.json(["import", "crewai", ...args]);
  const { tasks } = parse(project.read("crewai-batch.toml"));
  return {
    project,
    agents,
    tasks,
    left: not_carried.join("\n"),
    plan: tasks.map(({ name, agent }) => `${name}: ${agent}`),
  };
}

it("takes agents, order and context from a class's methods, however the file was saved, and runs none of it", async () => {
  const code = `open("ran", "w")
@CrewBase
class News:
    """Not this: Task(config=self.tasks_config['spare'], agent=self.finder())"""
    @agent
    def finder(self) -> Agent:
        return Agent(config=self.agents_config['scout'], tools=[Search()], allow_delegation=False, verbose=True)

    @agent
    def chief(self) -> Agent:
        return Agent(config=self.agents_config.get("editor"))  # type: ignore[index]

    @task
    def first(self) -> Task:
        return Task(
            config=self.tasks_config['gather'],
            # agent=self.chief(),
            agent=self.finder(),
        )

    @task
    def second(self) -> Task:
        return Task(config=self.tasks_config["check"])

    @task
    def third(self) -> Task:
        task = crewai.Task(agent=self.chief(), config=self.tasks_config["write"], context=[self.first()])
        return task

    @crew
    def crew(self) -> Crew:
        return Crew(agents=self.agents, tasks=self.tasks, process=Process.hierarchical)
`;
  const { project, agents, plan, tasks, left } = await imported({
    "src/news/crew.py": Buffer.from(`\uFEFF${code.replaceAll("\n", "\r\n")}`, "utf16le"),
    "src/news/config/agents.yaml": AGENTS,
    "src/news/config/tasks.yaml": `${TASKS}check:\n  description: Check\n  agent: chief\n  context: [first]\n`,
  });
  expect([agents, plan]).toEqual([
    ["scout", "editor"],
    ["gather: scout", "check: editor", "write: editor"],
  ]);
  expect(tasks.map(({ input }) => input.match(/{{\w+/g))).toEqual([null, ["{{gather"], ["{{gather"]]);
  expect(left).toMatch(/process of the crew[^]*tools of agent scout[^]*task spare is left out/);
  expect(left).not.toMatch(/verbose|allow_delegation|output of/);
  expect(existsSync(project.path("ran"))).toBe(false);
});

it("follows a script's variables, and runs what its Crew lists in that order", async () => {
  const script = `a = Agent(config=agents["scout"])\nb = Agent(**agents["editor"])
late = Task(description=tasks["write"]["description"], agent=b)
unused = Task(config=tasks["spare"], agent=a)
early = Task(config=tasks["gather"], agent=a)
steps = [early, late]\nCrew(agents=[a, b], tasks=steps).kickoff()
score = Task(description="Score " 'it', agent=b)\nscore.execute_sync()`;
  const { plan, tasks, left } = await imported({
    "run.py": script,
    "config/agents.yaml": AGENTS,
    "config/tasks.yaml": TASKS,
  });
  expect(plan).toEqual(["gather: scout", "write: editor", "score: editor"]);
  expect([tasks[2].input, left]).toEqual([
    expect.stringMatching(/^Score it\n/),
    expect.stringContaining("spare is left out of the batch: no Crew"),
  ]);
});

it("reads a crew that is all Python, whose tasks are given their agents as arguments", async () => {
  const files = {
    "agents.py": `class People:\n  def guide(self):\n    return Agent(role='Guide', goal="Plan caf\\u00e9 stops")\n  def clerk(self):\n    return Agent(role="Clerk", goal="Book")`,
    "tasks.py": `class Work:\n  def plan(self, city, agent):\n    return Task(description=dedent(f"""\n      Visit {city}\n        as {{json}} says\n    """), agent=agent)
  def book(self, agent):\n    return Task(description="Book it", agent=agent)\n  def pay(self, agent):\n    return Task(description=load(), agent=agent)`,
    "main.py": `guide = People().guide()\nwork = Work()\nCrew(tasks=[work.plan("Oslo", guide), work.book(agent=People().clerk()), work.pay(guide)])`,
  };
  const { project, plan, tasks, left } = await imported(files, "--input", "city=Oslo");
  expect([plan, tasks[0].input]).toEqual([["plan: guide", "book: clerk"], "Visit Oslo\n  as {json} says"]);
  expect(project.read("runtime.toml")).toContain("Plan café stops");
  expect(left).toContain("description of task pay is computed in tasks.py");
});

const JSONC = `{\n  // The crew\n  "name": "News", "agents": ["scout",], /* two tasks */ "tasks": [
    { "name": "gather", "description": "Read http://a.example/* on {topic} in {year}", "agent": "scout", },
    { "description": "Sum up", "expected_output": "A line", "agent": "scout", "context": ["gather"] }, // last
  ],\n  "process": "sequential", "memory": true, "inputs": { "topic": "ants", "year": 2026 },\n}`;
const SCOUT =
  '{ "role": "Scout", "goal": "Find {topic}", "tools": [], "settings": { "allow_delegation": true } }';

it("reads crew.jsonc, with its inputs as defaults", async () => {
  const files = { "news/crew.jsonc": `\uFEFF${JSONC}`, "news/agents/scout.jsonc": SCOUT };
  const { plan, tasks, left } = await imported(files, "news", "--input", "topic=bees");
  expect([plan, tasks[0].input]).toEqual([
    ["gather: scout", "task_2: scout"],
    "Read http://a.example/* on bees in 2026",
  ]);
  expect(left).toMatch(/^memory of the crew.\nallow_delegation of agent scout.*\nNo model/);
});

it.each([
  [
    1,
    /no task of .* nothing was written[^]*task write is left out/,
    { "agents.yaml": AGENTS, "tasks.yaml": TASKS },
  ],
  [1, /no agent of/, { "crew.py": "Agent(role=ROLE(), goal=GOAL())" }],
  [1, /no agents.yaml, no crew.jsonc/, { "crew.py": `Task(${"[".repeat(20_000)}` }],
  [1, /scout.jsonc is missing/, { "crew.jsonc": JSONC }],
  [2, /not valid JSON.*line 4/, { "crew.jsonc": JSONC.replace('"gather",', '"gather"') }],
  [2, /name of a file in agents/, { "crew.jsonc": JSONC.replace('["scout",]', '["../scout"]') }],
])("exits %i, writes nothing and says %s", async (code, said, files) => {
  const project = new Project(files);
  expect(await project.akshi(["import", "crewai"])).toMatchObject({
    code,
    stderr: expect.stringMatching(said),
  });
  expect(existsSync(project.path("runtime.toml"))).toBe(false);
});
