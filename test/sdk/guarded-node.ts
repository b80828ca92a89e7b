import { scripted } from "../support/guests.ts";
import { Project } from "../support/project.ts";

/** The address of a node whose agent `worker` needs an approval for each task. */
export async function startGuardedNode(): Promise<string> {
  const script =
    'for (const { input } of ctx.a2aReceive()) { ctx.journalAppend(input); say("stored " + input); }';
  const grants =
    'capabilities = ["a2a.receive", "journal.write"]\napproval = { capabilities = ["journal.write"] }';
  return (await new Project({ "runtime.toml": await scripted("worker", script, grants) }).start()).url;
}
