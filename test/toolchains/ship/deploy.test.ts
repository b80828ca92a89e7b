import { execFileSync, spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { userInfo } from "node:os";
import { join } from "node:path";
import { beforeAll, expect, it } from "vitest";
import { component, wat } from "../../support/guests.ts";
import { AKSHI, onCleanUp, Project, ROOT, until } from "../../support/project.ts";
import { daemon } from "./daemon.ts";

const FOLDER = `it's a "node" $(here)`;
const CONFIG =
  '[dashboard]\nenabled = false\n\n[[agents]]\nname = "worker"\nwasm = "my agents/worker.wasm"\ntick_interval_ms = 100\n';
const [local, remote] = [
  new Project({ "runtime.toml": CONFIG, ".env": "API_KEY=sk-0123456789" }),
  new Project({ [`${FOLDER}/runtime.toml`]: CONFIG }),
];
const there = (...args) => remote.json([...args, "-c", `${FOLDER}/runtime.toml`]);
const build = async (parts) => fs.readFileSync(await wat(component(parts)));
const worker = async () => (await there("status"))[0];
let flags;

beforeAll(async () => {
  for (const key of ["host", "my key"])
    execFileSync("ssh-keygen", ["-q", "-t", "ed25519", "-N", "", "-f", remote.path(key)]);
  const settings = {
    ListenAddress: "127.0.0.1",
    AuthorizedKeysFile: `"${remote.path("my key.pub")}"`,
    StrictModes: "no",
    UsePAM: "no",
    PidFile: "none",
    PasswordAuthentication: "no",
  };
  const options = Object.entries(settings).flatMap(([name, value]) => ["-o", `${name}=${value}`]);
  const port = await daemon((free) => [
    "/usr/sbin/sshd",
    "-D",
    "-f",
    "/dev/null",
    "-p",
    String(free),
    "-h",
    remote.path("host"),
    ...options,
  ]);
  remote.write("known", `[127.0.0.1]:${port} ${remote.read("host.pub")}`);
  fs.writeFileSync(
    remote.path("run akshi"),
    `#!/bin/sh\nAKSHI_CACHE_DIR='${remote.env.AKSHI_CACHE_DIR}' exec '${process.execPath}' '${AKSHI}' "$@"\n`,
    { mode: 0o755 },
  );
  flags = [
    `ssh://${userInfo().username}@127.0.0.1:${port}`,
    "--remote-dir",
    remote.path(FOLDER),
    "--remote-akshi",
    remote.path("run akshi"),
    "--ssh-key",
    remote.path("my key"),
    "--ssh-option",
    `UserKnownHostsFile=${remote.path("known")}`,
  ];
  remote.write(`${FOLDER}/my agents/worker.wasm`, await build({}));
  await there("run", "--detach");
  onCleanUp(() => there("stop"));
  await until(async () => (await worker()).ticks > 0);
});

it("deploys a module, and rolls it back on request", async () => {
  const old = (await worker()).module_hash;
  local.write("my agents/worker.wasm", await build({ body: "nop" }));
  expect(await local.json(["deploy", ...flags])).toMatchObject({ agents: ["worker"], restarted: false });
  expect((await worker()).module_hash).not.toBe(old);
  expect((await local.json(["deploy", "--host", ...flags])).files).toEqual([]);
  await local.json(["deploy", ...flags, "--rollback"]);
  expect((await worker()).module_hash).toBe(old);
});

it.each([
  ["does not load", async () => "not wasm"],
  ["a tick of", () => build({ body: "unreachable" })],
])("rolls back by itself (%s), and the old agent keeps running", async (cause, make) => {
  const old = (await worker()).module_hash;
  local.write("my agents/worker.wasm", await make());
  expect(await local.akshi(["deploy", ...flags])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(new RegExp(`${cause}[^]*rolled back`)),
  });
  const { ticks } = await worker();
  await until(async () => (await worker()).ticks > ticks);
  expect(await worker()).toMatchObject({ module_hash: old, error: null });
});

it("sends a config, restarts if it must, and sends no secret or broken file", async () => {
  const update = (text) => (
    local.write("runtime.toml", text),
    local.akshi(["update-config", ...flags, "--json"])
  );
  const renamed = `identity.name = "far"\n${CONFIG}`;
  expect((await update(renamed)).json).toMatchObject({ restarted: true });
  expect((await update(`${renamed}env.API_KEY = "written-out"`)).stderr).toContain("secrets are not copied");
  expect((await update(`${renamed}env.A = "\${API_KEY}"`)).stderr).toMatch(/on ssh:.*API_KEY.*not set/);
  expect(remote.read(`${FOLDER}/runtime.toml`)).toBe(renamed);
  expect(fs.existsSync(remote.path(`${FOLDER}/.env`))).toBe(false);
  await until(async () => (await worker()).ticks > 0);
});

it("has a unit that systemd accepts", () => {
  const { status, stdout, stderr } = spawnSync(
    "systemd-analyze",
    ["verify", join(ROOT, "deploy/akshi.service")],
    { encoding: "utf8" },
  );
  expect([status, stdout + stderr]).toEqual([0, ""]);
});
