/** What users stored with a release opens whole in every later one. The keys in these fixtures guard nothing. */
import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import Sqlite from "better-sqlite3";
import { describe, expect, it } from "vitest";
import { Project } from "../support/project.ts";

const RELEASES = join(import.meta.dirname, "releases");

describe.each(readdirSync(RELEASES))("release %s", (release) => {
  const fixture = (name) => join(RELEASES, release, name);
  const OPENERS = {
    "data folder": (project) => execFileSync("tar", ["xzf", fixture("project.tar.gz")], { cwd: project.dir }),
    snapshot: (project) => project.json(["snapshot", "restore", fixture("snapshot.tar.gz")]),
  };

  it.each(Object.entries(OPENERS))("has a %s that opens whole, and goes on", async (_name, open) => {
    const project = new Project();
    await open(project);
    const node = await project.start();
    const routes = [
      "findings",
      "logs?agent=writer",
      "journal?topic=writer",
      "a2a/tasks",
      "registry/packages",
    ];
    expect(await Promise.all(routes.map((route) => node.api(route)))).toMatchObject([
      { findings: [{ title: "kept" }] },
      { logs: [{ message: "kept" }] },
      { entries: [{ payload: "kept" }] },
      [{ input: "kept" }],
      [{ id: "small" }],
    ]);
    expect(
      (await node.api(`traces/${(await node.api("traces?agent=small")).traces[0].trace_id}/replay`, {}))
        .identical,
    ).toBe(true);
    expect(await project.json(["secret", "list"])).toMatchObject([{ name: "kept" }]);
    expect((await project.akshi(["kill-switch"])).stdout).toMatch(/spend.*\bon\b/);
    expect(
      new Sqlite(project.path("akshi-data/agents/writer/state.db"))
        .prepare("SELECT n FROM kept")
        .pluck()
        .all(),
    ).toEqual([7]);
    await project.json(["audit", "verify-journal"]);
    await project.json(["audit", "export", "now.json"]);
    const { signer } = await project.json(["audit", "verify", fixture("export.jsonl")]);
    expect((await project.json(["audit", "verify", "now.json", "--signer", signer])).valid).toBe(true);
  });

  it("has a bundle, a package, a recording and a signed plan that still work", async () => {
    const [project, old] = [new Project({ "runtime.toml": "" }), new Project()];
    OPENERS["data folder"](old);
    expect((await project.json(["audit", "verify-bundle", fixture("bundle.tar.gz")])).valid).toBe(true);
    await project.json(["install", fixture("package.tar.gz"), "--yes"]);
    expect(
      (await project.json(["replay", fixture("recording.json"), "--wasm", old.path("small.wasm")])).identical,
    ).toBe(true);
    expect((await project.json(["plan", "run", old.path("plan.json")])).status).toBe("completed");
  });
});
