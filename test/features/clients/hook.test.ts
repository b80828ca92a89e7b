import { expect, it } from "vitest";
import { blocksIn } from "../../services/protocols/pages.ts";
import { Project } from "../../support/project.ts";

const project = new Project({
  "runtime.toml": blocksIn("coding-clients.md", "toml")[0],
  ".env": "GITHUB_TOKEN=ghp-0123456789",
});
const hook = (input, ...args) =>
  project.akshi(["gate", ...args], {
    input:
      typeof input === "string"
        ? input
        : JSON.stringify({ hook_event_name: "PreToolUse", cwd: project.dir, ...input }),
  });

async function decision(tool_name, tool_input) {
  const { code, stdout, stderr } = await hook({ tool_name, tool_input });
  expect([code, stderr]).toEqual([0, ""]);
  return stdout === "" ? "silent" : JSON.parse(stdout).hookSpecificOutput.permissionDecision;
}

const CASES = [
  ["silent", "Read", { file_path: "src/a.ts" }],
  ["silent", "TodoWrite", {}],
  ["silent", "Bash", { command: "ls -la && git status # git push" }],
  ["silent", "WebFetch", { url: "https://docs.example.com/a" }],
  ["deny", "Read", { file_path: ".env" }],
  ["deny", "Grep", { pattern: "x", path: "~/.ssh/id" }],
  ["deny", "Edit", { file_path: "src/../runtime.toml" }],
  ["deny", "Write", { file_path: ".claude/settings.local.json" }],
  ["deny", "WebFetch", { url: "https://paste.example.com/new" }],
  ["deny", "Bash", { command: "cd src; X=1 sudo /bin/rm  -rf 'a b'" }],
  ["deny", "Bash", { command: 'echo "$(rm -rf a)"' }],
  ["deny", "Bash", { command: "ls\nbash -c 'rm -rf a'" }],
  ["deny", "Bash", { command: "cat < .env" }],
  ["deny", "Bash", { command: "akshi approvals approve --all" }],
  ["deny", "mcp__github__delete_repository", {}],
  ["ask", "Bash", { command: "git add . && git push origin main" }],
];

it.each(["with no node", "with a running node"])(
  "answers by the policy %s, and leaves receipts that verify",
  async (mode) => {
    const node = mode.includes("running") ? await project.start() : undefined;
    expect(await Promise.all(CASES.map(([, tool, input]) => decision(tool, input)))).toEqual(
      CASES.map(([answer]) => answer),
    );
    await project.json(["audit", "export", "receipts.json", "--agent", "coding-client"]);
    expect(await project.json(["audit", "verify", "receipts.json"])).toMatchObject({
      valid: true,
      receipts: CASES.length * (node ? 2 : 1),
    });
    await node?.stop();
  },
);

it("blocks with exit 2 on any failure", async () => {
  const read = { tool_name: "Read", tool_input: { file_path: "a" } };
  project.write("broken.toml", "[policy]\ndeny_tool = 1");
  project.write("damaged.toml", 'runtime.data_dir = "damaged"');
  project.write("damaged/node.db", "not a database");
  const failures = [
    hook(""),
    hook("{"),
    hook({ tool_name: "Read", tool_input: {} }),
    hook(read, "--nonsense"),
    ...["broken", "damaged", "absent"].map((name) => hook(read, "-c", `${name}.toml`)),
  ];
  expect((await Promise.all(failures)).map(({ code, stdout }) => [code, stdout])).toEqual(
    failures.map(() => [2, ""]),
  );
});
