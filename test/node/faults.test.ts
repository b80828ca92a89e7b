import { readFileSync, rmSync } from "node:fs";
import { expect, it } from "vitest";
import { scripted } from "../support/guests.ts";
import { Project, until } from "../support/project.ts";
import { httpServer } from "../support/server.ts";

const WRITER =
  'ctx.dbExec("CREATE TABLE IF NOT EXISTS t (n)"); ctx.report({ severity: "info", title: "seen" })';
const writer = async (more = "") =>
  new Project({
    "runtime.toml": await scripted("writer", WRITER, `capabilities = ["database", "findings"]\n${more}`),
  });

it("says that its port is in use, and leaves the folder free", async () => {
  const [project, { port }] = [await writer(), await httpServer()];
  expect(await project.akshi(["run"], { env: { AKSHI_DASHBOARD_PORT: String(port) } })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("the port is in use"),
  });
  expect((await project.once()).code).toBe(0);
});

it.each([
  ["node.db", /node\.db.*damaged: restore it from a snapshot/],
  ["agents/writer/state.db", /damaged: restore it from a snapshot/],
  ["security/node_key.pem", /node_key\.pem.*Restore it from a backup/],
])("names a damaged %s, leaves it as it is, and recovers from a snapshot", async (file, message) => {
  const project = await writer();
  await project.once();
  await project.json(["snapshot", "export", "backup.tar"]);
  const garbage = Buffer.alloc(8192, "garbage");
  for (const suffix of ["-wal", "-shm"]) rmSync(project.path(`akshi-data/${file}${suffix}`), { force: true });
  project.write(`akshi-data/${file}`, garbage);
  expect(await project.akshi(["run", "--once"])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(message),
  });
  expect(readFileSync(project.path(`akshi-data/${file}`))).toEqual(garbage);
  await project.json(["snapshot", "restore", "backup.tar"]);
  await project.once();
  expect(await project.json(["findings"])).toMatchObject([{ count: 2 }]);
});

it("keeps ticking and drops nothing when the clock jumps years ahead and back", async () => {
  const project = await writer("tick_interval_ms = 50");
  project.write(
    "clock.cjs",
    'const real = Date.now; Date.now = () => real() + Number(require("fs").readFileSync("offset", "utf8"));',
  );
  project.write("offset", "0");
  for (const years of [20, -20]) {
    project.write("offset", "0");
    const node = await project.start([], { env: { NODE_OPTIONS: "--require ./clock.cjs" } });
    await until(async () => (await node.status("writer")).ticks > 0);
    project.write("offset", String(years * 365 * 86_400_000));
    const { ticks } = await node.status("writer");
    await until(async () => (await node.status("writer")).ticks > ticks + 3);
    expect((await node.stop()).stderr).toContain(`the clock jumped ${years > 0 ? "forwards" : "back"}`);
  }
  await project.json(["audit", "export", "receipts.json", "--agent", "writer"]);
  expect(JSON.parse(project.read("receipts.json")).heads).toMatchObject([{ first_seq: 1 }]);
  expect((await project.json(["audit", "verify", "receipts.json"])).valid).toBe(true);
});
