import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import Sqlite from "better-sqlite3";
import { beforeAll, expect, it } from "vitest";
import { scripted } from "../../support/guests.ts";
import { Project, until } from "../../support/project.ts";

const project = new Project({ ".env": "KEY=from-the-env-file\n" });
const PASSPHRASE = { env: { AKSHI_SNAPSHOT_PASSPHRASE: "correct horse" } };
const archive = (name) => project.path(`${name}.tar`);
let did;

const count = (home, file, table) =>
  new Sqlite(home.path(`akshi-data/${file}`)).prepare(`SELECT count(*) FROM ${table}`).pluck().get();

beforeAll(async () => {
  const script = `ctx.dbExec("CREATE TABLE IF NOT EXISTS rows (n)"); ctx.dbExec("INSERT INTO rows VALUES (1)"); ctx.report({ severity: "info", title: ctx.randomBytes(8).join() });`;
  const entry = await scripted(
    "writer",
    script,
    'tick_interval_ms = 1\ncapabilities = ["database", "findings"]',
  );
  const module = /wasm = "(.*)"/.exec(entry)[1];
  project.write("agents/writer.wasm", fs.readFileSync(module));
  project.write("runtime.toml", entry.replace(module, "agents/writer.wasm"));
  await project.json(["secret", "set", "api"], { input: "from-the-vault" });
  did = (await project.json(["identity"])).did;
  const node = await project.start();
  await until(async () => (await node.status("writer")).ticks > 20);
  await project.json(["snapshot", "export", archive("whole")]);
  await project.json(["snapshot-export", archive("keyless"), "--no-keys"]);
  await project.json(["snapshot", "export", archive("locked"), "--encrypt-keys"], PASSPHRASE);
  expect(await project.akshi(["snapshot", "restore", archive("whole")])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("akshi stop"),
  });
  await node.stop();
});

it("taken from a busy node is of one moment, and runs in an empty folder", async () => {
  const home = new Project();
  expect(await home.json(["snapshot", "restore", archive("whole"), "--signer", did])).toMatchObject({
    node: did,
    previous_data_dir: null,
  });
  expect([0, 1]).toContain(
    count(home, "agents/writer/state.db", "rows") - count(home, "node.db", "findings"),
  );
  expect(await home.json(["secret", "list"])).toMatchObject([{ name: "api" }]);
  expect((await home.json(["replay", "--agent", "writer"])).identical).toBe(true);
  expect((await home.once()).code).toBe(0);
  await home.json(["audit", "export", "after.json"]);
  expect((await home.json(["audit", "verify", "after.json", "--signer", did])).valid).toBe(true);
});

it("holds no key in the clear unless asked to, and needs its passphrase", async () => {
  const secrets = /PRIVATE KEY|AGE-SECRET-KEY|from-the-env-file/;
  expect(
    ["whole", "keyless", "locked"].map((name) => secrets.test(fs.readFileSync(archive(name), "latin1"))),
  ).toEqual([true, false, false]);
  const home = new Project();
  expect(
    (
      await home.akshi(["snapshot", "restore", archive("locked")], {
        env: { AKSHI_SNAPSHOT_PASSPHRASE: "wrong" },
      })
    ).code,
  ).toBe(1);
  expect(fs.readdirSync(home.dir)).toEqual([]);
  expect((await home.json(["snapshot", "restore", archive("locked")], PASSPHRASE)).node).toBe(did);
  expect(home.read(".env")).toContain("from-the-env-file");
});

it("without keys gives a new identity elsewhere, and the old receipts still verify", async () => {
  const home = new Project();
  const { node, earlier_receipts } = await home.json(["snapshot", "restore", archive("keyless")]);
  expect(node).not.toBe(did);
  expect((await home.json(["audit", "verify", earlier_receipts, "--signer", did])).receipts).toBeGreaterThan(
    60,
  );
  await home.once();
  await home.json(["audit", "export", "after.json"]);
  expect((await home.json(["audit", "verify", "after.json", "--signer", node])).valid).toBe(true);
});

it("that is damaged, cut off, added to or holds a link changes nothing", async () => {
  const whole = fs.readFileSync(archive("whole"));
  project.write(
    "flipped.tar",
    Buffer.from(whole).fill(
      "x",
      whole.indexOf("SQLite format 3") + 200,
      whole.indexOf("SQLite format 3") + 204,
    ),
  );
  project.write("cut.tar", whole.subarray(0, whole.length / 2));
  project.write("text.tar", "not an archive");
  fs.symlinkSync("/", project.path("link"));
  for (const [name, ...extra] of [
    ["added", ".env"],
    ["linked", "link"],
    ["climbing", "-P", "--transform=s,^,../,", ".env"],
  ]) {
    project.write(`${name}.tar`, whole);
    execFileSync("tar", ["rf", `${name}.tar`, ...extra], { cwd: project.dir });
  }
  const state = () => [fs.readdirSync(project.dir), fs.statSync(project.path("akshi-data/node.db")).ino];
  const before = state();
  const causes = {
    flipped: "changed or damaged",
    cut: "refused",
    text: "refused",
    added: "was added",
    linked: "is a link",
    climbing: "points outside",
  };
  for (const [name, cause] of Object.entries(causes))
    expect(await project.akshi(["snapshot", "restore", archive(name)])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(cause),
    });
  expect(state()).toEqual(before);
});

it("restored in place keeps the node's keys, an edited config and the folder that it replaces", async () => {
  fs.appendFileSync(project.path("runtime.toml"), "# edited\n");
  const summary = await project.json(["snapshot-restore", archive("keyless")]);
  expect(summary).toMatchObject({ node: did, earlier_receipts: null, kept: [project.path("runtime.toml")] });
  expect(fs.existsSync(`${summary.previous_data_dir}/node.db`)).toBe(true);
  // As a crash between the two renames leaves it.
  fs.renameSync(project.path("akshi-data"), project.path("akshi-data.restored"));
  expect((await project.json(["identity"])).did).toBe(did);
});
