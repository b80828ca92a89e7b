import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { expect, it } from "vitest";
import { runAgent } from "../../sdk/typescript/testing/index.ts";
import { Project } from "../support/project.ts";

const ENTRY =
  '[[agents]]\nname = "review"\ntemplate = "code-reviewer"\nworkspace_dir = "in"\nfuel_limit = 200000000\n';
const numbered = (count: number, word: string) =>
  Array.from({ length: count }, (_, index) => `${word} ${index + 1}`);

/** What git itself writes for a rename with an edit, a binary file, a deletion and a large new file. */
function realDiff(project: Project) {
  const git = (...args: string[]) =>
    execFileSync("git", args, { cwd: project.path("repo"), env: project.env, encoding: "utf8" });
  const lines = numbered(40, "line");
  project.write("repo/old name.txt", lines.join("\n"));
  project.write("repo/gone.sql", "-- a comment\n");
  git("init", "-q");
  git("add", "-A");
  const before = git("write-tree").trim();
  for (const name of ["old name.txt", "gone.sql"]) fs.rmSync(project.path(`repo/${name}`));
  project.write("repo/café.txt", lines.with(1, "++ BUG").with(37, "BUG").join("\n"));
  project.write("repo/logo.png", Buffer.from([0, 1, 2]));
  project.write("repo/big.txt", numbered(3000, "value").with(2499, "BUG").join("\n"));
  git("add", "-A");
  return git("diff", "--cached", "-M", before);
}

it("reviews a large diff in parts, and ties each comment to a real line", async () => {
  const project = new Project({ "runtime.toml": ENTRY });
  const { error, findings, files, prompts } = await runAgent({
    config: project.path("runtime.toml"),
    files: { "in/change.diff": realDiff(project) },
    model(prompt) {
      const lines = [...prompt.matchAll(/^ *(\d+) \+.*BUG/gm)].map(([, line]) => Number(line));
      if (prompt.includes("gone.sql")) lines.push(999);
      return { comments: lines.map((line) => ({ line, severity: "error", comment: "Wrong" })) };
    },
  });
  expect(error).toBeNull();
  expect(findings.map(({ source, line }) => [source, line])).toEqual([
    ["big.txt", 2500],
    ["café.txt", 2],
    ["café.txt", 38],
    ["gone.sql", undefined],
  ]);
  expect(prompts.join().match(/\+value \d+/g)).toHaveLength(2999);
  expect(Math.max(...prompts.map(({ length }) => length))).toBeLessThan(13_000);
  const review = JSON.parse(files["in/reviews/change.diff.json"]);
  expect(review.files).toEqual([
    { path: "big.txt", status: "added" },
    { path: "café.txt", status: "renamed", old_path: "old name.txt" },
    { path: "gone.sql", status: "deleted" },
    { path: "logo.png", status: "added", binary: true },
  ]);
  expect(review.comments[1]).toMatchObject({ line: 2, code: "++ BUG" });
});

it("fails without a model, as a declarative agent does", async () => {
  const declarative = '[[agents]]\nname = "plain"\ngoal = "Read"\nworkspace_dir = "in"\n';
  const { agents, code } = await new Project({
    "runtime.toml": ENTRY + declarative,
    "in/a.diff": "text\n",
  }).once();
  expect(agents.map(({ error }) => error.code)).toEqual(["inference_unavailable", "inference_unavailable"]);
  expect(code).toBe(1);
});
