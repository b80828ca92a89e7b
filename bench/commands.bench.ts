/** How long commands take, beside a Node that does nothing. */
import { spawnSync } from "node:child_process";
import { AKSHI, cleanUp, Project } from "../test/support/project.ts";
import { interleave, report, timeMs } from "./measure.ts";

const CONFIG =
  '[policy]\nnever_allow.paths = ["*.pem"]\n[[agents]]\nname = "logs"\ntemplate = "log-monitor"\nworkspace_dir = "logs"\n';
const FILES = { "runtime.toml": CONFIG, "logs/app.log": "INFO started\nWARN slow\nERROR failed\n" };
const CALL = JSON.stringify({ tool_name: "Bash", tool_input: { command: "git status && npm test" } });

const timed = ({ dir, env }: Project, args: string[], input = "") =>
  timeMs(() => {
    const { status, stderr } = spawnSync(process.execPath, args, { cwd: dir, env, input });
    if (status !== 0) throw new Error(String(stderr));
  });

const [idle, serving] = [new Project(FILES), new Project(FILES)];
await serving.start();
const figures = await interleave(21, {
  "node -e 0": () => timed(idle, ["-e", "0"]),
  "akshi --version": () => timed(idle, [AKSHI, "--version"]),
  "akshi status": () => timed(serving, [AKSHI, "status"]),
  "akshi gate, with a node running": () => timed(serving, [AKSHI, "gate"], CALL),
  "akshi gate, with none": () => timed(idle, [AKSHI, "gate"], CALL),
  "akshi run --once, from a fresh data folder": () => timed(new Project(FILES), [AKSHI, "run", "--once"]),
});
const targets = [2, 5, 3, 3, 15];
for (const [index, [name, figure]] of Object.entries(figures).entries()) {
  report(name, figure, "ms");
  if (index > 0)
    report("  that is", figure.median / figures["node -e 0"].median, "x", {
      atMost: targets[index - 1] ?? 0,
    });
}
await cleanUp();
