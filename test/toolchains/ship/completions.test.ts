import { execFileSync } from "node:child_process";
import { expect, it } from "vitest";
import { Project } from "../../support/project.ts";

const ASK = {
  bash: 'source ./script; COMP_WORDS=(akshi --json audit ver); COMP_CWORD=3; _akshi; echo "${COMPREPLY[@]}"',
  zsh: 'compdef() { :; }; compadd() { echo "$@"; }; source ./script; words=(akshi --json audit ver); CURRENT=4; _akshi',
  fish: 'source script; complete -C "akshi --json audit ver"',
};

it.each(Object.entries(ASK))("completes a subcommand in %s", async (shell, line) => {
  const project = new Project();
  project.write("script", (await project.akshi(["completions", shell])).stdout);
  const words = execFileSync(shell, ["-c", line], {
    cwd: project.dir,
    env: project.env,
    encoding: "utf8",
  }).split(/\s+/);
  expect([words.includes("verify-bundle"), words.includes("verify-payload")]).toEqual([true, false]);
});
