/** These mount a small file system of their own, and so need root. */
import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync, rmSync } from "node:fs";
import Sqlite from "better-sqlite3";
import { expect, it } from "vitest";
import { scripted } from "../../support/guests.ts";
import { onCleanUp, Project, until } from "../../support/project.ts";
import { endpoint, httpServer } from "../../support/server.ts";

async function onSmallDisk() {
  const server = await httpServer();
  const script = `
    ctx.dbExec("CREATE TABLE IF NOT EXISTS done (id, padding)");
    const id = ctx.randomBytes(8).join("-");
    ctx.dbExec("INSERT INTO done VALUES (?, zeroblob(20000))", [id]);
    ctx.report({ severity: "info", title: id });
    ctx.journalAppend(id);
    ctx.httpRequest("POST", "${server.url}/" + id);`;
  const grants = `tick_interval_ms = 20\nrestart_backoff_secs = 0.01\nmax_restarts = 1\ncapabilities = ["database", "findings", "journal", "http"]\n${endpoint("api", server.url)}`;
  const project = new Project({
    "runtime.toml": `runtime.data_dir = "disk/data"\n${await scripted("writer", script, grants)}`,
  });
  mkdirSync(project.path("disk"));
  execFileSync("mount", ["-t", "tmpfs", "-o", "size=64m", "test", project.path("disk")]);
  onCleanUp(() => execFileSync("umount", ["-l", project.path("disk")]));
  return { server, project };
}

it("says that the disk is full, acts on nothing that it cannot record, and goes on once there is room", async () => {
  const { server, project } = await onSmallDisk();
  const node = await project.start();
  await until(() => server.requests.length > 3);
  spawnSync("dd", ["if=/dev/zero", `of=${project.path("disk/filler")}`, "bs=64k"]);
  await until(() => node.output.stderr.split("the disk is full").length > 4);
  expect(await node.status("writer")).toMatchObject({ error: { code: "storage_error" } });
  const before = server.requests.length;
  rmSync(project.path("disk/filler"));
  await until(() => server.requests.length > before + 3);
  expect((await node.stop()).code).toBe(0);

  await project.json(["audit", "export", "receipts.json"]);
  expect((await project.json(["audit", "verify", "receipts.json"])).valid).toBe(true);
  const kept = [
    project.read("receipts.json"),
    JSON.stringify(await project.json(["findings"])),
    new Sqlite(project.path("disk/data/agents/writer/state.db")).prepare("SELECT id FROM done").pluck().all(),
  ];
  expect(server.requests.filter(({ url }) => !kept.every((record) => record.includes(url.slice(1))))).toEqual(
    [],
  );
});

it("names a read-only data folder, and runs again once it is writable", async () => {
  const { project } = await onSmallDisk();
  await project.once();
  execFileSync("mount", ["-o", "remount,ro", project.path("disk")]);
  expect(await project.akshi(["run", "--once"])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/disk\/data.*read-only/),
  });
  execFileSync("mount", ["-o", "remount,rw", project.path("disk")]);
  await project.once();
  expect(await project.json(["findings"])).toHaveLength(2);
});
